//! The bytes of a file, unpacked on the way if it is compressed or in a zip archive.

use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use zip::ZipArchive;

use super::error::{ReadError, Result};
pub use super::unpack::Bytes;
use super::unpack::{Codec, Compression};
use crate::system::fs::{must_be_opened_once, read_at};

/// How much of a file's start is read to tell what kind it is.
pub const SAMPLE_BYTES: usize = 4096;
const ZIP: &[u8] = b"PK\x03\x04";

/// Refuses a pipe by its first bytes, before the rest, which may be endless, is copied.
pub type Vet = fn(&[u8]) -> Result<()>;

/// Bytes that can be read any number of times.
#[derive(Clone)]
pub struct Source {
    pub name: String,
    origin: Origin,
    range: Range<u64>,
    compression: Option<Compression>,
}

#[derive(Clone)]
enum Origin {
    /// Opened only while it is read, since a set may have thousands of files.
    Named(PathBuf),
    /// A nameless temporary file.
    Spooled(Arc<File>),
}

impl Source {
    /// The file itself, or those in it if it is a zip archive. `-` is stdin.
    pub fn all_in(path: &Path, vet: Vet) -> Result<Vec<Self>> {
        let origin = match path.to_str() {
            Some("-") => spool_pipe(io::stdin().lock(), vet)?,
            _ if !must_be_opened_once(path) && fs::metadata(path)?.is_file() => {
                Origin::Named(path.to_owned())
            }
            _ => spool_pipe(File::open(path)?, vet)?,
        };
        let source = Self::whole(path.to_string_lossy().into_owned(), origin)?;
        match source.sample()? {
            start if start.starts_with(ZIP) => source.entries(),
            start => Ok(vec![Self {
                compression: Codec::of_file(&start).map(Compression::file),
                ..source
            }]),
        }
    }

    fn whole(name: String, origin: Origin) -> io::Result<Self> {
        let range = 0..origin.open()?.metadata()?.len();
        Ok(Self { name, origin, range, compression: None })
    }

    /// A source of the same name that holds `bytes` instead.
    pub fn replaced_by(&self, bytes: &[u8]) -> Result<Self> {
        Ok(Self::whole(self.name.clone(), spool(bytes)?)?)
    }

    fn entries(&self) -> Result<Vec<Self>> {
        let damaged = |cause: String| ReadError::DamagedArchive { kind: "zip", cause };
        let file = self.origin.open()?;
        let mut archive = ZipArchive::new(&*file).map_err(|error| damaged(error.to_string()))?;
        // Only the last of them would be listed, and another program may unpack the first.
        if archive.has_duplicate_names() {
            return Err(ReadError::NotOneFile("two files of one name".to_owned()));
        }
        let mut entries = Vec::new();
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).map_err(|error| damaged(error.to_string()))?;
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            if entry.is_dir() || is_hidden(&name) {
                continue;
            }
            let compression = Compression::entry(entry.compression(), entry.crc32());
            let is_readable = compression.is_some() && !entry.encrypted();
            let Some(start) = entry.data_start().filter(|_| is_readable) else {
                return Err(damaged(format!("{name} is encrypted, or packed in an unknown way")));
            };
            let range = start..start.saturating_add(entry.compressed_size());
            entries.push(Self { name, origin: self.origin.clone(), range, compression });
        }
        Ok(entries)
    }

    /// The length in bytes. It is `None` for a compressed source, which has no known length until
    /// it is read, and cannot seek.
    pub fn length(&self) -> Option<u64> {
        self.compression.is_none().then_some(self.range.end)
    }

    /// Whether it is a regular file as it lies on the disk, and not unpacked or copied from a pipe.
    pub fn is_plain_file(&self) -> bool {
        self.compression.is_none() && matches!(self.origin, Origin::Named(_))
    }

    /// The first [`SAMPLE_BYTES`].
    pub fn sample(&self) -> io::Result<Vec<u8>> {
        self.bytes_at(0, SAMPLE_BYTES)
    }

    /// Reads `count` bytes from `offset` on, or fewer if the source ends first.
    pub fn bytes_at(&self, offset: u64, count: usize) -> io::Result<Vec<u8>> {
        first_bytes(self.read_from(offset)?, count)
    }

    pub fn read_from(&self, offset: u64) -> io::Result<Bytes> {
        let mut stored = Stored { file: self.origin.open()?, range: self.range.clone() };
        let Some(compression) = self.compression else {
            stored.range.start = offset;
            return Ok(Box::new(stored));
        };
        let mut unpacked = compression.unpack(Box::new(stored));
        io::copy(&mut unpacked.by_ref().take(offset), &mut io::sink())?;
        Ok(unpacked)
    }
}

/// Whether a file is hidden, as are the `._` files that macOS puts beside others.
pub fn is_hidden(name: &str) -> bool {
    name.rsplit('/').next().is_some_and(|name| name.starts_with('.'))
}

impl Origin {
    fn open(&self) -> io::Result<Arc<File>> {
        match self {
            Self::Named(path) => File::open(path).map(Arc::new),
            Self::Spooled(file) => Ok(Arc::clone(file)),
        }
    }
}

fn first_bytes(stream: impl Read, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(count as u64).read_to_end(&mut bytes).map(|_| bytes)
}

/// Copies what can be read only once to a temporary file, still packed.
fn spool_pipe(mut pipe: impl Read, vet: Vet) -> Result<Origin> {
    let sample = first_bytes(&mut pipe, SAMPLE_BYTES)?;
    if Codec::of_file(&sample).is_none() && !sample.starts_with(ZIP) {
        vet(&sample)?;
    }
    spool(sample.chain(pipe))
}

fn spool(mut stream: impl Read) -> Result<Origin> {
    let mut file = tempfile::tempfile().map_err(ReadError::Spool)?;
    io::copy(&mut stream, &mut file).map_err(ReadError::Spool)?;
    Ok(Origin::Spooled(Arc::new(file)))
}

/// A stretch of a file, with an offset of its own.
struct Stored {
    file: Arc<File>,
    range: Range<u64>,
}

impl Read for Stored {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let most = self.range.end.saturating_sub(self.range.start).min(buffer.len() as u64);
        let count = read_at(&self.file, &mut buffer[..most as usize], self.range.start)?;
        self.range.start += count as u64;
        Ok(count)
    }
}
