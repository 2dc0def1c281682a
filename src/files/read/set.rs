//! One or more `.ycd` blocks, as one run of digits.

use std::io::{self, Read};

use super::contents::{Contents, Hints, Place, Spot, Summary};
use super::error::{ReadError, Result};
use super::source::{Bytes, Source};
use crate::files::ycd::{self, Header, WORD_BYTES};

const WORDS_PER_RUN: u64 = 8192;

pub struct Block {
    source: Source,
    header: Header,
    /// The offset of the first word.
    start: u64,
}

impl Block {
    pub fn survey(source: &Source) -> Result<Self> {
        let sample = source.sample()?;
        if !sample.starts_with(ycd::SIGNATURE.as_bytes()) {
            return Err(ReadError::NotABlock);
        }
        let (header, start) = Header::parse(&sample)?;
        let block = Self { source: source.clone(), header, start };
        match source.length() {
            Some(length) if length - start < block.header.body_bytes() => {
                Err(block.truncated(length))
            }
            _ => Ok(block),
        }
    }

    fn truncated(&self, length: u64) -> ReadError {
        let words = length.saturating_sub(self.start) / WORD_BYTES as u64;
        ReadError::YcdTruncated { promised: self.header.digits, held: words * self.width() }
    }

    fn width(&self) -> u64 {
        ycd::word_digits(self.header.base) as u64
    }

    /// The offset of the word that holds `position`.
    fn offset(&self, position: u64) -> u64 {
        self.start + (position - self.header.first()) / self.width() * WORD_BYTES as u64
    }

    /// What keeps this from being the block after `previous`.
    fn misfit(&self, previous: &Self) -> Option<String> {
        let (name, earlier) = (&self.source.name, &previous.source.name);
        let (this, that) = (&self.header, &previous.header);
        let shown = this.first_digits.bytes().zip(that.first_digits.bytes());
        Some(if this.id == that.id && this.base == that.base {
            format!("block {} is repeated, in {earlier} and in {name}", this.id)
        } else if this.base != that.base {
            let (base, other) = (this.base.get(), that.base.get());
            format!("{name} is in base {base}, but {earlier} is in base {other}")
        } else if this.block_size != that.block_size {
            let (size, other) = (this.block_size, that.block_size);
            format!("{name} has Blocksize {size}, but {earlier} has {other}")
        } else if shown.into_iter().any(|(one, other)| one != other) {
            format!("{name} and {earlier} differ in their FirstDigits")
        } else if this.id > that.id + 1 {
            format!("block {} is missing, between {earlier} and {name}", that.id + 1)
        } else if that.digits < that.block_size {
            format!("{earlier} is a partly filled last block, but {name} follows it")
        } else {
            return None;
        })
    }
}

/// One or more `.ycd` blocks, in order and with none missing between them.
pub struct Set(Vec<Block>);

impl Set {
    pub fn new(mut blocks: Vec<Block>, must_start: bool, hints: Hints) -> Result<Self> {
        blocks.sort_by_key(|block| block.header.id);
        let Block { source, header, .. } = &blocks[0];
        let lacks_start = (must_start && header.id > 0)
            .then(|| format!("block 0 is missing, before {}", source.name));
        let misfit = blocks.windows(2).find_map(|pair| pair[1].misfit(&pair[0]));
        let from_flag = if hints.has_no_whole { "--starts-at" } else { "--from" };
        match misfit.or(lacks_start) {
            Some(fault) => Err(ReadError::YcdSet(fault)),
            _ if hints.base.is_some_and(|base| base != header.base) => {
                Err(ReadError::YcdContradicts("--base"))
            }
            _ if hints.from.is_some_and(|from| from != header.first()) => {
                Err(ReadError::YcdContradicts(from_flag))
            }
            _ => Ok(Self(blocks)),
        }
    }

    pub fn contents(&self) -> Contents {
        let header = &self.0[0].header;
        let first_digits = self.0.iter().map(|block| &block.header.first_digits);
        Contents {
            base: header.base,
            first: header.first(),
            whole: String::new(),
            recognised: true,
            first_digits: first_digits.max_by_key(|digits| digits.len()).cloned(),
        }
    }

    /// The last position, if the files' lengths vouch for it.
    pub fn sure_last(&self) -> Option<u64> {
        let is_sure = self.0.iter().all(|block| block.source.length().is_some());
        is_sure.then(|| self.last())
    }

    pub fn last(&self) -> u64 {
        self.0[self.0.len() - 1].header.last()
    }

    fn block_at(&self, position: u64) -> Option<&Block> {
        self.0.get(self.0.partition_point(|block| block.header.last() < position))
    }

    pub fn locate(&self, position: u64) -> Option<Spot> {
        let block = self.block_at(position)?;
        let file = (self.0.len() > 1).then(|| block.source.name.clone());
        let place = Place::Packed { byte: block.offset(position), block: file };
        Some(Spot { place, character: ' ', foreign: None })
    }

    pub fn reader(&self, from: u64) -> YcdReader<'_> {
        YcdReader { set: self, next: from, open: None, words: Vec::new() }
    }
}

pub struct YcdReader<'a> {
    set: &'a Set,
    /// The position of the next digit.
    next: u64,
    open: Option<(&'a Block, Bytes)>,
    words: Vec<u8>,
}

impl<'a> YcdReader<'a> {
    /// Puts the next digits in `digits`, or none at the end.
    pub fn fill(&mut self, digits: &mut Vec<u8>) -> Result<()> {
        let Some(block) = self.set.block_at(self.next) else { return Ok(()) };
        let filled = self.fill_from(block, digits);
        if self.set.0.len() == 1 {
            filled
        } else {
            filled.map_err(|it| it.within(&block.source.name))
        }
    }

    /// Puts the next digits in `digits`, from the `block` that holds the first of them.
    fn fill_from(&mut self, block: &'a Block, digits: &mut Vec<u8>) -> Result<()> {
        let offset = block.offset(self.next);
        let mut bytes = match self.open.take() {
            Some((_, bytes)) => bytes,
            None => block.source.read_from(offset)?,
        };
        let skipped = (self.next - block.header.first()) % block.width();
        let left = block.header.last() - self.next + 1;
        let count = left.min(WORDS_PER_RUN * block.width() - skipped);
        let wanted = (skipped + count).div_ceil(block.width()) * WORD_BYTES as u64;
        self.words.clear();
        let read = bytes.by_ref().take(wanted).read_to_end(&mut self.words)? as u64;
        if read < wanted {
            return Err(block.truncated(offset + read));
        }
        ycd::unpack(&self.words, block.header.base, digits);
        digits.drain(..skipped as usize);
        digits.truncate(count as usize);
        self.next = self.next.saturating_add(count);
        self.open = Some((block, bytes));
        if count == left { self.close() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<Summary> {
        self.close().map(|()| Summary { last: self.set.last(), ..Summary::default() })
    }

    /// Closes the open block. If it is compressed, it is read to its end, where its checksum is.
    fn close(&mut self) -> Result<()> {
        if let Some((block, mut bytes)) = self.open.take()
            && block.source.length().is_none()
        {
            io::copy(&mut bytes, &mut io::sink())?;
        }
        Ok(())
    }
}
