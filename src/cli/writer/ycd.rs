//! Encoding digits as `.ycd` files, which is y-cruncher's format.
//!
//! Each file is one *block* of a fixed number of digits: a header in text, and then the digits,
//! packed in words. A block's last word is filled up with zeros.

use anyhow::Result;

use super::checked::CheckedOutput;
use super::range::DigitRange;
use crate::cli::output::FileSizes;
use crate::digits::layout::passes;
use crate::files::ycd::{self, Header};

/// A range of digits, cut into blocks of `block_size` digits. The range starts where a block does.
#[derive(Clone, Copy)]
pub struct YcdFiles {
    pub range: DigitRange,
    pub block_size: u64,
}

impl YcdFiles {
    /// The sizes of the files, if every header is as short as that of block 0.
    pub fn sizes(self) -> FileSizes {
        let Self { range, block_size } = self;
        let bytes = |digits| {
            let first_digits = "3.".to_owned() + &"1".repeat(ycd::SHOWN_DIGITS as usize);
            let header = Header { base: range.base, first_digits, block_size, id: 0, digits };
            header.to_string().len() as u64 + header.body_bytes()
        };
        let before_last = (range.digits() - 1) / block_size;
        let last = bytes(range.digits() - before_last * block_size);
        FileSizes { before_last, each: bytes(block_size), last }
    }
}

/// Packs digits into the words of `.ycd` blocks, however they are cut when they come.
pub struct YcdEncoder {
    files: YcdFiles,
    /// The start of the number, which every header shows.
    first_digits: String,
    /// The position of the last digit that was taken.
    position: u64,
    /// How many digits the current block still lacks.
    left_in_block: u64,
    /// The digits that were taken but are too few to fill a word.
    waiting: Vec<u8>,
}

impl YcdEncoder {
    pub fn new(files: YcdFiles, first_digits: String) -> Self {
        let position = files.range.skipped();
        Self { files, first_digits, position, left_in_block: 0, waiting: Vec::new() }
    }

    /// Takes the next `digits`, and writes all the words that they complete.
    pub fn write(&mut self, mut digits: &[u8], output: &mut CheckedOutput) -> Result<()> {
        let base = self.files.range.base;
        while !digits.is_empty() {
            if self.left_in_block == 0 {
                self.begin_block(output)?;
            }
            let count = self.left_in_block.min(digits.len() as u64);
            self.waiting.extend(digits.split_off(..count as usize).unwrap_or_default());
            self.left_in_block -= count;
            self.position += count;

            let spare = self.waiting.len() % ycd::word_digits(base);
            let ready = self.waiting.len() - if self.left_in_block == 0 { 0 } else { spare };
            let mut words = ycd::pack(&self.waiting[..ready], base);
            self.waiting.drain(..ready);
            output.write(&mut words, |words, check| {
                let mut unpacked = Vec::new();
                ycd::unpack(words, base, &mut unpacked);
                passes(unpacked[ready..].iter().all(|&filling| filling == b'0'))?;
                check.add(&unpacked[..ready]);
                // The hash can be compared only after the last of the digits. If they span several
                // blocks, the output is a folder, which nobody sees until it is finished.
                if digits.is_empty() { check.confirm(&self.waiting) } else { Ok(()) }
            })?;
        }
        Ok(())
    }

    /// Starts the next block with its header.
    fn begin_block(&mut self, output: &mut CheckedOutput) -> Result<()> {
        let YcdFiles { range, block_size } = self.files;
        assert!(self.position < range.last, "more digits came than were announced");
        self.left_in_block = block_size.min(range.last - self.position);
        let header = Header {
            base: range.base,
            first_digits: self.first_digits.clone(),
            block_size,
            id: self.position / block_size,
            digits: self.left_in_block,
        };
        output.begin_block(header.id)?;
        let mut text = header.to_string().into_bytes();
        output.write(&mut text, |text, _| passes(text == header.to_string().as_bytes()))
    }

    /// Makes sure that no header has promised digits that never came.
    pub fn finish(&self) {
        assert_eq!(self.position, self.files.range.last, "digits are missing");
    }
}
