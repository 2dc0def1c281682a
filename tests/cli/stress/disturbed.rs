//! `pidigits stress`, with signals sent to it and to its workers, and readers that let it down.

use std::time::Duration;
use std::{fs, thread};

use super::running::{Running, cpus, one_cpu, some_cpus};
use crate::support::{Process, Signal, pidigits, wait_until};

/// A run on one CPU that has passed a round.
fn under_way(flags: &str) -> Running {
    let mut run = Running::start(&format!("-d 100k {} {flags}", one_cpu()));
    run.next("round");
    run
}

#[test]
fn a_killed_worker_is_a_crash() {
    for signal in [Signal::Kill, Signal::Crash] {
        let mut run = under_way("");
        run.signal_worker(signal);
        let failure = run.next("failure");
        assert!(failure["kind"] == "crash" && failure["cpu"] == cpus()[0], "{failure}");
        assert!(failure["detail"].as_str().unwrap().contains(signal.in_words()), "{failure}");
        run.ends("fail", 1);
    }
}

#[test]
#[cfg(unix)]
#[allow(unsafe_code)]
fn a_crash_is_seen_under_a_parent_that_ignores_sigchld() {
    use std::os::unix::process::CommandExt;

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
    run.signal_worker(Signal::Crash);
    assert_eq!(run.next("failure")["kind"], "crash");
    run.ends("fail", 1);
}

#[test]
fn a_worker_that_is_asked_to_end_is_no_fault() {
    let mut run = under_way("");
    run.signal_worker(Signal::Dismiss);
    let summary = run.ends("inconclusive", 3);
    assert!(summary["reason"].as_str().unwrap().contains(Signal::Dismiss.in_words()), "{summary}");
}

#[test]
fn a_stopped_worker_is_a_hang_and_an_interruption_does_not_hide_it() {
    let mut run = under_way("--hang-after 3s --keep-going");
    let worker = run.workers().remove(0);
    run.signal_worker(Signal::Pause);
    assert_eq!(run.next("failure")["kind"], "hang");
    wait_until(|| !worker.is_alive());
    run.next("round");
    run.signal(Signal::Terminate);
    run.ends("fail", 1);
}

#[test]
fn a_suspended_job_is_no_hang() {
    let mut run = under_way("--hang-after 3s");
    run.signal_group(Signal::Pause);
    thread::sleep(Duration::from_secs(4));
    run.signal_group(Signal::Resume);
    assert!(run.next("notice")["message"].as_str().unwrap().contains("suspended"));
    run.next("round");
    run.signal(Signal::Terminate);
    run.ends("pass", 143);
}

#[test]
fn a_signal_to_the_whole_group_ends_the_run_with_a_summary() {
    for signal in [Signal::Interrupt, Signal::Terminate] {
        let mut run = under_way("");
        run.signal_group(signal);
        assert_eq!(run.ends("pass", signal.exit_code())["ended_by"], "signal");
    }
}

#[test]
fn each_worker_is_pinned_at_once_and_none_outlives_the_supervisor() {
    let run = Running::start(&format!("-d 20M {}", some_cpus()));
    wait_until(|| {
        let workers = run.workers();
        let has_worker = |cpu| workers.iter().any(|worker| worker.is_pinned_to(cpu));
        cpus().into_iter().all(has_worker) && workers.iter().all(Process::has_several_threads)
    });
    let workers = run.workers();
    run.signal_worker(Signal::Pause);
    run.signal(Signal::Kill);
    wait_until(|| !workers.iter().any(Process::is_alive));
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
    let (folder, mut command) = (tempfile::tempdir().unwrap(), pidigits(""));
    command.current_dir(&folder);
    let mut run = Running::start_by(command, &format!("-d 100 {} --log log", one_cpu()));
    // Twice what the unread pipe holds.
    wait_until(|| fs::metadata(folder.path().join("log")).is_ok_and(|log| log.len() > 128 << 10));
    run.signal(Signal::Terminate);
    assert_eq!(run.exit_code(), Some(143));
}
