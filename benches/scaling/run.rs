//! One run of the binary: for real, or with its tasks recorded.

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;
use wait4::Wait4;

use crate::model::format::{FOLDER_VARIABLE, RecordingSummary, STRANDS_FILE, SUMMARY_FILE, Strand};

/// A whole process that computes decimals, hashes them, and writes them to a file.
pub struct Job<'a> {
    pub algorithm: &'a str,
    pub digits: u64,
    pub flags: &'a [String],
}

/// What a process that has ended took, and the hash of its digits.
pub struct Finished {
    pub wall_time: Duration,
    pub cpu_time: Duration,
    pub sha256: String,
}

pub struct Recording {
    folder: TempDir,
    pub summary: RecordingSummary,
    pub process: Finished,
}

impl Job<'_> {
    pub fn run(&self, threads: usize) -> Result<Finished> {
        finish(self.command(threads).env_remove(FOLDER_VARIABLE))
    }

    pub fn record(&self, threads: usize) -> Result<Recording> {
        let folder = tempfile::tempdir()?;
        let process = finish(self.command(threads).env(FOLDER_VARIABLE, folder.path()))?;
        let summary = fs::read(folder.path().join(SUMMARY_FILE)).context("nothing was recorded")?;
        Ok(Recording { folder, summary: serde_json::from_slice(&summary)?, process })
    }

    fn command(&self, threads: usize) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pidigits"));
        command.args([self.algorithm, "-d", &self.digits.to_string()]);
        command.args(["--threads", &threads.to_string(), "--report", "/dev/stderr"]);
        // Cargo puts its folders into this variable, and searching them would slow the start.
        command.args(self.flags).env_remove("LD_LIBRARY_PATH");
        command
    }
}

fn finish(command: &mut Command) -> Result<Finished> {
    #[derive(serde::Deserialize)]
    struct Report {
        sha256: String,
    }

    // This handle keeps the file alive. Otherwise the process would be charged for deleting it.
    let output = tempfile::tempfile()?;
    command.stdout(output.try_clone()?).stderr(Stdio::piped());
    let (start, mut said) = (Instant::now(), String::new());
    let mut child = command.spawn()?;
    child.stderr.take().expect("it is piped").read_to_string(&mut said)?;
    let (ended, wall_time) = (child.wait4()?, start.elapsed());
    ensure!(ended.status.success(), "{command:?} failed: {said}");
    let report = said.lines().find_map(|line| serde_json::from_str(line).ok());
    let Report { sha256 } = report.with_context(|| format!("{command:?} gave no report"))?;
    let usage = ended.rusage;
    let cpu_time = usage.utime + usage.stime;
    Ok(Finished { wall_time, cpu_time, sha256 })
}

impl Recording {
    /// Returns a function that reads the next strand each time it is called.
    pub fn strands(&self) -> Result<impl FnMut() -> Result<Strand> + use<>> {
        let mut file = BufReader::new(File::open(self.folder.path().join(STRANDS_FILE))?);
        Ok(move || {
            let mut bytes = [0; size_of::<Strand>()];
            file.read_exact(&mut bytes)?;
            Ok(bytemuck::cast(bytes))
        })
    }

    /// The CPU time that no strand holds: the process's exit, and any threads outside a team.
    pub fn unrecorded_nanoseconds(&self) -> u64 {
        (self.process.cpu_time.as_nanos() as u64).saturating_sub(self.summary.cpu_nanoseconds)
    }
}
