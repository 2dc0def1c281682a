//! From limbs to balanced digits.
//!
//! A digit is its b bits, read as a signed number, plus the top bit of the digit below. So it lies
//! within ±2ᵇ⁻¹, and no carry runs on: it is those b + 1 bits, halved and rounded up.

use std::array::from_fn;
use std::sync::LazyLock;

use super::butterflies::Complex;
use super::size::DIGIT_WIDTHS;
use crate::system::simd::{BitFields, Vectors};

/// The most bytes that reading a pair of vectors may touch.
const SPAN_BYTES: usize = 56;

/// For each width of digit: for a vector that starts at a byte, and for one that starts in the
/// middle of one. A lane's field starts a bit below its digit, counted from the byte before.
static FIELDS: LazyLock<Vec<[BitFields; 2]>> = LazyLock::new(|| {
    let fields = |bits: usize, phase: usize| {
        let start = |lane: usize| 7 + lane * bits;
        BitFields {
            bytes: from_fn(|lane| from_fn(|byte| (start(lane) / 8 + byte) as u8)),
            above: from_fn(|lane| (31 - bits - start(lane) % 8 - phase) as u32),
            spare: [31 - bits as u32; 8],
        }
    };
    (0..=*DIGIT_WIDTHS.end()).map(|bits| [fields(bits, 0), fields(bits, 4)]).collect()
});

/// A number, seen as vectors of digits.
pub struct DigitReader<'a> {
    bits: usize,
    fields: &'static [BitFields; 2],
    bytes: &'a [u8],
    /// A zero and then the first bytes, since each vector also reads the byte before it.
    beginning: [u8; SPAN_BYTES],
    /// The last bytes again, and then zeros, for the reads that would pass the end.
    ending: [u8; 2 * SPAN_BYTES],
}

impl<'a> DigitReader<'a> {
    pub fn new(limbs: &'a [u64], bits: usize) -> Self {
        let bytes: &[u8] = bytemuck::cast_slice(limbs);
        let (mut beginning, mut ending) = ([0; SPAN_BYTES], [0; 2 * SPAN_BYTES]);
        let edge = bytes.len().min(SPAN_BYTES - 1);
        beginning[1..][..edge].copy_from_slice(&bytes[..edge]);
        ending[SPAN_BYTES - edge..SPAN_BYTES].copy_from_slice(&bytes[bytes.len() - edge..]);

        let fields = &FIELDS[bits];
        Self { bits, fields, bytes, beginning, ending }
    }

    /// Writes the vectors from `first` on, an even number of them, to one `part` of `out`, and
    /// returns the sums of their squares.
    #[inline(always)]
    pub fn read<L: Vectors>(
        &self,
        lanes: L,
        first: usize,
        out: &mut [Complex<L::Vector>],
        part: usize,
    ) -> L::Vector {
        // A pair of vectors starts at a byte, and its second may start in the middle of one.
        let bits = self.bits.min(*DIGIT_WIDTHS.end());
        let (step, second) = (2 * L::WIDTH * bits / 8, L::WIDTH * bits / 8);
        let fields = [self.fields[0], self.fields[L::WIDTH * bits / 4 % 2]];
        let (mut pairs, mut start) = (out.as_chunks_mut::<2>().0, first / 2 * step);
        let mut squares = [lanes.splat(0); 2];
        while !pairs.is_empty() && start <= self.bytes.len() {
            let (mut bytes, mut done) = (self.from(start), 0);
            while done < pairs.len()
                && let Some(span) = bytes.first_chunk::<SPAN_BYTES>()
            {
                for which in 0..2 {
                    let bytes = span[which * second..].first_chunk().unwrap_or(&[0; 32]);
                    let digits = lanes.halved_fields(bytes, &fields[which]);
                    squares[which] = lanes.fmadd(squares[which], digits, digits);
                    pairs[done][which][part] = digits;
                }
                (bytes, done) = (&bytes[step..], done + 1);
            }
            (pairs, start) = (&mut pairs[done..], start + done * step);
        }
        for pair in pairs {
            [pair[0][part], pair[1][part]] = [lanes.splat(0); 2];
        }
        lanes.fadd(squares[0], squares[1])
    }

    /// At least a span of the bytes from the one before `start`, which is at most their number.
    #[inline(always)]
    fn from(&self, start: usize) -> &[u8] {
        let Some(rest) = self.bytes.get(start.wrapping_sub(1)..) else { return &self.beginning };
        if rest.len() >= SPAN_BYTES { rest } else { &self.ending[SPAN_BYTES - rest.len()..] }
    }
}
