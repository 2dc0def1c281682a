//! The contents of a piece: a stream of fields, cut into blocks that each end with a checksum.
//!
//! Each checksum is seeded with the one before, and only the last block is short, so no block can
//! be lost, moved or added unnoticed. Nothing is handed out before its block has been checked.
//!
//! Numbers are filled and visited by closures that cannot fail. So a [`Writer`] or a [`Reader`]
//! keeps its first error to the end, and from then on writes nothing, or reads zeros.

use std::io::{self, Read};

use bytemuck::{cast_slice, cast_slice_mut};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64_with_seed};

use super::Part;
use super::disk::NewFile;

const BLOCK_BYTES: usize = 256 << 10;
const CHECKSUM_BYTES: usize = 8;
/// An upper bound on the header and checksum bytes of a piece that fits in one block.
pub const PIECE_HEAD_BYTES: u64 = 512;

const _: () = assert!(cfg!(target_endian = "little"), "limbs are stored as they lie in memory");

/// Whether a piece passed a check against hardware faults before it was stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checked {
    No,
    Yes,
}

impl From<bool> for Checked {
    fn from(is_checked: bool) -> Self {
        if is_checked { Self::Yes } else { Self::No }
    }
}

/// Who made a piece, and how.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub host: String,
    pub part: Option<Part>,
    pub checked: Checked,
}

impl Origin {
    /// Writes the header with which every piece starts. It includes the file's `name`, so that a
    /// renamed piece cannot pass for another.
    pub(super) fn write(&self, name: &str, writer: &mut Writer) {
        writer.bytes(format!("{name}\n").as_bytes());
        writer.text(&self.host);
        writer.word(self.part.map_or(0, Part::number));
        writer.word(self.part.map_or(0, Part::count));
        writer.word((self.checked == Checked::Yes).into());
    }

    pub(super) fn read(name: &str, reader: &mut Reader) -> Option<Self> {
        let mut found = vec![0; name.len() + 1];
        reader.bytes(&mut found);
        (found == format!("{name}\n").as_bytes()).then_some(())?;
        let host = reader.text()?;
        let part = Part::new(reader.word(), reader.word()).ok();
        Some(Self { host, part, checked: (reader.word() == 1).into() })
    }
}

pub struct Writer {
    /// The file being written, or its first error. It is `None` if only the digest is wanted.
    sink: Option<io::Result<Box<dyn NewFile>>>,
    block: Vec<u8>,
    checksum: u64,
    /// The running hash of the fields written after the header.
    digest: Xxh3Default,
    written: u64,
}

/// A hash of the fields that `write` gives, to be compared with [`Writer::digest`].
pub fn digest(write: impl FnOnce(&mut Writer)) -> u64 {
    let mut writer = Writer::new(None);
    write(&mut writer);
    writer.digest()
}

/// The two words of a 128-bit hash of the fields that `write` gives, the low one first.
pub(super) fn wide_digest(write: impl FnOnce(&mut Writer)) -> [u64; 2] {
    let mut writer = Writer::new(None);
    write(&mut writer);
    let digest = writer.digest.digest128();
    [digest as u64, (digest >> 64) as u64]
}

impl Writer {
    pub(super) fn new(sink: Option<Box<dyn NewFile>>) -> Self {
        let (block, digest) = Default::default();
        Self { sink: sink.map(Ok), block, checksum: 0, digest, written: 0 }
    }

    pub fn word(&mut self, word: u64) {
        self.words(&[word]);
    }

    pub fn words(&mut self, words: &[u64]) {
        self.bytes(cast_slice(words));
    }

    /// Writes the text's length in bytes, and then its bytes.
    pub fn text(&mut self, text: &str) {
        self.word(text.len() as u64);
        self.bytes(text.as_bytes());
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        if self.sink.is_none() {
            return self.digest.update(bytes);
        }
        let mut rest = bytes;
        while !rest.is_empty() && matches!(self.sink, Some(Ok(_))) {
            let (start, room) = (self.block.len(), BLOCK_BYTES - self.block.len());
            self.block.extend(rest.split_off(..room.min(rest.len())).unwrap_or_default());
            self.digest.update(&self.block[start..]);
            if self.block.len() == BLOCK_BYTES {
                self.end_block();
            }
        }
    }

    /// A hash of the fields so far, as they went to the disk.
    pub fn digest(&self) -> u64 {
        self.digest.digest()
    }

    pub(super) fn end_head(&mut self) {
        self.digest.reset();
    }

    fn end_block(&mut self) {
        self.checksum = xxh3_64_with_seed(&self.block, self.checksum);
        self.block.extend(self.checksum.to_le_bytes());
        if let Some(Ok(sink)) = &mut self.sink {
            match sink.append(&self.block) {
                Ok(()) => self.written += self.block.len() as u64,
                Err(error) => self.sink = Some(Err(error)),
            }
        }
        self.block.clear();
    }

    /// Returns the size of the file, which is now safe on the disk.
    pub(super) fn finish(mut self) -> io::Result<u64> {
        self.end_block();
        self.sink.map_or(Ok(()), |sink| sink?.sync())?;
        Ok(self.written)
    }
}

/// Why a piece could not be read.
#[derive(Debug)]
pub(super) enum Unreadable {
    Damaged,
    Disk(io::Error),
}

pub struct Reader {
    source: Box<dyn Read + Send>,
    /// The bytes of the file that are still to be read.
    unread: u64,
    block: Vec<u8>,
    taken: usize,
    checksum: u64,
    failure: Option<Unreadable>,
}

impl Reader {
    pub(super) fn new(source: Box<dyn Read + Send>, size: u64) -> Self {
        let last_block = size % (BLOCK_BYTES + CHECKSUM_BYTES) as u64;
        let failure = (last_block < CHECKSUM_BYTES as u64).then_some(Unreadable::Damaged);
        Self { source, unread: size, block: Vec::new(), taken: 0, checksum: 0, failure }
    }

    pub fn word(&mut self) -> u64 {
        let mut word = [0];
        self.words(&mut word);
        word[0]
    }

    pub fn words(&mut self, out: &mut [u64]) {
        self.bytes(cast_slice_mut(out));
    }

    /// Reads a count of items of `item_bytes` each. Returns `None` if the rest of the file is too
    /// short for so many, so that a bad count cannot cause a huge allocation.
    pub fn length(&mut self, item_bytes: u64) -> Option<usize> {
        let length = self.word();
        let left = self.unread + (self.block.len() - self.taken) as u64;
        (self.failure.is_none() && length <= left / item_bytes).then_some(length as usize)
    }

    pub fn text(&mut self) -> Option<String> {
        let mut bytes = vec![0; self.length(1)?];
        self.bytes(&mut bytes);
        String::from_utf8(bytes).ok()
    }

    pub fn bytes(&mut self, mut out: &mut [u8]) {
        while !out.is_empty() && self.failure.is_none() {
            let count = out.len().min(self.block.len() - self.taken);
            let filled = out.split_off_mut(..count).unwrap_or_default();
            filled.copy_from_slice(&self.block[self.taken..][..count]);
            self.taken += count;
            if !out.is_empty() {
                self.failure = self.next_block().err();
            }
        }
        out.fill(0);
    }

    /// Whether everything read so far passed its checksums. A failed read yields zeros, so ask this
    /// before acting on data while the piece is still being read.
    pub fn is_sound(&self) -> bool {
        self.failure.is_none()
    }

    fn next_block(&mut self) -> Result<(), Unreadable> {
        let size = self.unread.min((BLOCK_BYTES + CHECKSUM_BYTES) as u64) as usize;
        self.taken = 0;
        self.block.resize(size, 0);
        self.source.read_exact(&mut self.block).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Unreadable::Damaged,
            _ => Unreadable::Disk(error),
        })?;
        self.unread -= size as u64;
        let (fields, stored) = self.block.split_last_chunk().ok_or(Unreadable::Damaged)?;
        self.checksum = xxh3_64_with_seed(fields, self.checksum);
        if self.checksum != u64::from_le_bytes(*stored) {
            return Err(Unreadable::Damaged);
        }
        self.block.truncate(size - CHECKSUM_BYTES);
        Ok(())
    }

    pub(super) fn unread(&self) -> u64 {
        self.unread
    }

    /// Fails if a field is left over. The last block may be empty, and so not yet checked.
    pub(super) fn expect_end(&mut self) {
        if self.failure.is_none() && self.taken == self.block.len() && self.unread > 0 {
            self.failure = self.next_block().err();
        }
        if self.taken < self.block.len() || self.unread > 0 {
            self.failure.get_or_insert(Unreadable::Damaged);
        }
    }

    pub(super) fn into_failure(self) -> Option<Unreadable> {
        self.failure
    }
}
