//! One run of the binary: for real, or with its tasks recorded.

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::process::Command;

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::measure::{self, Measurement};
use crate::model::format::{FOLDER_VARIABLE, RecordingSummary, STRANDS_FILE, SUMMARY_FILE, Strand};

/// A whole process that computes decimals, hashes them, and writes them to a file.
pub struct Job<'a> {
    pub algorithm: &'a str,
    pub digits: u64,
    pub flags: &'a [String],
}

pub struct Recording {
    folder: TempDir,
    pub summary: RecordingSummary,
    pub process: Measurement,
}

impl Job<'_> {
    pub fn run(&self, threads: usize) -> Result<Measurement> {
        measure::run(self.command(threads).env_remove(FOLDER_VARIABLE), 0)
    }

    pub fn record(&self, threads: usize) -> Result<Recording> {
        let folder = tempfile::tempdir()?;
        let process = measure::run(self.command(threads).env(FOLDER_VARIABLE, folder.path()), 0)?;
        let summary = fs::read(folder.path().join(SUMMARY_FILE)).context("nothing was recorded")?;
        Ok(Recording { folder, summary: serde_json::from_slice(&summary)?, process })
    }

    fn command(&self, threads: usize) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pidigits"));
        command.args([self.algorithm, "-d", &self.digits.to_string()]);
        // Asking for a report has the process hash its digits.
        command.args(["--threads", &threads.to_string(), "--report", "/dev/stderr"]);
        // Cargo puts its folders into this variable, and searching them would slow the start.
        command.args(self.flags).env_remove("LD_LIBRARY_PATH");
        command
    }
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
        ((1e9 * self.process.cpu_seconds) as u64).saturating_sub(self.summary.cpu_nanoseconds)
    }
}
