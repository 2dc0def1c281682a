//! The bytes of a file, unpacked on the way if it is gzip or in a zip archive.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flate2::read::{DeflateDecoder, MultiGzDecoder};
use zip::{CompressionMethod, ZipArchive};

use super::{ReadError, sniff};

/// Unpacking stops past so many bytes plus so many for each packed byte read. Digits are random:
/// even binary ones, one to a line in UTF-32, do not shrink that much.
pub const FREE_BYTES: u64 = 16 << 20;
pub const MOST_RATIO: u64 = 200;

pub type Bytes = Box<dyn Read + Send>;

/// Bytes that can be read any number of times.
#[derive(Clone)]
pub struct Source {
    pub name: String,
    origin: Origin,
    range: Range<u64>,
    packing: Option<Packing>,
}

#[derive(Clone)]
enum Origin {
    /// Opened only while it is read, since a set may have thousands of files.
    Named(PathBuf),
    Spooled(Arc<File>),
}

#[derive(Clone, Copy)]
enum Packing {
    Gzip,
    Zip { is_deflated: bool, crc: u32 },
}

impl Source {
    /// The file itself, or those in it if it is a zip archive. `-` is stdin.
    pub fn all_in(path: &Path) -> Result<Vec<Self>, ReadError> {
        let origin = match path.to_str() {
            Some("-") => spool(io::stdin().lock())?,
            _ if fs::metadata(path)?.is_file() => Origin::Named(path.to_owned()),
            _ => spool(File::open(path)?)?,
        };
        let range = 0..origin.open()?.metadata()?.len();
        let name = path.to_string_lossy().into_owned();
        let source = Self { name, origin, range, packing: None };
        match sniff::sample(source.read_from(0)?)? {
            start if start.starts_with(GZIP) => {
                Ok(vec![Self { packing: Some(Packing::Gzip), ..source }])
            }
            start if start.starts_with(ZIP) => source.entries(),
            _ => Ok(vec![source]),
        }
    }

    fn entries(&self) -> Result<Vec<Self>, ReadError> {
        let damaged = |cause: String| ReadError::DamagedArchive { kind: "zip", cause };
        let file = self.origin.open()?;
        let mut archive = ZipArchive::new(&*file).map_err(|error| damaged(error.to_string()))?;
        let mut entries = Vec::new();
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).map_err(|error| damaged(error.to_string()))?;
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            if entry.is_dir() || is_hidden(&name) {
                continue;
            }
            let is_deflated = entry.compression() == CompressionMethod::DEFLATE;
            let is_known = is_deflated || entry.compression() == CompressionMethod::STORE;
            let Some(start) = entry.data_start().filter(|_| is_known && !entry.encrypted()) else {
                return Err(damaged(format!("{name} is encrypted, or not packed by deflate")));
            };
            entries.push(Self {
                name,
                origin: self.origin.clone(),
                range: start..start.saturating_add(entry.compressed_size()),
                packing: Some(Packing::Zip { is_deflated, crc: entry.crc32() }),
            });
        }
        Ok(entries)
    }

    /// `None` if it is packed, and so has no length before it is read, nor any way to seek.
    pub fn length(&self) -> Option<u64> {
        self.packing.is_none().then_some(self.range.end)
    }

    pub fn read_from(&self, offset: u64) -> io::Result<Bytes> {
        let taken = Arc::new(AtomicU64::new(0));
        let mut stored = Stored { file: self.origin.open()?, range: self.range.clone(), taken };
        let Some(packing) = self.packing else {
            stored.range.start = offset;
            return Ok(Box::new(stored));
        };
        let taken = Arc::clone(&stored.taken);
        let bytes: Bytes = match packing {
            Packing::Gzip => Box::new(MultiGzDecoder::new(stored)),
            Packing::Zip { is_deflated: true, .. } => Box::new(DeflateDecoder::new(stored)),
            Packing::Zip { .. } => Box::new(stored),
        };
        let mut unpacked = Unpacked { bytes, packing, taken, given: 0, crc: flate2::Crc::new() };
        io::copy(&mut unpacked.by_ref().take(offset), &mut io::sink())?;
        Ok(Box::new(unpacked))
    }
}

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";

/// Such as the `._` files that macOS puts beside others.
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

/// Copies what can be read only once to a nameless temporary file, still packed.
fn spool(mut stream: impl Read) -> Result<Origin, ReadError> {
    let sample = sniff::sample(&mut stream)?;
    if !sample.starts_with(GZIP) && !sample.starts_with(ZIP) {
        sniff::kind(&sample)?;
    }
    let mut copy = || {
        let mut file = tempfile::tempfile()?;
        file.write_all(&sample)?;
        io::copy(&mut stream, &mut file).map(|_| Origin::Spooled(Arc::new(file)))
    };
    copy().map_err(ReadError::Spool)
}

/// A stretch of a file, with an offset of its own.
struct Stored {
    file: Arc<File>,
    range: Range<u64>,
    taken: Arc<AtomicU64>,
}

impl Read for Stored {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let most = self.range.end.saturating_sub(self.range.start).min(buffer.len() as u64);
        let count = self.file.read_at(&mut buffer[..most as usize], self.range.start)?;
        self.range.start += count as u64;
        self.taken.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}

/// Keeps to the limit, and tells a damaged archive from a failing disk.
struct Unpacked {
    bytes: Bytes,
    packing: Packing,
    taken: Arc<AtomicU64>,
    given: u64,
    crc: flate2::Crc,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let kind = if matches!(self.packing, Packing::Gzip) { "gzip" } else { "zip" };
        let damaged = |cause| io::Error::other(ReadError::DamagedArchive { kind, cause });
        let count = match self.bytes.read(buffer) {
            Err(error) if error.raw_os_error().is_none() => return Err(damaged(error.to_string())),
            count => count?,
        };
        self.given += count as u64;
        if self.given > FREE_BYTES + MOST_RATIO * self.taken.load(Relaxed) {
            return Err(io::Error::other(ReadError::Overpacked));
        }
        if let Packing::Zip { crc, .. } = self.packing {
            self.crc.update(&buffer[..count]);
            if count == 0 && !buffer.is_empty() && self.crc.sum() != crc {
                return Err(damaged("its checksum does not match".to_owned()));
            }
        }
        Ok(count)
    }
}
