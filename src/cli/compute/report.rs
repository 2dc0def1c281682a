//! `--report`: one JSON object about a finished run.

use anyhow::Result;

use super::Finished;
use super::watcher::Times;
use crate::cli::launch::Launch;
use crate::cli::output::{self, Output};
use crate::digits::Base;
use crate::error::Stage;
use crate::progress::Timing;
use crate::system::{cpu, memory};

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
    resumed: bool,
    /// Of scratch files and checkpoints together, in this attempt.
    peak_disk_bytes: u64,
    disk_read_bytes: u64,
    disk_written_bytes: u64,
}

impl Report {
    pub(super) fn new(launch: &Launch, finished: Finished, times: Times) -> Self {
        let Launch { job, plan, folder, .. } = launch;
        let traffic = folder.as_ref().map(|folder| folder.device().traffic()).unwrap_or_default();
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
            last_digits: fingerprint.last_digits(),
            sha256: fingerprint.sha256(),
            digit_hash: fingerprint.digit_hash().value().to_string(),
            checks: finished.written.checks,
            resumed: folder.as_ref().is_some_and(|folder| folder.is_resumed()),
            peak_disk_bytes: traffic.peak_bytes,
            disk_read_bytes: traffic.read_bytes,
            disk_written_bytes: traffic.written_bytes,
        }
    }

    pub fn write(&self, mut output: Output) -> Result<()> {
        output.write(output::json_line(self)?.as_bytes())?;
        output.finish()
    }
}
