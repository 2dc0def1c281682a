//! Reaching a position in one long line of bare digits, without reading those before it.

use std::io::{self, Read};

use super::super::source::Source;
use super::number::{are_all_digits, is_separator};
use crate::digits::Base;

/// A line must open with this many bare digits to be taken for the only one.
const OPENING_BYTES: usize = 1 << 19;
const PROBE_BYTES: usize = 64;

/// A place to read from, and the digits after the point that come before it.
pub struct Landing {
    pub offset: u64,
    pub digits: u64,
}

/// A landing near the digit that has `skipped` before it, in a text that starts with `opening`.
pub fn landing(
    source: &Source,
    opening: &[u8],
    base: Base,
    skipped: u64,
) -> io::Result<Option<Landing>> {
    let Some(length) = source.length().filter(|_| skipped > OPENING_BYTES as u64) else {
        return Ok(None);
    };
    let bytes_at = |offset, count: usize| {
        let mut bytes = Vec::new();
        source.read_from(offset)?.take(count as u64).read_to_end(&mut bytes).map(|_| bytes)
    };
    let head = bytes_at(0, OPENING_BYTES)?.to_ascii_lowercase();
    let start = memchr::memmem::find(&head, opening).filter(|&start| {
        opening.len() >= PROBE_BYTES
            && start < head.len() / 2
            && are_all_digits(&head[start..], base)
    });
    let Some(start) = start.map(|start| start as u64) else { return Ok(None) };
    // The line's end is left to the scanner.
    let digits = skipped.min((length - start).saturating_sub(2 * PROBE_BYTES as u64));
    // Lines or groups longer than the opening would end at a round position.
    let decimal =
        (4..19).flat_map(|power| (10..100).map(move |lead| 10_u64.pow(power).saturating_mul(lead)));
    for round in decimal.chain((19..63).map(|power| 1 << power)).filter(|&round| round < digits) {
        let around = bytes_at(start + round - 4, 8)?;
        if around.iter().any(|&byte| byte >= 0x80 || is_separator(byte.into())) {
            return Ok(None);
        }
    }
    let offset = start + digits;
    Ok(are_all_digits(&bytes_at(offset, PROBE_BYTES)?, base).then_some(Landing { offset, digits }))
}
