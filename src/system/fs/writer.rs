//! Writing a stream of bytes.

use std::fs::File;
use std::io::{self, Write};

use super::platform;

/// Writes to a file, a pipe or a terminal, in whatever way that needs.
pub struct Writer<'a>(pub &'a File);

impl Write for Writer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        platform::write(self.0, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
