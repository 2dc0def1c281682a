//! `pidigits stress`, with signals sent to it and to its workers, and readers that let it down.

use std::os::unix::process::CommandExt;
use std::time::Duration;
use std::{fs, thread};

use rustix::process::Signal;

use super::running::{Running, cpus, is_alive, one_cpu, some_cpus, status};
use crate::support::{pidigits, wait_until};

/// A run on one CPU that has passed a round.
fn under_way(flags: &str) -> Running {
    let mut run = Running::start(&format!("-d 100k {} {flags}", one_cpu()));
    run.next("round");
    run
}

#[test]
fn a_killed_worker_is_a_crash() {
    for (signal, name) in [(Signal::KILL, "SIGKILL"), (Signal::SEGV, "SIGSEGV")] {
        let mut run = under_way("");
        run.signal_worker(signal);
        let failure = run.next("failure");
        assert!(failure["kind"] == "crash" && failure["cpu"] == cpus()[0], "{failure}");
        assert!(failure["detail"].as_str().unwrap().contains(name), "{failure}");
        run.ends("fail", 1);
    }
}

#[test]
#[allow(unsafe_code)]
fn a_crash_is_seen_under_a_parent_that_ignores_sigchld() {
    let mut command = pidigits("");
    // SAFETY: `signal` is async-signal-safe, and ignoring a signal runs no code.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGCHLD, libc::SIG_IGN);
            Ok(())
        })
    };
    let mut run = Running::start_by(command, &format!("-d 100k {}", one_cpu()));
    run.next("round");
    run.signal_worker(Signal::SEGV);
    assert_eq!(run.next("failure")["kind"], "crash");
    run.ends("fail", 1);
}

#[test]
fn a_worker_that_is_asked_to_end_is_no_fault() {
    let mut run = under_way("");
    run.signal_worker(Signal::TERM);
    assert!(run.ends("inconclusive", 3)["reason"].as_str().unwrap().contains("SIGTERM"));
}

#[test]
fn a_stopped_worker_is_a_hang_and_an_interruption_does_not_hide_it() {
    let mut run = under_way("--hang-after 3s --keep-going");
    let worker = run.workers()[0];
    run.signal_worker(Signal::STOP);
    assert_eq!(run.next("failure")["kind"], "hang");
    wait_until(|| !is_alive(worker));
    run.next("round");
    run.signal(Signal::TERM);
    run.ends("fail", 1);
}

#[test]
fn a_suspended_job_is_no_hang() {
    let mut run = under_way("--hang-after 3s");
    run.signal_group(Signal::STOP);
    thread::sleep(Duration::from_secs(4));
    run.signal_group(Signal::CONT);
    assert!(run.next("notice")["message"].as_str().unwrap().contains("suspended"));
    run.next("round");
    run.signal(Signal::TERM);
    run.ends("pass", 143);
}

#[test]
fn a_signal_to_the_whole_group_ends_the_run_with_a_summary() {
    for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let mut run = under_way("");
        run.signal_group(signal);
        assert_eq!(run.ends("pass", code)["ended_by"], "signal");
    }
}

#[test]
fn each_worker_is_pinned_at_once_and_none_outlives_the_supervisor() {
    let run = Running::start(&format!("-d 20M {}", some_cpus()));
    let expected: Vec<_> = cpus().iter().map(|cpu| Some(cpu.to_string())).collect();
    wait_until(|| {
        let pinned: Vec<_> =
            run.workers().iter().map(|&it| status(it, "Cpus_allowed_list")).collect();
        let is_ready = |&it| status(it, "Threads").is_some_and(|threads| threads != "1");
        expected.iter().all(|cpu| pinned.contains(cpu)) && run.workers().iter().all(is_ready)
    });
    let workers = run.workers();
    run.signal_worker(Signal::STOP);
    run.signal(Signal::KILL);
    wait_until(|| !workers.iter().copied().any(is_alive));
}

#[test]
fn cycle_mode_takes_the_cpus_in_turn() {
    let mut run = Running::start(&format!("--mode cycle --turn 50ms -d 20k {}", some_cpus()));
    run.next("reference");
    let first = run.next("turn")["cpu"].clone();
    for &cpu in cpus().iter().cycle().skip_while(|&&cpu| first != cpu).take(4) {
        assert_eq!(run.events.last().unwrap()["cpu"], cpu);
        assert_eq!(run.next("round")["cpu"], cpu);
        run.next("turn");
    }
}

#[test]
fn a_closed_pipe_ends_the_run_without_hiding_a_fault() {
    let mut run = under_way("");
    run.close_pipe();
    assert_eq!(run.exit_code(), Some(0));

    let mut run = Running::start(&format!("--inject-fault --keep-going -d 10k {}", one_cpu()));
    run.next("failure");
    run.close_pipe();
    assert_eq!(run.exit_code(), Some(1));
}

#[test]
fn a_reader_that_stalls_holds_up_neither_the_load_nor_a_signal() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut run = Running::start(&format!("-d 100 {} --log {}", one_cpu(), log.path().display()));
    // Twice what the unread pipe holds.
    wait_until(|| fs::metadata(&log).unwrap().len() > 128 << 10);
    run.signal(Signal::TERM);
    assert_eq!(run.exit_code(), Some(143));
}
