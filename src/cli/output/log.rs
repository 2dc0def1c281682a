//! A file that grows line by line, and has to outlast a crash of the machine.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};

use super::cannot_write;
use crate::cli::text;
use crate::system::fs::{self, Target};

pub struct Log {
    name: String,
    file: File,
}

impl Log {
    pub fn open(path: &Path) -> Result<Self> {
        let name = text::path(path);
        let file = Target::find(path).and_then(|target| match target {
            Target::Descriptor(file) => Ok(file),
            Target::Device(path) => fs::open_device(&path),
            Target::Regular(path) => open_to_append(&path),
        });
        Ok(Self { file: file.with_context(|| cannot_write(&name))?, name })
    }

    /// Returns once the lines are on the disk, if they go to one.
    pub fn append(&mut self, lines: &str) -> Result<()> {
        if lines.is_empty() {
            return Ok(());
        }
        let written = fs::Writer(&self.file).write_all(lines.as_bytes());
        written.and_then(|()| self.sync()).with_context(|| cannot_write(&self.name))
    }

    fn sync(&self) -> io::Result<()> {
        if fs::is_regular(&self.file) { fs::sync(&self.file) } else { Ok(()) }
    }
}

fn open_to_append(path: &Path) -> io::Result<File> {
    let file = fs::open_no_follow(File::options().append(true).create(true), path)?;
    path.parent().map_or(Ok(()), fs::sync_folder)?;
    Ok(file)
}
