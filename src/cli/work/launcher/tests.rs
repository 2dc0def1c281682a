use super::*;

const STEP: &str = "SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=4";
const ARRAY: &str = "A_ID=14 A_MIN=10 A_MAX=18 A_STEP=2 A_COUNT=5";
/// What the first task of a step of 4 has, and so does a batch script that any of them submits.
const FIRST_OF_FOUR: &str = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 SLURM_STEP_ID=0";

/// The part of a process whose nearest ancestor has this command line.
fn found_under(ancestor: &str, environment: &str) -> Parsed<String> {
    let environment = environment.replace("A_", "SLURM_ARRAY_TASK_");
    let variable = |name: &str| {
        let mut settings = environment.split(' ').filter_map(|it| it.split_once('='));
        settings.find(|setting| setting.0 == name).map(|setting| setting.1.to_owned())
    };
    part_under(Starter::recognise(ancestor), Variables(&variable)).map(|part| part.to_string())
}

fn found(environment: &str) -> Parsed<String> {
    found_under("/bin/sh -c mpirun", environment)
}

#[test]
fn every_launcher_gives_its_place() {
    for (environment, expected) in [
        (STEP.to_owned(), "3/4"),
        ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4".to_owned(), "1/4"),
        (format!("{ARRAY} SLURM_PROCID=0 SLURM_NTASKS=4"), "3/5"),
        (format!("{ARRAY} {STEP}"), "11/20"),
        (format!("{ARRAY} {FIRST_OF_FOUR} SLURM_NTASKS=4"), "9/20"),
        (format!("{STEP} OMPI_COMM_WORLD_RANK=63 OMPI_COMM_WORLD_SIZE=64"), "64/64"),
        (format!("{STEP} PMI_RANK=2 PMI_SIZE=4"), "3/4"),
        ("PMI_RANK=0 PMI_SIZE=2".to_owned(), "1/2"),
        ("PMI_RANK=0 PMI_SIZE=1".to_owned(), "1/1"),
        ("MV2_COMM_WORLD_RANK=1 MV2_COMM_WORLD_SIZE=2 PMI_RANK=1 PMI_SIZE=2".to_owned(), "2/2"),
    ] {
        assert_eq!(found(&environment).as_deref(), Ok(expected), "{environment}");
    }
}

#[test]
fn the_nearest_launcher_counts_whatever_the_others_have_left() {
    let all = format!(
        "{STEP} PMI_RANK=0 PMI_SIZE=8 OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=2 \
         MV2_COMM_WORLD_RANK=5 MV2_COMM_WORLD_SIZE=6"
    );
    for (ancestor, expected) in [
        ("slurmstepd: [71.0]", "3/4"),
        ("/usr/bin/hydra_pmi_proxy --control-port node1:36599", "1/8"),
        ("mpirun -n 2 pidigits", "2/2"),
        ("orted -mca ess slurm", "2/2"),
        ("/opt/mvapich/bin/mpispawn 0", "6/6"),
    ] {
        assert_eq!(found_under(ancestor, &all).as_deref(), Ok(expected), "{ancestor}");
    }
    assert_eq!(found_under("mpiexec -n 2", "PMI_RANK=1 PMI_SIZE=2").as_deref(), Ok("2/2"));
    let each_its_own = found_under("hydra_pmi_proxy", &format!("{STEP} PMI_RANK=0 PMI_SIZE=1"));
    assert!(each_its_own.unwrap_err().contains("of its own"));
    let in_script = |environment: &str| found_under("slurmstepd: [71.batch]", environment);
    assert_eq!(in_script(&format!("{ARRAY} {all}")).as_deref(), Ok("3/5"));
    assert!(in_script(&all).unwrap_err().contains("no Slurm array"));
}

#[test]
fn a_launch_of_one_process_gives_way_to_a_launch_of_several() {
    for environment in [
        "PMI_RANK=0 PMI_SIZE=1 SLURM_PROCID=36 SLURM_STEP_NUM_TASKS=64",
        "PMI_RANK=36 PMI_SIZE=64 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1",
        "PMI_RANK=36 PMI_SIZE=64 OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1",
    ] {
        assert_eq!(found(environment).as_deref(), Ok("37/64"), "{environment}");
    }
}

#[test]
fn a_batch_script_is_told_from_the_first_task_of_the_step_that_submitted_it() {
    let in_array = |rest: &str| found(&format!("{ARRAY} {FIRST_OF_FOUR} {rest}")).unwrap();
    for script in [
        "SLURM_STEP_NUM_NODES=4 SLURM_JOB_NUM_NODES=1",
        "SLURM_GTIDS=0 SLURM_STEP_TASKS_PER_NODE=2(x2)",
    ] {
        assert_eq!(in_array(script), "3/5", "{script}");
        assert!(found(&format!("{FIRST_OF_FOUR} {script}")).is_err(), "{script}");
    }
    assert_eq!(in_array("SLURM_NTASKS=1"), "3/5");
    assert_eq!(found(&format!("{ARRAY} SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4")).unwrap(), "3/5");
    for task in [
        "SLURM_GTIDS=0,1 SLURM_STEP_TASKS_PER_NODE=2(x2)",
        "SLURM_GTIDS=0 SLURM_STEP_TASKS_PER_NODE=1(x4) SLURM_STEP_NUM_NODES=4 SLURM_JOB_NUM_NODES=4",
    ] {
        assert_eq!(in_array(task), "9/20", "{task}");
    }
}

#[test]
fn a_place_is_never_guessed() {
    let in_doubt = "left from another launch";
    for (environment, cause) in [
        ("", "no Slurm array"),
        ("SLURM_PROCID=0 SLURM_NTASKS=64", "no Slurm array"),
        ("A_ID=5 A_MIN=1 A_MAX=7 A_STEP=1 A_COUNT=3", "evenly spaced"),
        ("A_ID=5", "_COUNT"),
        ("PMI_RANK=2 PMI_SIZE=2", "only 2"),
        ("PMI_RANK=x PMI_SIZE=2", "not a count"),
        ("PMI_RANK=1 PMI_SIZE=2 OMPI_COMM_WORLD_RANK=3 OMPI_COMM_WORLD_SIZE=8", in_doubt),
        (&format!("{STEP} PMI_RANK=1 PMI_SIZE=2"), "PMI_SIZE=2 or SLURM_PROCID=2"),
        (&format!("{STEP} PMI_RANK=3 PMI_SIZE=4"), in_doubt),
        (&format!("{STEP} PMI_RANK=0 PMI_SIZE=64"), in_doubt),
        (&format!("{STEP} SLURM_STEP_NUM_NODES=2 PMI_RANK=9 PMI_SIZE=64"), in_doubt),
        (&format!("{ARRAY} {FIRST_OF_FOUR} SLURM_NTASKS=1 PMI_RANK=0 PMI_SIZE=4"), in_doubt),
    ] {
        assert!(found(environment).unwrap_err().contains(cause), "{environment}");
    }
}
