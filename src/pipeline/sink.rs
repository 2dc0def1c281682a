//! How digits travel from their source to the caller: in blocks, in order, into sinks.
//!
//! Inside the pipeline the digits are packed, as many to a word as fit. A [`PackedSink`] takes them
//! in that form, and may pass them on to another. The caller's [`DigitSink`] gets them as ASCII.

use std::ops::{ControlFlow, Range};

use bytemuck::cast_slice_mut;

use crate::digits::{DigitHash, Packing};
use crate::error::Error;
use crate::radix::InDoubt;
use crate::store::{Buffer, Limbs};
use crate::system::threads;

/// The caller's end of the pipeline. It takes the blocks in order, on any thread of the job's team,
/// and may end the job early by returning `Break`. Every job has at least one block.
pub type DigitSink<'a> = dyn FnMut(DigitBlock) -> ControlFlow<()> + Send + 'a;

/// Consecutive digits of π, all of them certain.
pub struct DigitBlock<'a> {
    /// The digits before the point.
    pub whole: &'a str,
    /// How many digits after the point come before these.
    pub start: u64,
    /// The digits, in lower-case ASCII. The sink may overwrite them.
    pub digits: &'a mut [u8],
    /// In a verified job, the hash that all the digits from `whole` to the end of this block had
    /// when they passed their check. With it, a sink can make sure that none has changed since.
    pub checked_hash: Option<DigitHash>,
}

/// A stage of the pipeline that takes packed digits.
pub trait PackedSink: Send {
    /// Returns how many digits the sink has already, from checkpoints or from an attempt that ended
    /// in doubt. The source calls this before each conversion, and then skips so many digits.
    /// `whole` is the digits before the point.
    fn resume(&mut self, whole: &str) -> Result<usize, Halt>;

    /// Takes the digits that follow those that the sink has.
    fn write(&mut self, block: &mut PackedBlock) -> Result<(), Halt>;
}

/// Consecutive digits of π, all of them certain, packed in words.
pub struct PackedBlock<'a> {
    /// The digits before the point.
    pub whole: &'a str,
    /// Which digits these are. The first after the point is digit 0.
    pub range: Range<usize>,
    /// The digits, in memory or in a scratch file.
    pub words: Limbs<'a>,
    /// The same digits in ASCII, if they have been spelled out already.
    pub ascii: Option<Ascii>,
    /// If the digits have been checked, the [`DigitBlock::checked_hash`] of each of their chunks.
    pub checked_hashes: &'a [DigitHash],
}

/// The most digits that are spelled out at a time: few enough to be still in the cache when the
/// caller's sink reads them.
const CHUNK_DIGITS: usize = if cfg!(test) { 1 << 12 } else { 1 << 19 };

impl<'a> PackedBlock<'a> {
    pub fn new(whole: &'a str, range: Range<usize>, words: Limbs<'a>) -> Self {
        Self { whole, range, words, ascii: None, checked_hashes: &[] }
    }

    /// Cuts the block, between words, into chunks of at most [`CHUNK_DIGITS`] digits. An empty
    /// block has one empty chunk.
    pub fn chunks(&self, packing: Packing) -> impl Iterator<Item = Self> + use<'a> {
        let Self { whole, range: Range { start, end }, words, .. } = *self;
        let chunk_words = CHUNK_DIGITS / packing.word_digits();
        (0..words.len().max(1)).step_by(chunk_words).map(move |first| {
            let digit_at = |word| end.min(start + word * packing.word_digits());
            let past = first + chunk_words;
            Self::new(whole, digit_at(first)..digit_at(past), words.within(first..past))
        })
    }
}

/// Digits that are spelled out in lower-case ASCII.
pub struct Ascii {
    /// Which digits these are.
    pub range: Range<usize>,
    buffer: Buffer,
}

impl Ascii {
    /// Spells out the digits in `range`, which are packed in `words`.
    pub fn new(packing: Packing, range: Range<usize>, words: &[u64]) -> Self {
        let buffer = Buffer::new(range.len().div_ceil(size_of::<u64>()));
        let mut ascii = Self { range, buffer };
        packing.unpack(words, ascii.bytes());
        ascii
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        &mut cast_slice_mut(&mut self.buffer)[..self.range.len()]
    }
}

/// Why the blocks stopped flowing before the last.
#[derive(Debug)]
pub enum Halt {
    /// The next digits need π at a higher precision.
    InDoubt,
    /// The caller's sink wants no more digits.
    SinkClosed,
    Failed(Error),
}

impl From<InDoubt> for Halt {
    fn from(_: InDoubt) -> Self {
        Self::InDoubt
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Passes the `items` to `consume` in order, until that halts. A team of several threads makes each
/// item while the one before is consumed, so two items are in memory at once.
pub fn for_each_overlapped<T: Send>(
    mut items: impl Iterator<Item = T> + Send,
    mut consume: impl FnMut(T) -> Result<(), Halt> + Send,
) -> Result<(), Halt> {
    if threads::team_size() == 1 {
        return items.try_for_each(consume);
    }
    let mut next = items.next();
    while let Some(item) = next {
        let consumed;
        (consumed, next) = threads::join(true, || consume(item), || items.next());
        consumed?;
    }
    Ok(())
}
