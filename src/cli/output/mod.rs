//! Where results go: stdout, a device or pipe, or a regular file that appears whole or not at all.

mod draft;
mod target;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::path::Path;

use anyhow::{Context, Result};

use self::draft::Draft;
use self::target::Target;
use super::text;
use crate::system::process;

const STDOUT: &str = "stdout";

/// Writes `text` to stdout at once. Unlike `print!`, it fails without a panic.
pub fn print(text: impl Display) -> Result<()> {
    Output::stdout()?.write(text.to_string().as_bytes())
}

/// Writes `value` to stdout at once, as one line of JSON.
pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(json_line(value)?)
}

pub fn json_line(value: &impl serde::Serialize) -> Result<String> {
    Ok(serde_json::to_string(value)? + "\n")
}

pub fn stdout_error(error: io::Error) -> anyhow::Error {
    anyhow::Error::from(error).context(cannot_write(STDOUT))
}

fn cannot_write(name: &str) -> String {
    format!("cannot write to {name}")
}

/// An unbuffered destination. Dropped before [`Output::finish`], or ended by a signal, it leaves a
/// regular file as it was.
pub struct Output {
    name: String,
    sink: Sink,
}

enum Sink {
    Direct(File),
    Draft(Draft),
}

impl Output {
    pub fn stdout() -> Result<Self> {
        let file = stdout_file().map_err(stdout_error)?;
        Ok(Self { name: STDOUT.to_owned(), sink: Sink::Direct(file) })
    }

    /// Checks that `path` can be written, so call it before the work. `-` is stdout.
    pub fn open(path: &Path) -> Result<Self> {
        if path.as_os_str() == "-" {
            return Self::stdout();
        }
        let name = text::path(path);
        let sink = Target::find(path).and_then(|target| match target {
            Target::Stream(file) => Ok(Sink::Direct(file)),
            Target::Regular(path) => Draft::new(path).map(Sink::Draft),
        });
        Ok(Self { sink: sink.with_context(|| cannot_write(&name))?, name })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.sink {
            Sink::Direct(file) => file.write_all(bytes),
            Sink::Draft(draft) => draft.file().and_then(|file| file.write_all(bytes)),
        };
        written.with_context(|| cannot_write(&self.name))
    }

    /// Puts a regular file in its place.
    pub fn finish(self) -> Result<()> {
        match self.sink {
            Sink::Direct(_) => Ok(()),
            Sink::Draft(draft) => draft.publish().with_context(|| cannot_write(&self.name)),
        }
    }
}

/// The standard library's own handle would search every write for line ends, and would hide that
/// the descriptor is not open for writing.
fn stdout_file() -> io::Result<File> {
    if process::started_without_stdout() {
        return Err(io::Error::other("it is closed"));
    }
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}
