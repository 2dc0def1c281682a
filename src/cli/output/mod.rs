//! Where results go: stdout, a device or pipe, or a regular file that appears whole or not at all.

mod draft;
mod log;
mod patient;
mod target;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};

use self::draft::Draft;
pub use self::log::Log;
use self::patient::Patient;
use self::target::Target;
use super::text;
use crate::system::descriptor;
use crate::system::process::{self, Resource};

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

impl Sink {
    fn writer(&mut self) -> io::Result<Patient<'_>> {
        Ok(Patient(match self {
            Self::Direct(file) => file,
            Self::Draft(draft) => draft.file()?,
        }))
    }
}

impl Output {
    pub fn stdout() -> Result<Self> {
        // The standard library's own handle would search every write for line ends, and would hide
        // that the descriptor is not open for writing.
        let file = descriptor::duplicate_for_writing(libc::STDOUT_FILENO).map_err(stdout_error)?;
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
        let written = self.sink.writer().and_then(|mut writer| writer.write_all(bytes));
        written.with_context(|| cannot_write(&self.name))
    }

    /// For text that comes in many small pieces, and is too long to be gathered first.
    pub fn write_buffered(
        &mut self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let written = self.sink.writer().map(BufWriter::new).and_then(|mut buffer| {
            write(&mut buffer)?;
            buffer.flush()
        });
        written.with_context(|| cannot_write(&self.name))
    }

    /// Whether it appears only when it is finished.
    pub fn is_whole_or_nothing(&self) -> bool {
        matches!(self.sink, Sink::Draft(_))
    }

    /// Whether what is written stays off the screen, which a pipe cannot promise.
    pub fn is_out_of_sight(&self) -> bool {
        match &self.sink {
            Sink::Direct(file) => file.metadata().is_ok_and(|found| found.is_file()),
            Sink::Draft(_) => true,
        }
    }

    /// Whether finishing one would do away with what was written to the other.
    pub fn collides_with(&self, other: &Self) -> bool {
        match (&self.sink, &other.sink) {
            (Sink::Draft(one), Sink::Draft(other)) => one.path() == other.path(),
            (Sink::Draft(draft), Sink::Direct(file)) | (Sink::Direct(file), Sink::Draft(draft)) => {
                draft.would_replace(file)
            }
            (Sink::Direct(_), Sink::Direct(_)) => false,
        }
    }

    /// Fails now if a regular file of so many bytes is sure not to fit.
    pub fn expect(&self, bytes: u64) -> Result<()> {
        let Sink::Draft(draft) = &self.sink else { return Ok(()) };
        let limits = [
            (process::limit(Resource::FileSize), "ulimit -f allows"),
            (draft.free_bytes(), "its disk has room for"),
        ];
        for (limit, source) in limits {
            if let Some(limit) = limit.filter(|&limit| limit < bytes) {
                let (needed, limit) = (text::bytes(bytes), text::bytes(limit));
                bail!("{}: it needs {needed}, but {source} only {limit}", cannot_write(&self.name));
            }
        }
        Ok(())
    }

    /// For a regular file, what has been written to it, from the start.
    pub fn read_back(&mut self) -> Result<Option<&File>> {
        let Sink::Draft(draft) = &mut self.sink else { return Ok(None) };
        draft.rewind().map(Some).with_context(|| cannot_write(&self.name))
    }

    /// Puts a regular file in its place.
    pub fn finish(self) -> Result<()> {
        match self.sink {
            Sink::Direct(_) => Ok(()),
            Sink::Draft(draft) => draft.publish().with_context(|| cannot_write(&self.name)),
        }
    }
}
