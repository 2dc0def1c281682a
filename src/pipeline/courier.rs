//! Handing digits to whoever asked for them, spelled out a little at a time.

use std::ops::{ControlFlow, Range};

use bytemuck::cast_slice_mut;

use super::Seal;
use crate::digits::{Base, Packing};
use crate::radix::Packed;
use crate::store::{Buffer, Limbs};
use crate::system::threads;

/// Few enough to be still in the cache when the sink reads them.
const BLOCK_DIGITS: usize = if cfg!(test) { 1 << 12 } else { 1 << 19 };

/// Digits that are certain, following those of the block before. A job has at least one block.
pub struct DigitBlock<'a> {
    /// The digits before the point.
    pub whole: &'a str,
    /// How many digits after the point came before these.
    pub start: u64,
    /// Lower-case ASCII. They are the sink's to spoil.
    pub digits: &'a mut [u8],
    /// Present if the job is verified; it covers all the digits so far.
    pub seal: Option<Seal>,
}

/// Takes the blocks in order, on some thread of the job's team, and may end the job early.
pub type DigitSink<'a> = dyn FnMut(DigitBlock) -> ControlFlow<()> + Send + 'a;

/// A whole block of the conversion, spelled out.
pub struct Text(Buffer);

impl Text {
    pub fn of(packing: Packing, Packed { digits, words }: &Packed) -> Self {
        let mut text = Buffer::new(digits.len().div_ceil(size_of::<u64>()));
        packing.unpack(words, &mut cast_slice_mut(&mut text)[..digits.len()]);
        Self(text)
    }
}

pub struct Courier<'a> {
    packing: Packing,
    sink: &'a mut DigitSink<'a>,
    /// One is filled while the sink has the other.
    texts: [Vec<u8>; 2],
    is_dismissed: bool,
}

/// The digits of one block, and where their words lie among those of a longer run.
pub struct Cut {
    pub digits: Range<usize>,
    pub words: Range<usize>,
}

/// The blocks into which a run of `digits` is cut.
pub fn cuts(packing: Packing, digits: Range<usize>) -> impl Iterator<Item = Cut> {
    let words = BLOCK_DIGITS / packing.word_digits();
    let each = words * packing.word_digits();
    (0..digits.len().div_ceil(each).max(1)).map(move |index| {
        let (start, first) = (digits.start + index * each, index * words);
        let digits = start..digits.end.min(start + each);
        Cut { words: first..first + packing.words_in(digits.len()), digits }
    })
}

impl<'a> Courier<'a> {
    pub fn new(base: Base, sink: &'a mut DigitSink<'a>) -> Self {
        Self { packing: Packing::new(base), sink, texts: Default::default(), is_dismissed: false }
    }

    /// Whether the sink wants no more.
    pub fn is_dismissed(&self) -> bool {
        self.is_dismissed
    }

    /// Delivers a block that is spelled out already.
    pub fn hand_over(&mut self, whole: &str, digits: Range<usize>, mut text: Text) {
        let (start, text) = (digits.start as u64, &mut cast_slice_mut(&mut text.0)[..digits.len()]);
        self.is_dismissed =
            (self.sink)(DigitBlock { whole, start, digits: text, seal: None }).is_break();
    }

    /// Delivers the `digits` that `words` start with. If they are sealed, each cut has a seal.
    pub fn deliver(
        &mut self,
        whole: &str,
        words: Limbs,
        digits: Range<usize>,
        mut seals: impl Iterator<Item = Seal>,
    ) {
        let Self { packing, sink, texts: [text, next_text], is_dismissed } = self;
        let spell = |cut: Option<Cut>, text: &mut Vec<u8>| {
            let cut = cut?;
            text.resize(cut.digits.len(), 0);
            packing.unpack(&words.slice(cut.words).load(), text);
            Some(cut.digits.start as u64)
        };
        let mut cuts = cuts(*packing, digits);
        let mut next = spell(cuts.next(), text);
        while let Some(start) = next.filter(|_| !*is_dismissed) {
            let (cut, seal) = (cuts.next(), seals.next());
            (*is_dismissed, next) = threads::join(
                cut.is_some(),
                || sink(DigitBlock { whole, start, digits: text, seal }).is_break(),
                || spell(cut, next_text),
            );
            std::mem::swap(text, next_text);
        }
    }
}
