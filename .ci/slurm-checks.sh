# shellcheck shell=bash
# What .ci/slurm asks of each recipe. Each check starts on the cluster's head, in an empty folder.

# shellcheck disable=SC2034
checks=(
    fleet fleet_drill fleet_parallel
    bbp_srun bbp_array bbp_parallel bbp_faulty_node
    digits_array long_run
    inherited_ranks inherited_step mpich open_mpi
)

# Long enough for a task to be caught at work.
position=1e9
published=85895585a0428b

small_fleet=('--duration 10m' '--rounds 2 -d 20k --threads 1')
small_tasks=('--threads 16' '--threads 1' '--cpus-per-task 16' '--cpus-per-task 1')

expect() {
    [ "$1" = "$2" ] || fail "expected '$2', but got '$1'"
}

expect_hex() {
    expect "${1:0:${#published}}" $published
}

expect_line() {
    grep -q -- "$1" "$2" || fail "$2 has no line with '$1'"
}

# A join that had to compute a part would hide that the part had failed.
expect_whole_parts() {
    ! grep 'missing\|damaged\|wrong' "$1" || fail "the join did not find all the parts whole"
}

summaries() {
    jq -r 'select(.event == "summary") | "\(.host) \(.result)"' fleet.jsonl | sort | paste -sd ,
}

has_checkpoint() {
    compgen -G "$1/pidigits.v*" | grep -qv 'index$\|draft$'
}

# Stops a running pidigits, which keeps it unfinished however fast the machine is, and names it.
freeze() {
    frozen=$(pgrep --newest --exact pidigits) && kill -STOP "$frozen" 2>/dev/null || return
    sleep 0.1
    [[ $(ps -o state= -p "$frozen") == T ]]
}

variable_of_frozen() {
    tr '\0' '\n' <"/proc/$frozen/environ" | sed -n "s/^$1=//p"
}

was_requeued() {
    [[ $(scontrol show job "$1") =~ Restarts=[1-9] ]]
}

check_fleet() {
    recipe fleet-srun '--nodes 64' '--nodes 2' "${small_fleet[@]}"
    expect "$(summaries)" 'node1 pass,node2 pass'
    expect "$(recipe fleet-summary)" ''
    jq -c 'select(.host != "node1" or .event != "summary")' fleet.jsonl >silent
    mv silent fleet.jsonl
    expect "$(recipe fleet-summary)" 'node1 no summary'
}

check_fleet_drill() {
    local status=0
    recipe fleet-drill '--nodes 64' '--nodes 2' "${small_fleet[@]}" 2>srun.log || status=$?
    expect $status 1
    expect "$(summaries)" 'node1 pass,node2 fail'
    expect "$(recipe fleet-summary)" 'node2 fail'
}

check_fleet_parallel() {
    # GNU parallel's name for this machine, without ssh.
    echo : >hosts
    recipe fleet-parallel "${small_fleet[@]}"
    expect "$(summaries)" 'head pass'
}

check_bbp_srun() {
    local small=('--ntasks 64' '--ntasks 2' 1e13 "$position")
    recipe bbp-srun "${small[@]}" >first.log 2>&1 &
    wait_until freeze
    kill -KILL "$frozen"
    ! wait $! || fail "the recipe did not notice that a task was killed"
    expect_hex "$(recipe bbp-srun "${small[@]}" 2>second.log)"
    expect_line 'resuming from 100%' second.log
    expect_whole_parts second.log
}

check_bbp_array() {
    local job
    recipe bbp-array 1e14 $position 1-64 1-3 "${small_tasks[@]}" >/dev/null
    wait_until freeze
    job=$(variable_of_frozen SLURM_ARRAY_JOB_ID)_$(variable_of_frozen SLURM_ARRAY_TASK_ID)
    scontrol requeue "$job"
    wait_until was_requeued "$job"
    wait_until queue_is_empty
    expect_hex "$(cat hex.txt)"
    expect_line 'resuming from 100%' join.log
    expect_whole_parts join.log
}

check_bbp_parallel() {
    expect_hex "$(recipe bbp-parallel 64 5 1e12 $position 2>join.log)"
    expect_line 'resuming from 100%' join.log
    expect_whole_parts join.log
}

check_bbp_faulty_node() {
    local job="pidigits bbp --at $position --work-dir bbp.work"
    srun --nodes 2 sh -c "test \$(hostname) = node2 && fault='--inject-fault result:0:100'
        exec $job --part auto \$fault"
    expect_hex "$($job --verify 2>join.log)"
    expect_line 'part 2/2 on node2 made a wrong piece' join.log
}

check_digits_array() {
    recipe digits-array 10G 1M 1-8 1-3 "${small_tasks[@]}" >/dev/null
    wait_until queue_is_empty
    expect_pi 1M <pi.txt
    expect_line resuming join.log
    expect_whole_parts join.log
}

# The limit is brought near, so that it is Slurm's own signal that sets off the requeue.
check_long_run() {
    local job
    recipe long-run 50G 10M '--checkpoint-every 10m' '--checkpoint-every 0' "${small_tasks[@]}" >/dev/null
    wait_until has_checkpoint pi.work
    freeze || fail "the run ended before it could be interrupted"
    job=$(variable_of_frozen SLURM_JOB_ID)
    scontrol update JobId="$job" TimeLimit=4
    wait_until was_requeued "$job"
    scontrol update JobId="$job" TimeLimit=60
    wait_until queue_is_empty
    expect_pi 10M <pi.txt
    expect_line resuming pi.log
    expect "$(ls -A pi.work 2>/dev/null)" ''
}

# A small part, which notes in the file `parts` which part it took itself for, or why it refused.
write_part_script() {
    cat >part <<'END'
#!/bin/sh
pidigits bbp --at 1000 --work-dir work --part auto --progress plain 2>&1 |
    sed -n 's/^computed part \([0-9/]*\).*/\1/p; s/^pidigits: .*--part.*/refused/p' >>parts
END
    chmod +x part
}

# expect_parts PARTS COMMAND...: the command, and any job that it submits, computes just those.
expect_parts() {
    local found
    rm -rf work parts
    "${@:2}" >>launch.log 2>&1 </dev/null || fail "this failed: ${*:2}"
    wait_until queue_is_empty
    found=$(sort parts | paste -sd ' ')
    [ "$found" = "$1" ] || fail "expected the parts '$1', but got '$found' from: ${*:2}"
}

# As in a container, the process sees none of its ancestors.
contained='unshare --pid --fork --mount-proc'

# shellcheck disable=SC2086
check_inherited_ranks() {
    write_part_script
    expect_parts '1/2 2/2' srun -n 2 --mpi pmi2 ./part
    expect_parts '1/2 2/2' env PMI_RANK=0 PMI_SIZE=1 srun -n 2 ./part
    expect_parts '1/2 2/2' env PMI_RANK=0 PMI_SIZE=1 srun -n 2 $contained ./part
    expect_parts '1/2 2/2' env OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=8 srun -n 2 ./part
    expect_parts 'refused refused' env PMI_RANK=1 PMI_SIZE=2 srun -O -n 4 \
        sh -c "test \$SLURM_PROCID -lt 2 || $contained ./part"
}

# from_a_step ARGUMENT...: the last task of a step of four calls sbatch.
from_a_step() {
    # shellcheck disable=SC2016
    srun --overcommit -N 2 -n 4 --mpi "${mpi:-none}" \
        sh -c 'test $SLURM_PROCID != 3 || sbatch --output job-%j.log "$@"' sh "$@"
}

check_inherited_step() {
    local part
    write_part_script
    for part in ./part "$contained ./part"; do
        expect_parts '1/2 2/2' from_a_step --array 1-2 --wrap "$part"
        expect_parts 'refused' from_a_step --wrap "$part"
        expect_parts '1/4 2/4 3/4 4/4' sbatch --array 1-2 -N 2 -n 2 --wrap "srun $part"
    done
    mpi=pmi2 expect_parts '1/2 2/2' from_a_step --array 1-2 --wrap ./part
}

check_mpich() {
    write_part_script
    expect_parts '1/3 2/3 3/3' mpiexec.hydra -n 3 ./part
    # It starts its daemons with srun, and the ranks inherit their variables.
    expect_parts '1/3 2/3 3/3' sbatch -N 2 --output job-%j.log --wrap 'mpiexec.hydra -n 3 ./part'
    expect_parts '1/2 2/2' mpiexec.hydra -n 1 srun -n 2 ./part
}

check_open_mpi() {
    # It uses the loopback interface only when it is told to.
    local mpirun=(mpirun.openmpi --mca oob_tcp_if_include lo
        --allow-run-as-root --oversubscribe --bind-to none)
    write_part_script
    expect_parts '1/3 2/3 3/3' "${mpirun[@]}" -n 3 ./part
    expect_parts '1/2 2/2' "${mpirun[@]}" -n 1 mpiexec.hydra -n 2 ./part
}
