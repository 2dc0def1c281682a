//! A work folder for one test, and what it holds.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::support::{Finished, Run, pi_fraction, pidigits, scratch_folder};

/// A work folder, which does not exist at first, in a folder for other files.
pub struct WorkArea(tempfile::TempDir);

impl WorkArea {
    pub fn new() -> Self {
        Self(scratch_folder())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// It takes every chance of a checkpoint.
    pub fn command(&self, line: &str) -> Command {
        let mut command = pidigits(&format!("{line} --work-dir work --checkpoint-every 0"));
        command.current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Finished {
        self.command(line).run()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = self.path("work").read_dir().into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Those that hold work.
    pub fn pieces(&self) -> Vec<String> {
        let is_piece =
            |name: &String| ![".lock", ".index", ".draft"].iter().any(|it| name.ends_with(it));
        self.names().into_iter().filter(is_piece).collect()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path("work").join(name)
    }

    pub fn contents(&self) -> BTreeMap<String, Vec<u8>> {
        self.names()
            .into_iter()
            .map(|name| (name.clone(), fs::read(self.file(&name)).unwrap()))
            .collect()
    }
}

pub fn decimals(count: usize) -> String {
    format!("3.{}\n", pi_fraction(count, 10))
}
