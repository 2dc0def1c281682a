//! y-cruncher's `.ycd`: a text header, a NUL, then little-endian words of 19 decimal or 16 hex
//! digits. A file is one block of a set, and whatever follows its last digit is junk.

use std::fmt;

use crate::digits::{Base, write_19_decimals};

pub const SIGNATURE: &str = "#Compressed Digit File";
pub const WORD_BYTES: usize = 8;
/// y-cruncher's own reader refuses smaller blocks.
pub const LEAST_BLOCK_SIZE: u64 = 100;
/// The digits after the point that a header shows.
pub const SHOWN_DIGITS: u64 = 50;
/// Stands for each digit of a word that is too large to be digits.
pub const DAMAGED: u8 = b'?';

const VERSIONS: [&str; 2] = ["1.1.0", "1.0.0"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub base: Base,
    /// The start of the constant, as in `3.14159`, whichever block this is.
    pub first_digits: String,
    pub block_size: u64,
    pub id: u64,
    /// How many digits this block has: from 1 to `block_size`.
    pub digits: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum BadHeader {
    #[error("its .ycd header has no usable {0}")]
    Field(&'static str),
    #[error("its .ycd FileVersion is {0}, and only 1.0.0 and 1.1.0 are known")]
    Version(String),
}

impl Header {
    /// The header at the start of `bytes`, and its length.
    pub fn parse(bytes: &[u8]) -> Result<(Self, u64), BadHeader> {
        let end = memchr::memchr(0, bytes).ok_or(BadHeader::Field("end"))?;
        let header = String::from_utf8_lossy(&bytes[..end]);
        if !header.trim_end().ends_with("EndHeader") {
            return Err(BadHeader::Field("end"));
        }
        let field = |name: &'static str| {
            let values = header.lines().filter_map(|it| it.strip_prefix(name)?.strip_prefix(':'));
            match values.collect::<Vec<_>>()[..] {
                [value] => Ok(value.trim()),
                _ => Err(BadHeader::Field(name)),
            }
        };
        let number = |name| field(name)?.parse::<u64>().map_err(|_| BadHeader::Field(name));
        let version = field("FileVersion")?;
        if !VERSIONS.contains(&version) {
            return Err(BadHeader::Version(version.to_owned()));
        }
        let base = Base::new(number("Base")?).ok().filter(|&base| has_base(base));
        let base = base.ok_or(BadHeader::Field("Base"))?;
        let first_digits = field("FirstDigits")?.to_ascii_lowercase();
        let is_digits = |it: &str| !it.is_empty() && it.chars().all(|it| it.is_digit(base.get()));
        if !first_digits.split_once('.').is_some_and(|it| is_digits(it.0) && is_digits(it.1)) {
            return Err(BadHeader::Field("FirstDigits"));
        }
        let (block_size, id) = (number("Blocksize")?, number("BlockID")?);
        if block_size == 0 {
            return Err(BadHeader::Field("Blocksize"));
        }
        let block_end = id.checked_add(1).and_then(|count| count.checked_mul(block_size));
        let before = block_end.ok_or(BadHeader::Field("BlockID"))? - block_size;
        let digits = match number("TotalDigits")? {
            0 => block_size,
            total if total > before => block_size.min(total - before),
            _ => return Err(BadHeader::Field("TotalDigits")),
        };
        Ok((Self { base, first_digits, block_size, id, digits }, end as u64 + 1))
    }

    /// The position of the block's first digit.
    pub fn first(&self) -> u64 {
        self.id * self.block_size + 1
    }

    pub fn last(&self) -> u64 {
        self.first() - 1 + self.digits
    }

    /// The bytes that follow the header.
    pub fn body_bytes(&self) -> u64 {
        self.digits.div_ceil(word_digits(self.base) as u64) * WORD_BYTES as u64
    }
}

/// The header as y-cruncher writes it, with the NUL that ends it.
impl fmt::Display for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { base, first_digits, block_size, id, digits } = self;
        let total = if digits < block_size { self.last() } else { 0 };
        let (version, base) = (VERSIONS[0], base.get());
        write!(
            f,
            "{SIGNATURE}\r\n\r\nFileVersion:\t{version}\r\n\r\nBase:\t{base}\r\n\r\n\
             FirstDigits:\t{first_digits}\r\n\r\nTotalDigits:\t{total}\r\n\r\n\
             Blocksize:\t{block_size}\r\nBlockID:\t{id}\r\n\r\nEndHeader\r\n\r\n\0"
        )
    }
}

pub fn has_base(base: Base) -> bool {
    base == Base::DECIMAL || base == Base::HEX
}

pub fn word_digits(base: Base) -> usize {
    if base == Base::HEX { 16 } else { 19 }
}

/// Packs lower-case `digits` into words. The last word is filled up with zeros.
pub fn pack(digits: &[u8], base: Base) -> Vec<u8> {
    let (radix, width) = (u64::from(base.get()), word_digits(base));
    // A digit's value is its low four bits, plus 9 for a letter, since `a` is 0x61. The arithmetic
    // wraps, so that a byte damaged in memory is left for `--verify` to find.
    let value = |digit: u8| u64::from((digit & 0xf) + 9 * (digit >> 6));
    let append = |word: u64, &digit: &u8| word.wrapping_mul(radix).wrapping_add(value(digit));
    let word = |digits: &[u8]| {
        let scale = radix.pow((width - digits.len()) as u32);
        digits.iter().fold(0, append).wrapping_mul(scale).to_le_bytes()
    };
    digits.chunks(width).map(word).collect::<Vec<_>>().into_flattened()
}

/// Replaces `digits` with all those of `words`.
pub fn unpack(words: &[u8], base: Base, digits: &mut Vec<u8>) {
    let words = words.as_chunks::<WORD_BYTES>().0.iter().map(|word| u64::from_le_bytes(*word));
    digits.resize(words.len() * word_digits(base), 0);
    if base == Base::HEX {
        words.zip(digits.as_chunks_mut().0).for_each(|(word, digits)| *digits = hex_digits(word));
    } else {
        words.zip(digits.as_chunks_mut().0).for_each(|(word, digits)| decimals(word, digits));
    }
}

fn hex_digits(word: u64) -> [u8; 16] {
    std::array::from_fn(|place| b"0123456789abcdef"[(word >> (60 - 4 * place)) as usize & 0xf])
}

fn decimals(word: u64, digits: &mut [u8; 19]) {
    if word < 10_u64.pow(19) { write_19_decimals(word, digits) } else { digits.fill(DAMAGED) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_the_numbers_that_their_digits_spell() {
        let mut random = fastrand::Rng::with_seed(7);
        for base in [Base::DECIMAL, Base::HEX].repeat(200) {
            let width = word_digits(base);
            let text: String = (0..random.usize(1..70)).map(|_| random.digit(base.get())).collect();
            let padded = format!("{text:0<0$}", text.len().next_multiple_of(width));
            let number = |start| u64::from_str_radix(&padded[start..start + width], base.get());
            let expected = (0..padded.len()).step_by(width).map(number);
            let expected: Vec<_> = expected.flat_map(|word| word.unwrap().to_le_bytes()).collect();
            assert_eq!(pack(text.as_bytes(), base), expected);
            let mut digits = Vec::new();
            unpack(&expected, base, &mut digits);
            assert_eq!(digits, padded.as_bytes());
        }
    }
}
