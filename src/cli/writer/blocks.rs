//! Digits as `.ycd` blocks, however they are cut when they come.

use anyhow::Result;

use super::args::DigitRange;
use super::outlet::Outlet;
use super::proof::Checkpoint;
use crate::cli::output::FileSizes;
use crate::digits::DigitHash;
use crate::digits::layout::passes;
use crate::files::ycd::{self, Header};

/// How digits are shared among files. They start where a block does.
#[derive(Clone, Copy)]
pub struct Blocks {
    pub extent: DigitRange,
    pub size: u64,
}

impl Blocks {
    /// The headers are taken to be as short as the first block's can be.
    pub fn sizes(self) -> FileSizes {
        let (base, all) = (self.extent.base, self.extent.digits());
        let bytes = |digits| {
            let first_digits = "3.".to_owned() + &"1".repeat(ycd::SHOWN_DIGITS as usize);
            let header = Header { base, first_digits, block_size: self.size, id: 0, digits };
            header.to_string().len() as u64 + header.body_bytes()
        };
        let before_last = (all - 1) / self.size;
        FileSizes {
            before_last,
            each: bytes(self.size),
            last: bytes(all - before_last * self.size),
        }
    }
}

pub struct Packer {
    blocks: Blocks,
    first_digits: String,
    /// The position of the last digit taken.
    position: u64,
    left_in_block: u64,
    /// Taken, but too few to fill a word.
    waiting: Vec<u8>,
    /// Under `--verify`: of the digits up to those waiting, as read back from their words.
    hash: Option<DigitHash>,
}

impl Packer {
    pub fn new(blocks: Blocks, first_digits: String) -> Self {
        let position = blocks.extent.skipped();
        Self { blocks, first_digits, position, left_in_block: 0, waiting: Vec::new(), hash: None }
    }

    pub fn write(
        &mut self,
        mut digits: &[u8],
        checkpoint: Option<Checkpoint>,
        outlet: &mut Outlet,
    ) -> Result<()> {
        self.hash = self.hash.or(checkpoint.map(|checkpoint| checkpoint.before));
        let base = self.blocks.extent.base;
        // Nothing leaves before the checkpoint is met, so each block's part is packed first.
        let mut parts = Vec::new();
        while !digits.is_empty() {
            let header = (self.left_in_block == 0).then(|| self.next_header());
            self.left_in_block += header.as_ref().map_or(0, |header| header.digits);
            let count = self.left_in_block.min(digits.len() as u64);
            self.waiting.extend(digits.split_off(..count as usize).unwrap_or_default());
            self.left_in_block -= count;
            self.position += count;

            let spare = self.waiting.len() % ycd::word_digits(base);
            let ready = self.waiting.len() - if self.left_in_block == 0 { 0 } else { spare };
            let mut words = ycd::pack(&self.waiting[..ready], base);
            self.waiting.drain(..ready);
            let checksum = outlet.expose(&mut words);
            if let Some(hash) = &mut self.hash {
                let mut read = Vec::new();
                ycd::unpack(&words, base, &mut read);
                hash.extend(&read[..ready]);
                passes(read[ready..].iter().all(|&filling| filling == b'0'))?;
            }
            parts.push((header, words, checksum));
        }
        if let (Some(mut hash), Some(checkpoint)) = (self.hash, checkpoint) {
            hash.extend(&self.waiting);
            passes(hash == checkpoint.after)?;
        }
        for (header, words, checksum) in parts {
            if let Some(header) = header {
                outlet.begin_block(header.id)?;
                let mut text = header.to_string().into_bytes();
                let checksum = outlet.expose(&mut text);
                passes(checkpoint.is_none() || text == header.to_string().as_bytes())?;
                outlet.write(&text, checksum)?;
            }
            outlet.write(&words, checksum)?;
        }
        Ok(())
    }

    fn next_header(&self) -> Header {
        let Blocks { extent, size } = self.blocks;
        assert!(self.position < extent.last, "more digits came than were announced");
        Header {
            base: extent.base,
            first_digits: self.first_digits.clone(),
            block_size: size,
            id: self.position / size,
            digits: size.min(extent.last - self.position),
        }
    }

    /// A header must not promise digits that never came.
    pub fn finish(&self) {
        assert_eq!(self.position, self.blocks.extent.last, "digits are missing");
    }
}
