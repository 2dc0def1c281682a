//! `pidigits stress`, left to itself.

mod data;
mod disturbed;
#[cfg(target_os = "linux")]
mod flips;
mod pattern;
mod running;

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use sha2::{Digest, Sha256};

use self::running::{Running, cpus, one_cpu, some_cpus};
use crate::support::{NULL_DEVICE, Run, hex, host_name, pi_fraction, pidigits, shell, unwritable};

fn named<'a>(run: &'a Running, name: &'a str) -> impl Iterator<Item = &'a Value> {
    run.events.iter().filter(move |event| event["event"] == name)
}

#[test]
fn a_clean_run_passes_after_exactly_its_rounds_on_each_cpu() {
    for mode in ["all", "cycle", "shared"] {
        let mut run = Running::start(&format!("--mode {mode} --rounds 6 -d 20k {}", some_cpus()));
        let summary = run.ends("pass", 0);
        let rounds = if mode == "shared" { 6 } else { 6 * cpus().len() };
        assert_eq!(run.events[0]["event"], "start");
        assert_eq!(named(&run, "round").count(), rounds);
        assert!(summary["rounds"] == rounds && summary["failures"] == 0, "{summary}");
        assert_eq!(summary["host"], host_name());
        for (index, cpu) in cpus().into_iter().enumerate() {
            let figures = &summary["cpus"][index];
            assert!(figures["cpu"] == cpu && figures["rounds"] == 6, "{figures}");
            assert!(figures["digits_per_second"].as_f64().unwrap() > 0.0);
        }
    }
}

#[test]
fn the_reference_is_pi() {
    let mut run = Running::start(&format!("--rounds 1 -d 5000 --algos machin {}", one_cpu()));
    let hash = Sha256::digest(format!("3.{}\n", pi_fraction(5000, 10)));
    assert_eq!(run.next("reference")["sha256"], hex(&hash));
    assert_eq!(run.next("round")["algorithm"], "machin");
    run.ends("pass", 0);
}

#[test]
fn rounds_rotate_through_every_algorithm_and_back_end() {
    let mut run =
        Running::start(&format!("--rounds 9 -d 2000 --algos AGM,euler,sharp {}", one_cpu()));
    run.ends("pass", 0);
    let pair = |round: &Value| format!("{} {}", round["algorithm"], round["backend"]);
    let pairs: BTreeSet<String> = named(&run, "round").map(pair).collect();
    assert_eq!(pairs.len(), 3 * run.events[0]["backends"].as_array().unwrap().len());
}

#[test]
fn an_injected_fault_is_always_found_and_placed() {
    for (digits, mode) in [(1, "all"), (300, "cycle"), (30_000, "shared"), (300_000, "all")] {
        let flags = format!("--inject-fault --rounds 1 --mode {mode} -d {digits} {}", some_cpus());
        let mut run = Running::start(&flags);
        let failure = run.next("failure");
        assert!(failure["injected"] == true && failure["round"] == 1, "{failure}");
        assert!(mode == "shared" || failure["cpu"] == cpus()[0], "{failure}");
        if digits > 1 {
            assert_eq!(failure["kind"], "wrong_digits");
            assert!((1..=digits).contains(&failure["first_wrong"].as_u64().unwrap()));
        }
        assert_eq!(run.ends("fail", 1)["failures"], 1);
        let repeat = shell(failure["repeat"].as_str().unwrap()).run().succeeds();
        assert!(
            repeat.contains(&format!("round 1 ok: {}", failure["algorithm"].as_str().unwrap()))
        );
    }
}

#[test]
fn keep_going_finishes_the_rounds_and_still_fails() {
    let flags = format!("--inject-fault --keep-going --rounds 4 -d 5000 {}", one_cpu());
    let summary = Running::start(&flags).ends("fail", 1);
    assert!(summary["rounds"] == 3 && summary["cpus"][0]["failures"] == 1, "{summary}");
}

#[test]
fn a_run_too_short_for_a_round_is_inconclusive() {
    let flags = format!("--duration 0.2s --algos archimedes -d 1M {}", one_cpu());
    let summary = Running::start(&flags).ends("inconclusive", 3);
    assert!(summary["rounds"] == 0 && summary["ended_by"] == "duration", "{summary}");
}

#[test]
fn memory_sizes_the_rounds() {
    let start = Running::start(&format!("--memory 300M {}", some_cpus())).next("start");
    assert!((250 << 20..=300 << 20).contains(&start["memory_bytes"].as_u64().unwrap()), "{start}");
    assert!(start["digits"].as_u64().unwrap() > 5_000_000, "{start}");
}

#[test]
fn the_log_keeps_what_it_had_and_gains_the_timestamped_lines() {
    let log = tempfile::NamedTempFile::new().unwrap();
    fs::write(&log, "earlier\n").unwrap();
    let flags = format!("stress --rounds 2 -d 1000 {} --log", one_cpu());
    let lines = pidigits(&flags).arg(log.path()).run().succeeds();
    assert_eq!(fs::read_to_string(&log).unwrap(), format!("earlier\n{lines}"));
    for line in lines.lines() {
        humantime::parse_rfc3339(line.split(' ').next().unwrap()).unwrap();
    }
    assert!(lines.lines().last().unwrap().contains("PASS: 2 good rounds"), "{lines}");
}

#[test]
#[cfg(unix)]
fn a_log_that_is_a_descriptor_is_written_where_that_stands() {
    let folder = tempfile::tempdir().unwrap();
    let stress = format!("pidigits stress --rounds 1 -d 1000 {} --log /dev/fd/5", one_cpu());
    let line = format!("{{ echo a >&5; {stress}; echo b >&5; }} 5>log");
    let lines = shell(&line).current_dir(&folder).run().succeeds();
    assert_eq!(fs::read_to_string(folder.path().join("log")).unwrap(), format!("a\n{lines}b\n"));
    shell(&format!("{stress} 5<log")).current_dir(&folder).run().fails(3, "only for reading");
}

#[test]
fn a_stdout_that_fails_is_neither_a_pass_nor_a_fault() {
    pidigits("stress -d 1000").stdout(unwritable().0).run().fails(3, "cannot write to stdout");
}

#[test]
#[cfg(target_os = "linux")]
fn a_log_on_a_full_disk_is_neither_a_pass_nor_a_fault() {
    let run = pidigits("stress -d 1000 --log /dev/full").run().exits(3);
    assert!(run.stdout.contains("INCONCLUSIVE") && run.stderr.contains("/dev/full"), "{run:?}");
}

#[test]
fn a_bad_request_is_refused_before_any_work() {
    for (flags, code, cause) in [
        ("--cpus 60000", 2, "may not use CPU 60000; the allowed set is"),
        ("--cpus 3-1", 2, "rising range"),
        ("--cpus 0,,1", 2, "such as 0-3,8"),
        (&format!("--threads 2 {}", one_cpu()), 2, "more than the CPUs"),
        ("--load 0", 2, "from 1 to 100"),
        ("--load 101", 2, "from 1 to 100"),
        ("--load 0.5", 2, "whole percentage"),
        ("--rounds 0", 2, "at least 1"),
        ("--algos agm,machn", 2, "did you mean machin"),
        ("--backend gmp,sse", 2, "sse"),
        ("--turn 1s", 2, "--mode cycle"),
        ("--hang-after 1ms", 2, "at least 3s"),
        ("-d 1e18", 2, "must be from"),
        ("-d 1M --memory 1G", 2, "cannot be used with"),
        ("--memory 1M", 2, "raise --memory"),
        ("--memory 9000T", 3, "use at most"),
        (&format!("--log {NULL_DEVICE}/log"), 3, "cannot write to"),
    ] {
        pidigits(&format!("stress --duration 1 {flags}")).run().fails(code, cause);
    }
}
