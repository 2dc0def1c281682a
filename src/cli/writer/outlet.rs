//! Where bytes leave: a file, or a folder's files in turn. Under `--verify` each is read back.

use std::io::{self, ErrorKind, Read};

use anyhow::{Context, Result};
use xxhash_rust::xxh3::xxh3_64;

use crate::cli::output::Output;
use crate::digits::layout::passes;
use crate::fault::{self, Site};

pub struct Outlet {
    output: Output,
    verify: bool,
    /// What the current file must hold, if it can be read back.
    written: Vec<Checksum>,
    /// All that has left since this was last taken, if it is wanted.
    pub copy: Option<Vec<u8>>,
}

/// Of some bytes before they were checked, so that damage after the check shows in the file.
#[derive(Clone, Copy)]
pub struct Checksum {
    bytes: usize,
    hash: u64,
}

impl Outlet {
    pub fn new(output: Output, verify: bool, keeps_copy: bool) -> Self {
        Self { output, verify, written: Vec::new(), copy: keeps_copy.then(Vec::new) }
    }

    /// To be shown all bytes before they are checked. They are mutable for a fault to strike them.
    pub fn expose(&self, bytes: &mut [u8]) -> Option<Checksum> {
        fault::expose(Site::Output, bytes);
        self.verify.then(|| Checksum { bytes: bytes.len(), hash: xxh3_64(bytes) })
    }

    pub fn write(&mut self, bytes: &[u8], checksum: Option<Checksum>) -> Result<()> {
        self.written.extend(checksum.filter(|_| self.output.is_atomic()));
        self.copy.iter_mut().for_each(|copy| copy.extend_from_slice(bytes));
        self.output.write(bytes)
    }

    /// In a folder, goes on to the next file.
    pub fn begin_block(&mut self, id: u64) -> Result<()> {
        if self.output.is_set() {
            self.read_back()?;
            self.output.begin_block(id)?;
        }
        Ok(())
    }

    pub fn finish(mut self, must_last: bool) -> Result<()> {
        self.read_back()?;
        if must_last {
            self.output.sync()?;
        }
        self.output.finish()
    }

    fn read_back(&mut self) -> Result<()> {
        if self.verify
            && let Some(file) = self.output.read_back()?
        {
            passes(holds(file, &self.written).context("cannot read the output back")?)?;
        }
        self.written.clear();
        Ok(())
    }
}

/// Whether `file` holds all that was written, and nothing else.
fn holds(mut file: impl Read, written: &[Checksum]) -> io::Result<bool> {
    let mut bytes = Vec::new();
    for checksum in written {
        bytes.resize(checksum.bytes, 0);
        match file.read_exact(&mut bytes) {
            Err(error) if error.kind() != ErrorKind::UnexpectedEof => return Err(error),
            Ok(()) if xxh3_64(&bytes) == checksum.hash => {}
            _ => return Ok(false),
        }
    }
    Ok(file.read(&mut [0])? == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_differs_from_what_was_written_fails() {
        let written =
            [&b"15 92"[..], b"\n"].map(|it| Checksum { bytes: it.len(), hash: xxh3_64(it) });
        assert!(holds(&b"15 92\n"[..], &written).unwrap());
        for file in ["15 93\n", "15!92\n", "15 92", "15 92\n\n", "15", ""] {
            assert!(!holds(file.as_bytes(), &written).unwrap(), "{file:?}");
        }
    }
}
