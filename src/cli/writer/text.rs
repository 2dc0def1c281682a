//! Encoding digits as text.

use anyhow::Result;

use super::checked::CheckedOutput;
use crate::digits::layout::{Cursor, Layout, Proofreader};

/// Lays digits out in groups and lines.
pub struct TextEncoder {
    cursor: Cursor,
    /// Under `--verify`, it follows the cursor through the text, and takes the digits out again.
    proofreader: Proofreader,
    buffer: Vec<u8>,
}

impl TextEncoder {
    /// `whole` is the digits before the point.
    pub fn new(layout: Layout, whole: &str) -> Self {
        let (cursor, proofreader) = (Cursor::new(layout, whole), Proofreader::new(layout, whole));
        Self { cursor, proofreader, buffer: Vec::new() }
    }

    /// Writes the next `digits`, of which there must be at least one.
    pub fn write(&mut self, digits: &mut [u8], output: &mut CheckedOutput) -> Result<()> {
        let count = digits.len();
        output.write(self.cursor.lay_out(digits, &mut self.buffer), |text, check| {
            check.add(self.proofreader.read(text, count)?);
            check.confirm(&[])
        })
    }

    /// Writes the end of the text.
    pub fn finish(&self, output: &mut CheckedOutput) -> Result<()> {
        output.write(&mut self.cursor.closing().into_bytes(), |text, check| {
            self.proofreader.read_closing(text)?;
            // If no digit follows the point, this is the only check of the whole part.
            check.confirm(&[])
        })
    }
}
