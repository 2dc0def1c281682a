//! Writing digits, as text or as `.ycd` files.
//!
//! A [`DigitWriter`] gives the digits to an encoder, in `text` or `ycd`, and the encoder gives its
//! bytes to a `CheckedOutput`. That checks them under `--verify`, hashes them for `--report`, and
//! writes them. The flags that choose all this are in `args`.

mod args;
mod checked;
mod range;
mod text;
mod ycd;

use anyhow::Result;

use self::args::OutputForm;
pub use self::args::{Args, Destination};
use self::checked::{CheckedOutput, DigitCheck};
pub use self::range::DigitRange;
use self::text::TextEncoder;
use self::ycd::YcdEncoder;
use crate::digits::{DigitHash, Fingerprint};

/// Few enough digits to stay in the cache while they are encoded and written.
const CHUNK_DIGITS: usize = 1 << 17;

/// Writes digits that come in order, in blocks of any length.
pub struct DigitWriter {
    encoder: Encoder,
    output: CheckedOutput,
    left_to_skip: u64,
    /// The most digits that are encoded at a time.
    chunk_digits: usize,
    /// Whether a file that a shell has opened is synced at the end. A plain run leaves that to the
    /// kernel, as other programs do, since a sync can take longer than the digits.
    syncs: bool,
}

/// What a [`DigitWriter`] must know before the first digit.
#[derive(Default)]
pub struct WriterOptions {
    /// The digits before the point.
    pub whole: String,
    /// The start of the number, as in `3.14159`, which a `.ycd` header shows.
    pub first_digits: String,
    /// How many digits the writer will be given before the first that it is to write.
    pub skipped: u64,
    /// Whether to check the bytes before they are written, and a file again afterwards.
    pub verify: bool,
    /// Whether [`DigitWriter::finish`] is to return a fingerprint.
    pub fingerprint: bool,
    /// Whether checkpoints will be removed once this output is finished.
    pub replaces_checkpoints: bool,
}

enum Encoder {
    Text(TextEncoder),
    Ycd(YcdEncoder),
}

impl DigitWriter {
    pub fn new(destination: Destination, options: WriterOptions) -> Self {
        let Destination { range, form, output } = destination;
        let WriterOptions { whole, first_digits, verify, fingerprint, .. } = options;
        let encoder = match form {
            OutputForm::Text(layout) => Encoder::Text(TextEncoder::new(layout, &whole)),
            OutputForm::Ycd(files) => Encoder::Ycd(YcdEncoder::new(files, first_digits)),
        };
        // A block's hash can only vouch for the whole block. And the output is hashed beside each
        // write, which for short writes would not repay waking another thread. So with either, a
        // block is encoded in one piece.
        let chunk_digits = if verify || fingerprint { usize::MAX } else { CHUNK_DIGITS };
        let mut output = CheckedOutput::new(output);
        output.check = verify.then(|| DigitCheck::new(&whole, range.base));
        output.fingerprint = fingerprint.then(|| Fingerprint::new(&whole, range.base));
        let syncs = verify || options.replaces_checkpoints;
        Self { encoder, output, left_to_skip: options.skipped, chunk_digits, syncs }
    }

    /// Writes the next digits after the point. They are mutable only so that an injected fault can
    /// strike them.
    ///
    /// Under `--verify`, they must come with the hash of all the digits so far, from the whole part
    /// on, and they leave only if their encoded bytes still have that hash.
    pub fn write(&mut self, digits: &mut [u8], checked_hash: Option<DigitHash>) -> Result<()> {
        if let Some(fingerprint) = &mut self.output.fingerprint {
            fingerprint.add_digits(digits);
        }
        let skipped = self.left_to_skip.min(digits.len() as u64);
        self.left_to_skip -= skipped;
        let (skipped, printed) = digits.split_at_mut(skipped as usize);
        if let Some(check) = &mut self.output.check {
            check.expected = checked_hash;
            check.add(skipped);
        }
        printed.chunks_mut(self.chunk_digits).try_for_each(|chunk| match &mut self.encoder {
            Encoder::Text(encoder) => encoder.write(chunk, &mut self.output),
            Encoder::Ycd(encoder) => encoder.write(chunk, &mut self.output),
        })
    }

    /// Ends the output, and puts a file in its place. Returns the fingerprint, if one was asked
    /// for.
    pub fn finish(mut self) -> Result<Option<Fingerprint>> {
        match &self.encoder {
            Encoder::Text(encoder) => encoder.finish(&mut self.output)?,
            Encoder::Ycd(encoder) => encoder.finish(),
        }
        self.output.finish(self.syncs)
    }
}
