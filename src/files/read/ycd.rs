//! y-cruncher's `.ycd`: a text header, a NUL, then little-endian words of 19 decimal or 16 hex
//! digits. A file is one block of a set, and whatever follows its last digit is junk.

use std::fs::File;
use std::io::Read;

use super::{Base, Contents, Hints, Place, ReadError, Run, STRAY, Spot, at, sniff};

const WORD_BYTES: usize = 8;
const WORDS_PER_RUN: usize = 4096;

#[derive(Clone, Copy)]
pub struct Block {
    base: Base,
    first: u64,
    digits: u64,
    /// The offset of the first word.
    start: u64,
}

impl Block {
    pub fn survey(file: &File, hints: Hints) -> Result<Self, ReadError> {
        let block = Self::parse(&sniff::sample(at(file, 0)?)?)?;
        if hints.base.is_some_and(|base| base != block.base) {
            return Err(ReadError::YcdContradicts("--base"));
        }
        if hints.from.is_some_and(|from| from != block.first) {
            return Err(ReadError::YcdContradicts("--from"));
        }
        let words = file.metadata()?.len().saturating_sub(block.start) / WORD_BYTES as u64;
        let held = words.saturating_mul(block.word_digits() as u64);
        if held < block.digits {
            return Err(ReadError::YcdTruncated { promised: block.digits, held });
        }
        Ok(block)
    }

    fn parse(sample: &[u8]) -> Result<Self, ReadError> {
        let end = memchr::memchr(0, sample).ok_or(ReadError::YcdField("end"))?;
        let header = String::from_utf8_lossy(&sample[..end]);
        if !header.trim_end().ends_with("EndHeader") {
            return Err(ReadError::YcdField("end"));
        }
        let field = |name: &'static str| {
            let value = header.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
            value
                .and_then(|value| value.trim().parse::<u64>().ok())
                .ok_or(ReadError::YcdField(name))
        };
        let base = match field("Base")? {
            10 => Base::DECIMAL,
            16 => Base::HEX,
            _ => return Err(ReadError::YcdField("Base")),
        };
        let size = field("Blocksize")?;
        if size == 0 {
            return Err(ReadError::YcdField("Blocksize"));
        }
        let block_end = field("BlockID")?.checked_add(1).and_then(|count| count.checked_mul(size));
        let before = block_end.ok_or(ReadError::YcdField("BlockID"))? - size;
        let digits = match field("TotalDigits")? {
            0 => size,
            total if total > before => size.min(total - before),
            _ => return Err(ReadError::YcdField("TotalDigits")),
        };
        Ok(Self { base, first: before + 1, digits, start: end as u64 + 1 })
    }

    pub fn contents(self) -> Contents {
        let Self { base, first, digits, .. } = self;
        Contents {
            base,
            first,
            digits,
            has_whole: false,
            recognised: true,
            header: None,
            label: None,
            footer: None,
        }
    }

    fn word_digits(self) -> usize {
        if self.base == Base::HEX { 16 } else { 19 }
    }

    pub fn scan(self, file: &File, visit: &mut impl FnMut(&Run)) -> Result<(), ReadError> {
        let mut file = at(file, self.start)?;
        let width = self.word_digits();
        let mut words = vec![[0; WORD_BYTES]; WORDS_PER_RUN];
        let mut digits = vec![0; WORDS_PER_RUN * width];
        let (mut offset, mut left) = (self.start, self.digits);
        while left > 0 {
            let count = left.min(digits.len() as u64) as usize;
            let words = &mut words[..count.div_ceil(width)];
            file.read_exact(words.as_flattened_mut())?;
            let unpack = if self.base == Base::HEX { unpack::<16> } else { unpack::<10> };
            for (word, digits) in words.iter().zip(digits.chunks_mut(width)) {
                unpack(u64::from_le_bytes(*word), digits);
            }
            let locate = |index: usize| Spot {
                place: Place::Packed { byte: offset + (index / width * WORD_BYTES) as u64 },
                character: digits[index].into(),
            };
            visit(&Run { whole: &[], fraction: &digits[..count], locate: &locate });
            offset += (words.len() * WORD_BYTES) as u64;
            left -= count as u64;
        }
        Ok(())
    }
}

/// A word too large for its digits is damaged, and none of them can be trusted.
fn unpack<const BASE: u64>(mut word: u64, digits: &mut [u8]) {
    for digit in digits.iter_mut().rev() {
        *digit = b"0123456789abcdef"[(word % BASE) as usize];
        word /= BASE;
    }
    if word != 0 {
        digits.fill(STRAY);
    }
}
