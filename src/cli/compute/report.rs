//! `--report`: one JSON object about a finished run.

use anyhow::Result;
use sha2::{Digest, Sha256};

use super::Finished;
use super::watcher::Times;
use crate::cli::output::{self, Output};
use crate::cli::text;
use crate::digits::{Base, DigitHash};
use crate::error::Stage;
use crate::pipeline::{Job, Plan};
use crate::progress::Timing;
use crate::system::{cpu, memory};

/// As many as published spot checks give.
const LAST_DIGITS: usize = 10;

/// What lets two runs be compared without their digits.
pub struct Fingerprint {
    text: Sha256,
    digits: DigitHash,
    last_digits: Vec<u8>,
}

impl Fingerprint {
    pub fn new(whole: &str, base: Base) -> Self {
        let mut digits = DigitHash::new(base);
        digits.extend(whole.as_bytes());
        Self { text: Sha256::new(), digits, last_digits: Vec::new() }
    }

    /// Takes in the next digits after the point, printed or not.
    pub fn add_digits(&mut self, digits: &[u8]) {
        self.digits.extend(digits);
        self.last_digits.extend(&digits[digits.len().saturating_sub(LAST_DIGITS)..]);
        self.last_digits.drain(..self.last_digits.len().saturating_sub(LAST_DIGITS));
    }

    pub fn add_text(&mut self, text: &[u8]) {
        self.text.update(text);
    }
}

#[derive(serde::Serialize)]
pub struct Report {
    version: &'static str,
    algorithm: &'static str,
    digits: u64,
    base: Base,
    threads: usize,
    backend: &'static str,
    cpu: String,
    steps: u64,
    seconds: f64,
    phases: Vec<Timing>,
    peak_memory_bytes: u64,
    last_digits: String,
    sha256: String,
    /// A string, since many readers of JSON keep only 53 bits of a number.
    digit_hash: String,
    checks: Vec<Stage>,
}

impl Report {
    pub(super) fn new(job: &Job, plan: &Plan, finished: Finished, times: Times) -> Self {
        let fingerprint = finished.written.fingerprint.expect("it is taken for every report");
        Self {
            version: env!("CARGO_PKG_VERSION"),
            algorithm: job.algorithm.name(),
            digits: job.digits,
            base: job.base,
            threads: plan.threads,
            backend: job.backend.name(),
            cpu: cpu::model_name(),
            steps: finished.steps,
            seconds: times.seconds,
            phases: times.phases,
            peak_memory_bytes: memory::peak_resident_bytes(),
            last_digits: String::from_utf8_lossy(&fingerprint.last_digits).into_owned(),
            sha256: text::hex(&fingerprint.text.finalize()),
            digit_hash: fingerprint.digits.value().to_string(),
            checks: finished.written.checks,
        }
    }

    pub fn write(&self, mut output: Output) -> Result<()> {
        output.write(output::json_line(self)?.as_bytes())?;
        output.finish()
    }
}
