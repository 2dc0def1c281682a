//! The way out: digits are laid out, checked, hashed and written, a chunk at a time.

use anyhow::Result;

use super::Args;
use super::proof::Proof;
use crate::cli::output::Output;
use crate::digits::Fingerprint;
use crate::digits::layout::{CHUNK_DIGITS, Cursor};
use crate::error::Stage;
use crate::fault::{self, Site};
use crate::pipeline::Seal;

pub struct Writer {
    output: Output,
    cursor: Cursor,
    left_to_skip: u64,
    proof: Option<Proof>,
    fingerprint: Option<Fingerprint>,
}

/// What a report says about the output.
pub struct Written {
    /// Taken only if a report was asked for.
    pub fingerprint: Option<Fingerprint>,
    pub checks: Vec<Stage>,
}

impl Writer {
    pub fn new(args: &Args, whole: &str, output: Output) -> Self {
        let layout = args.layout();
        Self {
            output,
            cursor: Cursor::new(layout, whole),
            left_to_skip: layout.skipped(),
            proof: args.verify.then(|| Proof::new(layout, whole, args.base)),
            fingerprint: args.report.is_some().then(|| Fingerprint::new(whole, args.base)),
        }
    }

    /// Writes the next digits after the point. They are mutable only for a fault to strike them.
    pub fn write(&mut self, digits: &mut [u8], seal: Option<Seal>) -> Result<()> {
        if let Some(fingerprint) = &mut self.fingerprint {
            fingerprint.add_digits(digits);
        }
        let skipped = self.left_to_skip.min(digits.len() as u64);
        self.left_to_skip -= skipped;
        let (skipped, printed) = digits.split_at_mut(skipped as usize);
        if let Some(proof) = &mut self.proof {
            proof.admit(skipped, printed, seal)?;
        }
        let mut buffer = Vec::new();
        for chunk in printed.chunks_mut(CHUNK_DIGITS) {
            let text = self.cursor.set(chunk, &mut buffer);
            fault::expose(Site::Output, text);
            if let Some(proof) = &mut self.proof {
                proof.check_chunk(text)?;
            }
            self.emit(text)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Written> {
        let mut closing = self.cursor.closing().into_bytes();
        fault::expose(Site::Output, &mut closing);
        if let Some(proof) = &self.proof {
            proof.check_closing(&closing)?;
        }
        self.emit(&closing)?;
        if let Some(proof) = &self.proof
            && let Some(file) = self.output.read_back()?
        {
            proof.check_file(file)?;
        }
        self.output.finish()?;
        Ok(Written {
            fingerprint: self.fingerprint,
            checks: self.proof.map(Proof::stages).unwrap_or_default(),
        })
    }

    fn emit(&mut self, text: &[u8]) -> Result<()> {
        if let Some(fingerprint) = &mut self.fingerprint {
            fingerprint.add_text(text);
        }
        self.output.write(text)
    }
}
