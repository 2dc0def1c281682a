# shellcheck shell=bash
# What .ci/slurm asks of each recipe. Each check starts on the cluster's head, in an empty folder.

# shellcheck disable=SC2034
checks=(
    fleet fleet_drill fleet_parallel
    bbp_srun bbp_array bbp_parallel bbp_faulty_node
    digits_array long_run
)

# Long enough for a task to be caught at work.
position=1e8
published=ecb840e21926ec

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
