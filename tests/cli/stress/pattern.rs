//! Where and when the load falls: the order of the CPUs, and the rests.

use super::running::{Running, cpus, one_cpu, some_cpus};
use crate::support::{Signal, wait_until};

#[test]
fn cycle_mode_visits_the_cpus_as_they_were_given() {
    let (low, high) = (cpus()[0], *cpus().last().unwrap());
    let mut run =
        Running::start(&format!("--mode cycle --cpus {high},{high},{low} --turn 1ms -d 2k"));
    assert_eq!(run.next("start")["order"], serde_json::json!([high, high, low]));
    for cpu in [high, high, low, high, high, low, high] {
        assert_eq!(run.next("turn")["cpu"], cpu);
    }
}

#[test]
fn the_first_cpu_is_the_one_that_was_named_first() {
    let (low, high) = (cpus()[0], *cpus().last().unwrap());
    for flags in ["--threads 1", "--mode cycle", "--mode all"] {
        let mut run = Running::start(&format!("--cpus {high},{low} --inject-fault -d 2k {flags}"));
        assert_eq!(run.next("failure")["cpu"], high, "{flags}");
    }
}

#[test]
fn a_partial_load_comes_and_goes_within_a_round_and_its_workers_end_with_the_run() {
    let mut run = Running::start(&format!("--load 10% --algos archimedes -d 1M {}", one_cpu()));
    assert_eq!(run.next("start")["load"], 10);
    wait_until(|| !run.workers().is_empty());
    let worker = run.workers().remove(0);
    for rests in [true, false, true, false, true] {
        wait_until(|| worker.is_paused() == rests);
    }
    run.signal(Signal::Kill);
    wait_until(|| !worker.is_alive());
}

#[test]
fn rounds_under_a_partial_load_are_right_and_a_fault_is_repeated_under_it() {
    for mode in ["all", "cycle", "shared"] {
        let flags = format!("--load 50 --mode {mode} --rounds 3 -d 100k {}", some_cpus());
        Running::start(&flags).ends("pass", 0);
    }
    let mut run = Running::start(&format!("--load 50 --inject-fault -d 2k {}", one_cpu()));
    assert!(run.next("failure")["repeat"].as_str().unwrap().contains(" --load 50 "));
}
