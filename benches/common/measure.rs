//! Running one process, and measuring its time, its memory and the hash of its output.

#![allow(dead_code, reason = "each benchmark uses only a part")]

use std::fs::File;
use std::io::{self, Read, Seek};
use std::process::{Child, Command};
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};
use sha2::{Digest, Sha256};
use wait4::Wait4;

#[derive(Clone, Copy)]
pub struct Measurement {
    pub seconds: f64,
    /// Processor time in user and system mode, on all threads.
    pub cpu_seconds: f64,
    pub peak_bytes: u64,
    /// The hash of all that the process wrote to stdout.
    pub sha256: [u8; 32],
}

impl Measurement {
    /// Combines two runs of one program: the shorter times, and the higher peak of memory.
    pub fn merge(self, other: Self) -> Self {
        Self {
            seconds: self.seconds.min(other.seconds),
            cpu_seconds: self.cpu_seconds.min(other.cpu_seconds),
            peak_bytes: self.peak_bytes.max(other.peak_bytes),
            ..self
        }
    }

    /// Fails if this run's output is not the `agreed` one. The first run to be checked sets that.
    pub fn check_digits(&self, agreed: &mut Option<[u8; 32]>) -> Result<()> {
        ensure!(*agreed.get_or_insert(self.sha256) == self.sha256, "its digits differ");
        Ok(())
    }
}

/// Runs a command to its end, and fails unless it exits with `code`.
pub fn run(command: &mut Command, code: i32) -> Result<Measurement> {
    Running::start(command)?.finish(code)
}

/// A process that has been started. Dropping it before [`Running::finish`] kills the process.
pub struct Running {
    /// `None` once the process has been waited for.
    child: Option<Child>,
    start: Instant,
    stdout: File,
    stderr: File,
}

impl Running {
    /// The output goes to files, which are held open here so that the process does not pay for
    /// deleting them.
    pub fn start(command: &mut Command) -> Result<Self> {
        let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
        command.stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
        let start = Instant::now();
        Ok(Self { child: Some(command.spawn()?), start, stdout, stderr })
    }

    /// Waits until one of the processes has ended, and returns its index.
    pub fn first_to_end(processes: &[Self]) -> Result<usize> {
        // `NOWAIT` leaves the process for `finish` to collect, with the resources that it used.
        let peek = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
        loop {
            waitid(WaitId::All, peek)?;
            for (index, child) in processes.iter().flat_map(|it| &it.child).enumerate() {
                let id = WaitId::Pid(Pid::from_child(child));
                if waitid(id, peek | WaitIdOptions::NOHANG)?.is_some() {
                    return Ok(index);
                }
            }
        }
    }

    /// Waits for the process to end, and fails unless it exits with `code`.
    pub fn finish(mut self, code: i32) -> Result<Measurement> {
        let ended = self.child.take().expect("only this method takes the child").wait4()?;
        let seconds = self.start.elapsed().as_secs_f64();
        if ended.status.code() != Some(code) {
            self.stderr.rewind()?;
            let complaints = io::read_to_string(&self.stderr)?;
            bail!("{}: {}", ended.status, complaints.lines().next().unwrap_or_default());
        }

        // A child inherits its parent's peak memory, so the output is never held whole.
        self.stdout.rewind()?;
        let (mut hash, mut chunk) = (Sha256::new(), [0; 1 << 16]);
        while let len @ 1.. = self.stdout.read(&mut chunk)? {
            hash.update(&chunk[..len]);
        }
        Ok(Measurement {
            seconds,
            cpu_seconds: (ended.rusage.utime + ended.rusage.stime).as_secs_f64(),
            peak_bytes: ended.rusage.maxrss,
            sha256: hash.finalize().into(),
        })
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            _ = child.kill().and_then(|()| child.wait());
        }
    }
}
