//! From limbs to balanced digits.
//!
//! A digit is its b bits, read as a signed number, plus the top bit of the digit below. So it lies
//! within ±2ᵇ⁻¹, and no carry runs on: it is those b + 1 bits, halved and rounded up.

use crate::system::simd::{Fields, Vectors};

const SPAN: usize = 32;

/// A number, seen as vectors of digits.
pub struct Digits<'a> {
    bits: usize,
    /// For a vector that starts at a byte, and for one that starts in the middle of one.
    fields: [Fields; 2],
    bytes: &'a [u8],
    /// A zero and then the first bytes, since each vector also reads the byte before it.
    beginning: [u8; SPAN],
    /// The last bytes again, and then zeros, for the reads that would pass the end.
    ending: [u8; 2 * SPAN],
}

impl<'a> Digits<'a> {
    pub fn new(limbs: &'a [u64], bits: usize) -> Self {
        let bytes: &[u8] = bytemuck::cast_slice(limbs);
        let (mut beginning, mut ending) = ([0; SPAN], [0; 2 * SPAN]);
        let edge = bytes.len().min(SPAN - 1);
        beginning[1..][..edge].copy_from_slice(&bytes[..edge]);
        ending[SPAN - edge..SPAN].copy_from_slice(&bytes[bytes.len() - edge..]);

        let start = |lane: usize| 7 + lane * bits;
        let fields = [0, 4].map(|phase| Fields {
            bytes: std::array::from_fn(|lane| [0, 1, 2, 3].map(|it| (start(lane) / 8 + it) as u8)),
            above: std::array::from_fn(|lane| (31 - bits - start(lane) % 8 - phase) as u32),
            spare: [31 - bits as u32; 8],
        });
        Self { bits, fields, bytes, beginning, ending }
    }

    #[inline(always)]
    pub fn vector<L: Vectors>(&self, lanes: L, index: usize) -> L::Vector {
        let bit = index * L::WIDTH * self.bits;
        let span = match self.bytes.get((bit / 8).wrapping_sub(1)..) {
            Some(rest) => match rest.first_chunk() {
                Some(span) => span,
                None => self.ending[SPAN - rest.len()..].first_chunk().unwrap_or(&[0; SPAN]),
            },
            None if index == 0 => &self.beginning,
            None => return lanes.splat(0),
        };
        lanes.halved_fields(span, &self.fields[if L::WIDTH == 8 { 0 } else { bit / 4 % 2 }])
    }
}
