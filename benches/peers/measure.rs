//! The time, memory and output of one process.

use std::io::{self, Read, Seek};
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, bail};
use sha2::{Digest, Sha256};
use wait4::Wait4;

#[derive(Clone, Copy)]
pub struct Measurement {
    pub seconds: f64,
    /// In user and system mode, on all threads.
    pub cpu_seconds: f64,
    pub peak_bytes: u64,
    pub sha256: [u8; 32],
}

impl Measurement {
    /// The better times and the worse memory.
    pub fn merge(self, other: Self) -> Self {
        Self {
            seconds: self.seconds.min(other.seconds),
            cpu_seconds: self.cpu_seconds.min(other.cpu_seconds),
            peak_bytes: self.peak_bytes.max(other.peak_bytes),
            ..self
        }
    }
}

pub fn run(mut command: Command) -> Result<Measurement> {
    let (mut output, mut complaints) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdout(output.try_clone()?).stderr(complaints.try_clone()?);
    let start = Instant::now();
    let finished = command.spawn()?.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    if !finished.status.success() {
        complaints.rewind()?;
        let complaints = io::read_to_string(complaints)?;
        bail!("{}: {}", finished.status, complaints.lines().next().unwrap_or_default());
    }

    // A child inherits its parent's peak memory, so the output is never held whole.
    output.rewind()?;
    let (mut hash, mut chunk) = (Sha256::new(), [0; 1 << 16]);
    while let len @ 1.. = output.read(&mut chunk)? {
        hash.update(&chunk[..len]);
    }
    let cpu_seconds = (finished.rusage.utime + finished.rusage.stime).as_secs_f64();
    Ok(Measurement {
        seconds,
        cpu_seconds,
        peak_bytes: finished.rusage.maxrss,
        sha256: hash.finalize().into(),
    })
}
