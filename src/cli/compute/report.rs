//! `--report`: one JSON object about a finished run.

use anyhow::Result;

use super::watcher::RunTimes;
use crate::cli::launch::Launch;
use crate::cli::output;
use crate::digits::{Base, Fingerprint};
use crate::error::Stage;
use crate::progress::Timing;
use crate::store::Traffic;
use crate::system::{cpu, memory};
use crate::work::Folder;

/// What `--verify` checks. The writer takes no digits without the hash from the first three checks,
/// so a verified run that gets to its report has passed all four.
const CHECKED_STAGES: &[Stage] =
    &[Stage::Algorithm, Stage::FinalArithmetic, Stage::Conversion, Stage::Output];

#[derive(serde::Serialize)]
struct RunReport {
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
    checks: &'static [Stage],
    resumed: bool,
    /// The peak of the scratch files and checkpoints together, while this process ran.
    peak_disk_bytes: u64,
    disk_read_bytes: u64,
    disk_written_bytes: u64,
    scratch_folders: Vec<ScratchFolderReport>,
}

#[derive(serde::Serialize)]
struct ScratchFolderReport {
    path: String,
    read_bytes: u64,
    written_bytes: u64,
    requests: u64,
}

/// The line of JSON for a run that has succeeded, and whose algorithm took so many `steps`.
pub fn json(
    launch: &Launch,
    steps: u64,
    fingerprint: &Fingerprint,
    times: RunTimes,
) -> Result<String> {
    let Launch { job, plan, folder, .. } = launch;
    let device = folder.as_ref().map(Folder::device);
    let traffic = device.map(|device| device.traffic()).unwrap_or_default();
    let scratch_folders = device.into_iter().flat_map(|device| device.disks()).map(|disk| {
        let Traffic { read_bytes, written_bytes, requests } = disk.traffic();
        let path = disk.folder().to_string_lossy().into_owned();
        ScratchFolderReport { path, read_bytes, written_bytes, requests }
    });
    output::json_line(&RunReport {
        version: env!("CARGO_PKG_VERSION"),
        algorithm: job.algorithm.name(),
        digits: job.digits,
        base: job.base,
        threads: plan.threads,
        backend: job.backend.name(),
        cpu: cpu::model_name(),
        steps,
        seconds: times.seconds,
        phases: times.phases,
        peak_memory_bytes: memory::peak_resident_bytes(),
        last_digits: fingerprint.last_digits(),
        sha256: fingerprint.sha256(),
        digit_hash: fingerprint.digit_hash().value().to_string(),
        checks: if job.verify { CHECKED_STAGES } else { &[] },
        resumed: folder.as_ref().is_some_and(|folder| folder.is_resumed()),
        peak_disk_bytes: device.map_or(0, |device| device.peak_bytes()),
        disk_read_bytes: traffic.read_bytes,
        disk_written_bytes: traffic.written_bytes,
        scratch_folders: scratch_folders.collect(),
    })
}
