//! The binary as process 1 of a container, and in one that has no /proc.

use std::fs;
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::facility::shell_can;
use crate::support::{BINARY, Run, heed_interrupts, json, shell, wait_until};

const AS_FIRST_PROCESS: &str = "unshare --pid --fork --kill-child";
const HIDE_PROC: &str = "mount -t tmpfs none /proc";

/// `unshare`, which exits as the first process of its namespace does. Dropping it kills both.
struct Container(Child);

impl Container {
    /// Its stdin stays open and empty, so a command that reads it waits.
    fn start(arguments: &str) -> Self {
        let mut command = shell(&format!("exec {AS_FIRST_PROCESS} pidigits {arguments}"));
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        Self(heed_interrupts(&mut command).spawn().unwrap())
    }

    /// The binary's number outside the container, once it has a handler for `signal`. Until then
    /// the kernel would drop that signal.
    fn first_process_if_it_handles(&self, signal: Signal) -> Option<Pid> {
        let parent = self.0.id().to_string();
        let is_ready = |status: String| {
            let field = |name| status.lines().find_map(|it| it.strip_prefix(name)).map(str::trim);
            let handled = field("SigCgt:").and_then(|mask| u64::from_str_radix(mask, 16).ok());
            (field("PPid:"), field("Name:")) == (Some(&parent), Some("pidigits"))
                && handled.is_some_and(|mask| mask >> (signal.as_raw() - 1) & 1 == 1)
        };
        let names = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.file_name());
        let mut pids = names.filter_map(|name| name.to_str()?.parse().ok());
        pids.find(|pid| fs::read_to_string(format!("/proc/{pid}/status")).is_ok_and(is_ready))
            .and_then(Pid::from_raw)
    }

    fn exit_code_after(mut self, signal: Signal) -> Option<i32> {
        let mut first = None;
        wait_until(|| {
            assert_eq!(self.0.try_wait().unwrap(), None, "it ended by itself");
            first = self.first_process_if_it_handles(signal);
            first.is_some()
        });
        kill_process(first.unwrap(), signal).unwrap();
        wait_until(|| self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

impl Drop for Container {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn has_pid_namespaces() -> bool {
    shell_can("make a PID namespace", &format!("{AS_FIRST_PROCESS} true"))
}

#[test]
fn every_command_ends_on_a_signal_as_the_first_process() {
    if !has_pid_namespaces() {
        return;
    }
    for arguments in [
        "archimedes -d 3M",
        "find 0123456789012345 --threads 1",
        "find 999999 --in -",
        "verify -",
        "stats -",
        "convert -",
        "compare --algos archimedes,agm -d 3M",
        "trace agm --steps 25 --threads 1",
        "bbp --at 1e11 --threads 1",
    ] {
        for (signal, code) in [(Signal::TERM, 143), (Signal::INT, 130), (Signal::HUP, 129)] {
            let ending = Container::start(arguments).exit_code_after(signal);
            assert_eq!(ending, Some(code), "{arguments}");
        }
    }
}

#[test]
fn a_stress_test_sums_up_on_a_signal_as_the_first_process() {
    if !has_pid_namespaces() {
        return;
    }
    for (signal, code) in [(Signal::TERM, 143), (Signal::INT, 130), (Signal::HUP, 129)] {
        let log = tempfile::NamedTempFile::new().unwrap();
        let lines = || fs::read_to_string(&log).unwrap();
        let flags = format!("--threads 1 -d 2000 --json --log {}", log.path().display());
        let container = Container::start(&format!("stress {flags}"));
        wait_until(|| lines().contains(r#""event":"round""#));
        assert_eq!(container.exit_code_after(signal), Some(code));
        assert_eq!(json(lines().lines().last().unwrap())["result"], "pass");
    }
}

/// The namespace keeps the /proc of its parent, where a worker's number is some idle process's.
#[test]
fn the_proc_of_another_namespace_does_not_make_a_long_round_a_hang() {
    if has_pid_namespaces() {
        let flags = "--threads 1 --algos archimedes -d 500k --hang-after 3s --duration 5s";
        let run = shell(&format!("{AS_FIRST_PROCESS} pidigits stress {flags}")).run().exits(3);
        assert!(run.stdout.contains("INCONCLUSIVE"), "{}", run.stdout);
    }
}

#[test]
fn a_stress_test_without_proc_passes_or_names_what_it_lacks() {
    if !shell_can("hide /proc", &format!("unshare --mount {HIDE_PROC}")) {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(BINARY, folder.path().join("link")).unwrap();
    let without_proc = |line: &str| {
        shell(&format!("unshare --mount sh -c '{HIDE_PROC} && {line}'")).current_dir(&folder).run()
    };
    let stress = "stress --threads 1 --rounds 2 -d 2000";
    for program in ["pidigits", "./link"] {
        let printed = without_proc(&format!("{program} {stress}")).succeeds();
        assert!(printed.contains("PASS") && printed.contains("/proc/vmstat"), "{printed}");
    }

    // Cycle mode starts a worker for each turn, and the link is gone before the second.
    let cycle = "./link stress --threads 1 --mode cycle --turn 1s -d 2000 --duration 1m";
    let printed = without_proc(&format!("{cycle} | {{ read -r _; rm link; cat; }}")).stdout;
    assert!(printed.contains("INCONCLUSIVE") && printed.contains("/proc is not"), "{printed}");
}
