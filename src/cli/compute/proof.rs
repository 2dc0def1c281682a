//! The last stage of `--verify`: from sealed digits to the bytes that leave.
//!
//! A seal vouches only for all the digits together, and a pipe cannot take anything back. So the
//! digits are first hashed against the seal, with the running hash noted after each chunk. Each
//! chunk's text must then reproduce its note before it is written.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};

use anyhow::{Context, Result};

use crate::digits::layout::{CHUNK_DIGITS, Layout, Proofreader, passes};
use crate::digits::{Base, DigitHash};
use crate::error::Stage;
use crate::pipeline::Seal;

pub struct Proof {
    reader: Proofreader,
    /// As it was before the first printed digit.
    at_start: Proofreader,
    printed: usize,
    pending: VecDeque<Checkpoint>,
    seal: Option<Seal>,
}

struct Checkpoint {
    digits: usize,
    hash: DigitHash,
}

impl Proof {
    pub fn new(layout: Layout, whole: &str, base: Base) -> Self {
        let reader = Proofreader::new(layout, whole, base);
        Self { at_start: reader.clone(), reader, printed: 0, pending: VecDeque::new(), seal: None }
    }

    /// Checks the next digits against their seal, which they must have.
    pub fn admit(&mut self, skipped: &[u8], printed: &[u8], seal: Option<Seal>) -> Result<()> {
        if self.printed == 0 {
            self.reader.skip(skipped);
            self.at_start = self.reader.clone();
        }
        let mut hash = self.reader.hash();
        for chunk in printed.chunks(CHUNK_DIGITS) {
            hash.extend(chunk);
            self.pending.push_back(Checkpoint { digits: chunk.len(), hash });
        }
        self.printed += printed.len();
        self.seal = seal;
        Ok(passes(seal.is_some_and(|seal| seal.hash == hash))?)
    }

    /// Checks the text of the next chunk that was admitted.
    pub fn check_chunk(&mut self, text: &[u8]) -> Result<()> {
        let checkpoint = self.pending.pop_front().expect("each chunk is admitted first");
        self.reader.read(text, checkpoint.digits)?;
        Ok(self.reader.confirm(checkpoint.hash)?)
    }

    pub fn check_closing(&self, text: &[u8]) -> Result<()> {
        Ok(self.reader.read_closing(text)?)
    }

    /// Checks that `file` holds all that was checked on the way out, and nothing else.
    pub fn check_file(&self, mut file: impl Read) -> Result<()> {
        let mut reader = self.at_start.clone();
        let mut text = Vec::new();
        for done in (0..self.printed).step_by(CHUNK_DIGITS) {
            let digits = CHUNK_DIGITS.min(self.printed - done);
            text.resize(reader.bytes_in(digits), 0);
            was_read(file.read_exact(&mut text))?;
            reader.read(&text, digits)?;
        }
        text.clear();
        was_read(file.read_to_end(&mut text))?;
        reader.read_closing(&text)?;
        Ok(reader.confirm(self.reader.hash())?)
    }

    /// The stages that have passed, once the text is out.
    pub fn stages(self) -> Vec<Stage> {
        let sealed = self.seal.iter().flat_map(|seal| seal.stages).copied();
        sealed.chain([Stage::Output]).collect()
    }
}

/// A file that ends early has failed the check.
fn was_read<T>(reading: io::Result<T>) -> Result<T> {
    passes(!reading.as_ref().is_err_and(|error| error.kind() == ErrorKind::UnexpectedEof))?;
    reading.context("cannot read the output back")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    const LAYOUT: Layout = Layout { from: Some(3), group: Some(2), per_line: None };

    fn seal() -> Option<Seal> {
        let mut hash = DigitHash::new(Base::DECIMAL);
        hash.extend(b"3141592");
        Some(Seal { stages: &[], hash })
    }

    fn fails_at_output(check: Result<()>) -> bool {
        let failure = Error::FailedCheck { stage: Stage::Output };
        check.is_err_and(|error| error.downcast_ref() == Some(&failure))
    }

    #[test]
    fn digits_that_changed_after_sealing_are_not_admitted() {
        let admit = |whole, skipped: &[u8], printed: &[u8], seal| {
            Proof::new(LAYOUT, whole, Base::DECIMAL).admit(skipped, printed, seal)
        };
        assert!(admit("3", b"14", b"1592", seal()).is_ok());
        assert!(fails_at_output(admit("2", b"14", b"1592", seal())));
        assert!(fails_at_output(admit("3", b"15", b"1592", seal())));
        assert!(fails_at_output(admit("3", b"14", b"1593", seal())));
        assert!(fails_at_output(admit("3", b"14", b"1592", None)));
    }

    #[test]
    fn a_file_that_differs_from_what_was_written_fails() {
        let mut proof = Proof::new(LAYOUT, "3", Base::DECIMAL);
        proof.admit(b"14", b"1592", seal()).unwrap();
        proof.check_chunk(b"15 92").unwrap();
        assert!(proof.check_file(&b"15 92\n"[..]).is_ok());
        for file in ["15 93\n", "15!92\n", "15 92", "15 92\n\n", "15", ""] {
            assert!(fails_at_output(proof.check_file(file.as_bytes())), "{file:?}");
        }
    }
}
