//! The library's functions.

use crate::algorithms::Algorithm;
use crate::bbp;
use crate::digits::{Base, Digits};
use crate::error::{Error, Result, Stage};
use crate::pipeline::{self, Job, SpigotStream};
use crate::progress::Progress;
use crate::system::backend::Backend;
use crate::system::float::in_default_environment;
use crate::system::threads::{self, Team};

/// A job in decimal, with the fastest back end and all the CPUs that the process may use.
fn job(algorithm: Algorithm, digits: u64) -> Job {
    let (backend, threads) = (Backend::fastest(), threads::available());
    Job { algorithm, digits, base: Base::DECIMAL, backend, threads, verify: false }
}

/// Returns π as `3.` followed by its first `count` decimals, or as `3` alone if `count` is zero.
///
/// # Errors
/// [`Error::OutOfRange`] past ten billion decimals, or 400 million for the spigot.
pub fn digits(algorithm: Algorithm, count: u64) -> Result<String, Error> {
    let compute = || pipeline::compute(&job(algorithm, count), &Progress::default());
    let Digits { whole, fraction, .. } = in_default_environment(compute)?.digits;
    let point = if count == 0 { "" } else { "." };
    let text = [whole.as_bytes(), point.as_bytes(), &fraction].concat();
    String::from_utf8(text).map_err(|_| Error::FailedCheck { stage: Stage::Output })
}

/// `count` hex digits in lower case, without computing those before them. Position 1 is the first
/// digit after the point.
///
/// # Errors
/// [`Error::OutOfRange`], which names the limit, for a position or count that is zero or too large.
pub fn hex_digits(position: u64, count: u64) -> Result<String, Error> {
    in_default_environment(|| {
        let team = Team::new(bbp::useful_threads(position, threads::available))?;
        team.run(|| bbp::hex_digits(position, count, Backend::fastest(), &Progress::default()))
    })
}

/// The decimal digits as numbers, 3, 1, 4, 1, 5 and so on, from Gibbons's spigot.
pub fn stream() -> Stream {
    Stream { blocks: None, ready: Vec::new().into_iter() }
}

/// The iterator over π's digits that [`stream`] returns. It never ends silently: after 400 million
/// decimals, if memory lasts so long, its last item is an error.
pub struct Stream {
    /// `None` until the first digit is asked for.
    blocks: Option<SpigotStream>,
    /// The ASCII digits of the current block that have not been returned yet.
    ready: std::vec::IntoIter<u8>,
}

impl Stream {
    /// The next digits in ASCII. The first call gives those before the point.
    fn next_block(&mut self) -> Option<Result<Vec<u8>>> {
        if let Some(blocks) = &mut self.blocks {
            return Some(blocks.next()?.map(|block| block.digits));
        }
        let blocks = SpigotStream::new(&job(Algorithm::streaming(), u64::MAX));
        Some(blocks.map(|blocks| self.blocks.insert(blocks).whole().into()))
    }
}

impl Iterator for Stream {
    type Item = Result<u8, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.len() == 0 {
            match in_default_environment(|| self.next_block())? {
                Ok(digits) => self.ready = digits.into_iter(),
                Err(error) => return Some(Err(error)),
            }
        }
        self.ready.next().map(|digit| Ok(digit - b'0'))
    }
}

impl std::fmt::Debug for Stream {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stream").finish_non_exhaustive()
    }
}
