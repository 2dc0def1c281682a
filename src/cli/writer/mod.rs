//! The way out: digits are laid out or packed, checked, hashed and written, a chunk at a time.

mod args;
mod blocks;
mod outlet;
mod proof;

use anyhow::Result;

use self::args::Form;
pub use self::args::{Args, Destination, DigitRange};
use self::blocks::Packer;
use self::outlet::Outlet;
use self::proof::{Checkpoint, Proof};
use crate::digits::Fingerprint;
use crate::digits::layout::{CHUNK_DIGITS, Cursor, Proofreader, passes};
use crate::error::Stage;
use crate::pipeline::Seal;

pub struct DigitWriter {
    encoder: Encoder,
    outlet: Outlet,
    /// Whether a file that a shell has opened is synced too. A plain run leaves that to the kernel,
    /// as other programs do, since a sync can take longer than the digits.
    must_last: bool,
    left_to_skip: u64,
    proof: Option<Proof>,
    fingerprint: Option<Fingerprint>,
    /// Takes turns with the outlet's copy, which is hashed while the next block is written.
    spare: Vec<u8>,
}

/// What a [`DigitWriter`] must know before the first digit.
#[derive(Default)]
pub struct WriterOptions {
    /// The digits before the point.
    pub whole: String,
    /// The start of the number, as in `3.14159`. Only `.ycd` needs it.
    pub first_digits: String,
    /// How many digits will come before the first that is written.
    pub skipped: u64,
    pub verify: bool,
    pub fingerprint: bool,
    /// Whether checkpoints will be removed on the strength of this output.
    pub replaces_checkpoints: bool,
}

/// What a report says about the output.
pub struct Written {
    /// Taken only if it was asked for.
    pub fingerprint: Option<Fingerprint>,
    pub checks: Vec<Stage>,
}

enum Encoder {
    Text(Typesetter),
    Ycd(Packer),
}

impl DigitWriter {
    pub fn new(destination: Destination, setup: WriterOptions) -> Self {
        let Destination { extent, form, output } = destination;
        let WriterOptions {
            whole,
            first_digits,
            skipped,
            verify,
            fingerprint,
            replaces_checkpoints,
        } = setup;
        let encoder = match form {
            Form::Text(layout) => Encoder::Text(Typesetter {
                cursor: Cursor::new(layout, &whole),
                proofreader: verify.then(|| Proofreader::new(layout, &whole)),
                buffer: Vec::new(),
            }),
            Form::Ycd(blocks) => Encoder::Ycd(Packer::new(blocks, first_digits)),
        };
        Self {
            encoder,
            outlet: Outlet::new(output, verify, fingerprint),
            must_last: verify || replaces_checkpoints,
            left_to_skip: skipped,
            proof: verify.then(|| Proof::new(&whole, extent.base)),
            fingerprint: fingerprint.then(|| Fingerprint::new(&whole, extent.base)),
            spare: Vec::new(),
        }
    }

    /// Writes the next digits after the point. They are mutable only for a fault to strike them.
    pub fn write(&mut self, digits: &mut [u8], seal: Option<Seal>) -> Result<()> {
        let (Some(mut fingerprint), Some(copy)) = (self.fingerprint.take(), &mut self.outlet.copy)
        else {
            return self.encode(digits, seal);
        };
        let mut text = std::mem::replace(copy, std::mem::take(&mut self.spare));
        let outcome = fingerprint.add(digits, &text, |digits| self.encode(digits, seal));
        text.clear();
        (self.fingerprint, self.spare) = (Some(fingerprint), text);
        outcome
    }

    fn encode(&mut self, digits: &mut [u8], seal: Option<Seal>) -> Result<()> {
        let skipped = self.left_to_skip.min(digits.len() as u64);
        self.left_to_skip -= skipped;
        let (skipped, printed) = digits.split_at_mut(skipped as usize);
        let checkpoints = self.proof.as_mut().map(|it| it.admit(skipped, printed, seal));
        let checkpoints = checkpoints.transpose()?;
        for (index, chunk) in printed.chunks_mut(CHUNK_DIGITS).enumerate() {
            let checkpoint = checkpoints.as_ref().map(|checkpoints| checkpoints[index]);
            match &mut self.encoder {
                Encoder::Text(typesetter) => typesetter.write(chunk, checkpoint, &mut self.outlet),
                Encoder::Ycd(packer) => packer.write(chunk, checkpoint, &mut self.outlet),
            }?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Written> {
        match &self.encoder {
            Encoder::Text(typesetter) => typesetter.finish(&mut self.outlet)?,
            Encoder::Ycd(packer) => packer.finish(),
        }
        if let Some((fingerprint, text)) = self.fingerprint.as_mut().zip(self.outlet.copy.take()) {
            fingerprint.add_text(&text);
        }
        self.outlet.finish(self.must_last)?;
        Ok(Written {
            fingerprint: self.fingerprint,
            checks: self.proof.map(Proof::stages).unwrap_or_default(),
        })
    }
}

/// Digits as text.
struct Typesetter {
    cursor: Cursor,
    proofreader: Option<Proofreader>,
    buffer: Vec<u8>,
}

impl Typesetter {
    fn write(
        &mut self,
        digits: &mut [u8],
        checkpoint: Option<Checkpoint>,
        outlet: &mut Outlet,
    ) -> Result<()> {
        let count = digits.len();
        let text = self.cursor.set(digits, &mut self.buffer);
        let checksum = outlet.expose(text);
        if let Some((proofreader, checkpoint)) = self.proofreader.as_mut().zip(checkpoint) {
            let mut hash = checkpoint.before;
            hash.extend(proofreader.read(text, count)?);
            passes(hash == checkpoint.after)?;
        }
        outlet.write(text, checksum)
    }

    fn finish(&self, outlet: &mut Outlet) -> Result<()> {
        let mut closing = self.cursor.closing().into_bytes();
        let checksum = outlet.expose(&mut closing);
        if let Some(proofreader) = &self.proofreader {
            proofreader.read_closing(&closing)?;
        }
        outlet.write(&closing, checksum)
    }
}
