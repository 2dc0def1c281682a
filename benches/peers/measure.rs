//! The time, memory and output of one process.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use sha2::{Digest, Sha256};
use wait4::Wait4;

#[derive(Clone, Copy)]
pub struct Measurement {
    pub seconds: f64,
    pub peak_bytes: u64,
    pub sha256: [u8; 32],
}

impl Measurement {
    /// The better time and the worse memory.
    pub fn merge(self, other: Self) -> Self {
        Self {
            seconds: self.seconds.min(other.seconds),
            peak_bytes: self.peak_bytes.max(other.peak_bytes),
            ..self
        }
    }
}

pub fn run(mut command: Command) -> Result<Measurement> {
    let mut output = tempfile::tempfile()?;
    command.stdout(output.try_clone()?).stderr(Stdio::null());
    let start = Instant::now();
    let finished = command.spawn()?.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(finished.status.success(), "{command:?} failed");

    // A child inherits its parent's peak memory, so the output is never held whole.
    output.rewind()?;
    let (mut hash, mut chunk) = (Sha256::new(), [0; 1 << 16]);
    while let len @ 1.. = output.read(&mut chunk)? {
        hash.update(&chunk[..len]);
    }
    Ok(Measurement { seconds, peak_bytes: finished.rusage.maxrss, sha256: hash.finalize().into() })
}
