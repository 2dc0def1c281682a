//! `--part`: shares of a job, and their join.

use std::process::Stdio;

use crate::support::{Finished, Run, host_name, json, pidigits};
use crate::work_area::{WorkArea, decimals};

const BBP: &str = "bbp --at 1M -d 14";
const BAILEYS_DIGITS: &str = "26c65e52cb4593\n";

fn jobs() -> [(&'static str, String); 4] {
    let decimals = decimals(30_000);
    [
        (BBP, BAILEYS_DIGITS.into()),
        ("bbp --at 1M -d 14 --formula bellard", BAILEYS_DIGITS.into()),
        ("-d 30000", decimals.clone()),
        ("machin -d 30000", decimals),
    ]
}

#[test]
fn parts_and_copies_of_them_run_at_once_and_join() {
    for (job, expected) in jobs() {
        let place = WorkArea::new();
        let start = |part| {
            let mut command = place.command(&format!("{job} --threads 1 --part {part}/3"));
            command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
        };
        for child in [1, 2, 2, 3].map(start) {
            assert_eq!(Finished::from(child.wait_with_output().unwrap()).exits(0).stdout, "");
        }
        let before = place.contents();
        assert!(place.run(&format!("{job} --part 1/3")).exits(0).stderr.contains("100%"));
        assert!(place.contents() == before);

        let join = place.run(job).exits(0);
        assert!(
            join.stdout == expected && !join.stderr.contains("missing"),
            "{job}: {}",
            join.stderr
        );
        assert_eq!(place.names(), [""; 0]);
    }
}

#[test]
fn the_join_computes_and_names_what_is_missing() {
    for (job, expected) in jobs() {
        let place = WorkArea::new();
        for part in ["1/4 --backend gmp", "3/4 --verify"] {
            assert_eq!(place.run(&format!("{job} --part {part}")).succeeds(), "");
        }
        let join = place.run(job).exits(0);
        assert!(join.stdout == expected, "{job}");
        assert!(join.stderr.contains("missing of parts 2/4, 4/4"), "{job}: {}", join.stderr);
    }
}

#[test]
fn a_faulty_part_is_named_with_its_host_name() {
    for ((job, expected), fault) in
        jobs().into_iter().zip(["result:3:90", "result:3:130", "leaf:1:70"])
    {
        let blame = format!("part 2/3 on {}", host_name());
        for (part_flag, join_flag) in [("", "--verify"), ("--verify", "")] {
            let place = WorkArea::new();
            let part = format!("{job} --part 2/3 --backend gmp --inject-fault {fault} {part_flag}");
            let part = place.run(&part).exits(0);
            let join = place.run(&format!("{job} {join_flag}")).exits(0);
            let checker = if part_flag.is_empty() { &join } else { &part };
            assert!(
                join.stdout == expected && checker.stderr.contains(&blame),
                "{job}: {}",
                checker.stderr
            );
        }
    }
    for flags in ["result:0:90", "result:0:130 --formula bellard"] {
        pidigits(&format!("{BBP} --verify --inject-fault {flags}")).run().fails(1, "wrong digits");
    }
}

#[test]
fn a_launcher_gives_the_part_and_the_log_its_time() {
    let place = WorkArea::new();
    let mut command = place.command(&format!("{BBP} --part auto --progress plain"));
    let log = command
        .env_clear()
        .envs([("SLURM_PROCID", "4"), ("SLURM_STEP_NUM_TASKS", "5")])
        .run()
        .exits(0)
        .stderr;
    let last = log.lines().last().unwrap();
    assert!(
        last.starts_with(&format!("computed part 5/5 on {}", host_name())) && last.ends_with('s'),
        "{log}"
    );

    let plan = json(&place.run(&format!("{BBP} --dry-run --json")).succeeds());
    let done = plan["rounds_done"].as_f64().unwrap() / plan["rounds"].as_f64().unwrap();
    assert!((0.2..0.25).contains(&done), "{plan}");
}

/// `--part auto` with only these variables, as the child of a shell that has this `title`.
#[cfg(unix)]
fn launched(title: &str, variables: &str) -> Finished {
    use std::os::unix::process::CommandExt;

    use crate::support::{BINARY, shell};

    let place = WorkArea::new();
    let job = format!("env -i {variables} '{BINARY}' {BBP} --part auto --progress plain");
    let mut parent = shell(&format!("{job} --work-dir work; exit $?"));
    parent.arg0(title).current_dir(place.path("")).run()
}

/// `--part auto` with only these variables. On Windows, the parent's title is never looked at.
#[cfg(windows)]
fn launched(_title: &str, variables: &str) -> Finished {
    let place = WorkArea::new();
    let variables = variables.split(' ').map(|pair| pair.split_once('=').unwrap());
    place.command(&format!("{BBP} --part auto --progress plain")).env_clear().envs(variables).run()
}

#[test]
fn variables_that_another_launch_has_left_do_not_give_the_part() {
    let array = "SLURM_ARRAY_TASK_ID=2 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_COUNT=3";
    let element = format!("{array} SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4");
    let step = "SLURM_PROCID=36 SLURM_STEP_NUM_TASKS=64";
    let mut cases = vec![
        ("sh", format!("{step} PMI_RANK=0 PMI_SIZE=1"), "37/64"),
        ("sh", element.clone(), "2/3"),
    ];
    if cfg!(target_os = "linux") {
        cases.extend([
            ("slurmstepd: [7.0]", format!("{step} PMI_RANK=99 PMI_SIZE=128"), "37/64"),
            ("hydra_pmi_proxy", format!("{step} PMI_RANK=99 PMI_SIZE=128"), "100/128"),
            ("slurmstepd: [7.0]", format!("{element} SLURM_STEP_ID=0"), "5/12"),
            ("slurmstepd: [7.batch]", format!("{element} SLURM_STEP_ID=0"), "2/3"),
        ]);
    }
    for (title, variables, part) in cases {
        let log = launched(title, &variables).exits(0).stderr;
        assert!(log.contains(&format!("computed part {part} ")), "{title}, {variables}: {log}");
    }
    launched("sh", &format!("{step} PMI_RANK=0 PMI_SIZE=2")).fails(2, "another launch");
}

#[test]
fn a_part_that_starts_after_the_join_leaves_its_share_for_another_join() {
    for (job, expected) in jobs() {
        let place = WorkArea::new();
        assert!(place.run(job).exits(0).stdout == expected, "{job}");
        assert_eq!(place.run(&format!("{job} --part 2/3")).exits(0).stdout, "");
        assert!(!place.pieces().is_empty(), "{job}");
        place.run("-d 77").exits(2);
        assert!(place.run(job).exits(0).stdout == expected, "{job}");
        assert_eq!(place.names(), [""; 0]);
    }
}

#[test]
fn more_parts_than_there_is_work_for_are_fine() {
    for (job, expected) in [("bbp --at 1 -d 4", "243f\n"), ("-d 2", "3.14\n")] {
        let place = WorkArea::new();
        for part in [1, 500, 1000] {
            assert_eq!(place.run(&format!("{job} --part {part}/1000")).exits(0).stdout, "");
        }
        assert_eq!(place.run(job).exits(0).stdout, expected);
    }
}

#[test]
fn a_part_that_makes_no_sense_is_refused() {
    let place = WorkArea::new();
    for job in [BBP, "-d 100"] {
        for (part, cause) in [
            ("0/4", "from 1 to 4"),
            ("5/4", "from 1 to 4"),
            ("1/0", "parts"),
            ("3", "3/16"),
            ("auto", "launcher"),
        ] {
            place.command(&format!("{job} --part {part}")).env_clear().run().fails(2, cause);
        }
        pidigits(&format!("{job} --part 1/2")).run().fails(2, "--work-dir");
    }
    place.run("agm -d 100 --part 1/2").fails(2, "no series");
    assert!(!place.path("work").exists());
}
