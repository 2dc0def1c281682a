//! A stress run in the background, with its events and its workers.

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;

use crate::support::{Process, Signal, allowed_cpus, heed_interrupts, json, pidigits, wait_until};

pub struct Running {
    child: Child,
    lines: Option<Lines<BufReader<ChildStdout>>>,
    pub events: Vec<Value>,
}

impl Running {
    /// In a process group of its own, as a shell would start it, and never without an end.
    pub fn start(flags: &str) -> Self {
        Self::start_by(pidigits(""), flags)
    }

    /// `command` is the binary, or a program that turns into it.
    pub fn start_by(mut command: Command, flags: &str) -> Self {
        let limit = if flags.contains("--duration") { "" } else { "--duration 2m" };
        command.args(format!("stress --json {limit} {flags}").split_whitespace());
        let mut child = heed_interrupts(&mut command).stdout(Stdio::piped()).spawn().unwrap();
        let lines = child.stdout.take().map(|stdout| BufReader::new(stdout).lines());
        Self { child, lines, events: Vec::new() }
    }

    /// Reads up to the next event of this name.
    #[track_caller]
    pub fn next(&mut self, name: &str) -> Value {
        for line in self.lines.as_mut().unwrap() {
            let event = json(&line.unwrap());
            self.events.push(event.clone());
            if event["event"] == name {
                return event;
            }
        }
        panic!("no {name} after {:?}", self.events.last());
    }

    pub fn close_pipe(&mut self) {
        self.lines = None;
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_until(|| self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }

    /// Asserts the result and the exit code, and returns the summary.
    #[track_caller]
    pub fn ends(&mut self, result: &str, code: i32) -> Value {
        let summary = self.next("summary");
        assert!(summary["result"] == result && summary["exit_code"] == code, "{summary}");
        assert!(self.lines.as_mut().unwrap().next().is_none());
        assert_eq!(self.exit_code(), Some(code));
        summary
    }

    pub fn supervisor(&self) -> Process {
        Process::of(&self.child)
    }

    /// Those that are alive.
    pub fn workers(&self) -> Vec<Process> {
        self.supervisor().children()
    }

    pub fn signal(&self, signal: Signal) {
        self.supervisor().signal(signal);
    }

    pub fn signal_group(&self, signal: Signal) {
        self.supervisor().signal_group(signal);
    }

    pub fn signal_worker(&self, signal: Signal) {
        self.workers()[0].signal(signal);
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

/// Up to two CPUs that the tests may use.
pub fn cpus() -> Vec<usize> {
    allowed_cpus().take(2).collect()
}

pub fn one_cpu() -> String {
    format!("--cpus {}", cpus()[0])
}

pub fn some_cpus() -> String {
    let numbers: Vec<String> = cpus().iter().map(usize::to_string).collect();
    format!("--cpus {}", numbers.join(","))
}
