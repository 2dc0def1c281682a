//! The last stage of `--verify`, from checked digits to the bytes in a file.
//!
//! A pipe cannot take anything back, so bytes are checked before they are written: they are decoded
//! to digits again, and those must have the hash that the digits had when they passed their own
//! check. A file that appears only when it is finished is also read back before that.

use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Context, Result};
use xxhash_rust::xxh3::Xxh3;

use crate::cli::output::Output;
use crate::digits::layout::passes;
use crate::digits::{Base, DigitHash, Fingerprint};
use crate::error;
use crate::fault::{self, Site};
use crate::system::threads;

const READ_BACK_BYTES: usize = 1 << 17;

/// Compares the digits that are decoded from the output with the digits that were checked.
pub struct DigitCheck {
    /// The hash of all the digits so far: the whole part, any that were skipped, and those decoded.
    hash: DigitHash,
    /// What the hash must be at the end of the current block. A block without one fails.
    pub expected: Option<DigitHash>,
}

impl DigitCheck {
    /// `whole` is the digits before the point.
    pub fn new(whole: &str, base: Base) -> Self {
        let mut hash = DigitHash::new(base);
        hash.extend(whole.as_bytes());
        Self { hash, expected: Some(hash) }
    }

    pub fn add(&mut self, digits: &[u8]) {
        self.hash.extend(digits);
    }

    /// Fails unless the digits so far have the expected hash. `unwritten` are the last digits of
    /// the current block, if the encoder still holds some.
    pub fn confirm(&self, unwritten: &[u8]) -> error::Result<()> {
        let mut hash = self.hash;
        hash.extend(unwritten);
        passes(self.expected == Some(hash))
    }
}

/// An output whose bytes are checked under `--verify`, and hashed for `--report`.
pub struct CheckedOutput {
    output: Output,
    /// Present under `--verify`.
    pub check: Option<DigitCheck>,
    /// Under `--verify`, the checksum that the current file must have when it is read back.
    checksum: Xxh3,
    /// Present if there is to be a report.
    pub fingerprint: Option<Fingerprint>,
}

impl CheckedOutput {
    /// An output that has neither a check nor a fingerprint yet.
    pub fn new(output: Output) -> Self {
        Self { output, check: None, checksum: Xxh3::new(), fingerprint: None }
    }

    /// Writes `bytes`. Under `--verify` they must first pass `check_bytes`, which is to decode
    /// them. They are mutable only so that an injected fault can strike them.
    pub fn write(
        &mut self,
        bytes: &mut [u8],
        check_bytes: impl FnOnce(&[u8], &mut DigitCheck) -> error::Result<()>,
    ) -> Result<()> {
        fault::expose(Site::Output, bytes);
        if let Some(check) = &mut self.check {
            // The checksum is taken first, so that damage after the check shows in the file.
            self.checksum.update(bytes);
            check_bytes(bytes, check)?;
        }
        let Some(fingerprint) = &mut self.fingerprint else { return self.output.write(bytes) };
        threads::join(true, || fingerprint.add_output(bytes), || self.output.write(bytes)).1
    }

    /// If the output is a folder of `.ycd` blocks, goes on to the file for block `id`.
    pub fn begin_block(&mut self, id: u64) -> Result<()> {
        if self.output.is_set() {
            self.read_back()?;
            self.output.begin_block(id)?;
        }
        Ok(())
    }

    /// Finishes the output, and returns the fingerprint. If it `syncs`, even a file that a shell
    /// has opened is on the disk by then.
    pub fn finish(mut self, syncs: bool) -> Result<Option<Fingerprint>> {
        self.read_back()?;
        if syncs {
            self.output.sync()?;
        }
        self.output.finish().map(|()| self.fingerprint)
    }

    /// Under `--verify`, fails unless the current file holds just what was written to it.
    fn read_back(&mut self) -> Result<()> {
        if self.check.is_some()
            && let Some(file) = self.output.read_back()?
        {
            passes(has_checksum(file, &self.checksum).context("cannot read the output back")?)?;
        }
        self.checksum.reset();
        Ok(())
    }
}

/// Whether `file` holds the bytes that went into `expected`, and nothing else.
fn has_checksum(file: impl Read, expected: &Xxh3) -> io::Result<bool> {
    let (mut file, mut found) = (BufReader::with_capacity(READ_BACK_BYTES, file), Xxh3::new());
    while let bytes @ [_, ..] = file.fill_buf()? {
        found.update(bytes);
        let len = bytes.len();
        file.consume(len);
    }
    Ok(found.digest() == expected.digest())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::{Error, Stage};

    #[test]
    fn a_file_that_differs_from_what_was_written_fails() {
        let mut written = Xxh3::new();
        written.update(b"15 92");
        written.update(b"\n");
        assert!(has_checksum(&b"15 92\n"[..], &written).unwrap());
        for file in ["15 93\n", "15!92\n", "15 92", "15 92\n\n", "15", ""] {
            assert!(!has_checksum(file.as_bytes(), &written).unwrap(), "{file:?}");
        }
    }

    #[test]
    fn digits_that_changed_after_their_check_fail() {
        let mut hash = DigitHash::new(Base::DECIMAL);
        hash.extend(b"3141592");
        let failure = |whole, written: &[u8], unwritten: &[u8], expected| {
            let mut check = DigitCheck { expected, ..DigitCheck::new(whole, Base::DECIMAL) };
            check.add(written);
            check.confirm(unwritten).err()
        };
        let at_output = Some(Error::FailedCheck { stage: Stage::Output });
        assert_eq!(failure("3", b"14", b"1592", Some(hash)), None);
        assert_eq!(failure("2", b"14", b"1592", Some(hash)), at_output);
        assert_eq!(failure("3", b"15", b"1592", Some(hash)), at_output);
        assert_eq!(failure("3", b"14", b"1593", Some(hash)), at_output);
        assert_eq!(failure("3", b"14", b"1592", None), at_output);
    }
}
