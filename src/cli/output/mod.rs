//! Where results go: stdout, a device or pipe, or a file or folder that appears whole or not at
//! all.

mod draft;
mod log;
mod set;
mod space;
mod whole;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};

pub use self::log::Log;
pub use self::space::{FileSizes, Space};
pub use self::whole::Intent;
use self::whole::{Shape, Whole};
use super::{exit, text};
use crate::system::fs::{self, Target, Volume};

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
    Whole(Whole),
    /// A device or a named pipe in a rehearsal.
    Unopened,
}

impl Sink {
    fn writer(&mut self) -> io::Result<fs::Writer<'_>> {
        Ok(fs::Writer(match self {
            Self::Direct(file) => file,
            Self::Whole(whole) => whole.file()?,
            Self::Unopened => unreachable!("a rehearsal writes nothing"),
        }))
    }
}

impl Output {
    pub fn stdout() -> Result<Self> {
        // The standard library's own handle would search every write for line ends, and would hide
        // that the descriptor is not open for writing.
        let file = fs::stdout().map_err(stdout_error)?;
        Ok(Self { name: STDOUT.to_owned(), sink: Sink::Direct(file) })
    }

    /// Checks that `path` can be written, so call it before the work. `-` is stdout.
    pub fn open(path: &Path, intent: Intent) -> Result<Self> {
        if path.as_os_str() == "-" {
            return Self::stdout();
        }
        Self::at(path, || {
            Ok(match Target::find(path)? {
                Target::Descriptor(file) => Sink::Direct(file),
                Target::Device(path) if intent == Intent::Rehearse => {
                    fs::check_not_read_only(&path).map(|()| Sink::Unopened)?
                }
                Target::Device(path) => Sink::Direct(fs::open_device(&path)?),
                Target::Regular(path) => Sink::Whole(Whole::new(path, Shape::File, intent)?),
            })
        })
    }

    /// Checks that a folder of `.ycd` blocks can be written at `path`.
    pub fn open_set(path: &Path, intent: Intent) -> Result<Self> {
        Self::at(path, || Whole::new(set::resolve(path)?, Shape::Set, intent).map(Sink::Whole))
    }

    /// Opens the file of `--plot`, for a command that also prints a table.
    pub fn open_plot(path: &Path) -> Result<Self> {
        if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
            return Err(exit::usage("--plot draws only SVG; name a file that ends in .svg"));
        }
        let file = Self::open(path, Intent::Write)?;
        if path.as_os_str() == "-" || file.collides_with(&Self::stdout()?) {
            return Err(exit::usage(
                "--plot names the place where the table goes; name another file",
            ));
        }
        Ok(file)
    }

    fn at(path: &Path, open: impl FnOnce() -> Result<Sink>) -> Result<Self> {
        let name = text::path(path);
        Ok(Self { sink: open().with_context(|| cannot_write(&name))?, name })
    }

    pub fn is_set(&self) -> bool {
        matches!(self.sink, Sink::Whole(Whole { shape: Shape::Set, .. }))
    }

    /// Has what is written from now on go to the next file of a set.
    pub fn begin_block(&mut self, id: u64) -> Result<()> {
        let Sink::Whole(set) = &mut self.sink else { unreachable!("only a set has blocks") };
        set.begin_block(id).with_context(|| cannot_write(&self.name))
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
    pub fn is_atomic(&self) -> bool {
        matches!(self.sink, Sink::Whole(_))
    }

    /// Whether what is written stays off the screen, which a pipe cannot promise.
    pub fn is_out_of_sight(&self) -> bool {
        match &self.sink {
            Sink::Direct(file) => fs::is_regular(file),
            Sink::Whole(_) | Sink::Unopened => true,
        }
    }

    /// Whether finishing one would do away with what was written to the other.
    pub fn collides_with(&self, other: &Self) -> bool {
        match (&self.sink, &other.sink) {
            (Sink::Whole(one), Sink::Whole(other)) => {
                fs::lies_within(&one.path, &other.path) || fs::lies_within(&other.path, &one.path)
            }
            (Sink::Whole(whole), Sink::Direct(file)) | (Sink::Direct(file), Sink::Whole(whole)) => {
                whole.would_replace(file)
            }
            _ => false,
        }
    }

    /// What files of these sizes will take of a file system. A device or a pipe takes nothing.
    pub fn space(&self, sizes: FileSizes) -> Option<Space> {
        match &self.sink {
            Sink::Whole(whole) => Volume::of_path(whole.folder()).map(|volume| Space {
                path: Some(whole.path.clone()),
                bytes: sizes.bytes_on(&volume),
                largest_file_bytes: sizes.largest(),
                reclaimable_bytes: whole.reclaimable_bytes,
                volume,
            }),
            Sink::Direct(file) => {
                let length = file.metadata().ok().filter(|_| fs::is_regular(file))?.len();
                let end = fs::write_offset(file).ok()? + sizes.largest();
                Some(Space {
                    volume: Volume::of_file(file)?,
                    path: None,
                    bytes: end.saturating_sub(length),
                    largest_file_bytes: end,
                    reclaimable_bytes: 0,
                })
            }
            Sink::Unopened => None,
        }
    }

    /// Fails now if files of these sizes are sure not to fit.
    pub fn check_space(&self, sizes: FileSizes) -> Result<()> {
        match self.space(sizes).and_then(|space| space.shortfall()) {
            Some(shortfall) => bail!("{}: {shortfall}", cannot_write(&self.name)),
            None => Ok(()),
        }
    }

    /// What has been written to the current file of a draft, from its start.
    ///
    /// It is synced first, so that a failed write shows as one. Reading then sees the kernel's
    /// copy.
    pub fn read_back(&mut self) -> Result<Option<&File>> {
        let Sink::Whole(whole) = &self.sink else { return Ok(None) };
        let Some(mut file) = whole.current_file() else { return Ok(None) };
        let rewound = fs::sync(file).and_then(|()| file.rewind());
        rewound.map(|()| Some(file)).with_context(|| cannot_write(&self.name))
    }

    /// Returns once what was written through a descriptor is on the disk, if it goes to one. A
    /// draft needs no such call, since finishing syncs it.
    pub fn sync(&mut self) -> Result<()> {
        let Sink::Direct(file) = &self.sink else { return Ok(()) };
        fs::sync_inherited(file).with_context(|| cannot_write(&self.name))
    }

    /// Puts a draft in its place.
    pub fn finish(self) -> Result<()> {
        let finished = match self.sink {
            Sink::Direct(file) => fs::close(file).map_err(Into::into),
            Sink::Whole(whole) => whole.publish(),
            Sink::Unopened => Ok(()),
        };
        finished.with_context(|| cannot_write(&self.name))
    }
}
