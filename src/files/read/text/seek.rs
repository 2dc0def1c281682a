//! Jumps to a position far into one long line of bare digits, without counting those before it.

use std::io;

use memchr::memmem::find;

use super::head::Trial;
use super::number::are_all_digits;
use crate::files::read::source::Source;

/// Up to so many digits are counted, which takes a second or so and assumes nothing.
const COUNTED_DIGITS: u64 = 1 << 30;
/// A line must open with this many bare digits to be taken for the only one.
const OPENING_BYTES: usize = 1_000_000;
const PROBE_BYTES: usize = 64;

/// A place to read from, and the digits after the point that come before it.
pub struct Landing {
    pub offset: u64,
    pub digits: u64,
}

/// A landing near the digit that has `skip` before it, in a text that starts as in `trial`.
pub fn landing(file: &Source, trial: &Trial, skip: u64) -> io::Result<Option<Landing>> {
    let length = file.length().filter(|&it| it.min(skip) > COUNTED_DIGITS && file.is_plain_file());
    let Some(length) = length else { return Ok(None) };
    let (head, base) = (file.bytes_at(0, OPENING_BYTES)?, trial.shape.base);
    let is_bare = |&start: &usize| start < head.len() / 2 && are_all_digits(&head[start..], base);
    let Some(start) = find(&head, &trial.fraction).filter(is_bare) else { return Ok(None) };
    // The line's end is left to the scanner.
    let digits = skip.min(length - (start + 2 * PROBE_BYTES) as u64);
    // Lines or groups longer than the opening would end at a round position, so those are probed.
    let decimal = (4..18).flat_map(|power| (10..100).map(move |lead| lead * 10_u64.pow(power)));
    for round in decimal.chain((19..63).map(|power| 1 << power)).filter(|&it| it < digits) {
        if file.bytes_at(start as u64 + round - 4, 8)?.iter().any(|it| b"\n\r\t ,".contains(it)) {
            return Ok(None);
        }
    }
    let offset = start as u64 + digits;
    Ok(are_all_digits(&file.bytes_at(offset, PROBE_BYTES)?, base)
        .then_some(Landing { offset, digits }))
}
