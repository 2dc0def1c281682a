//! From limbs to balanced digits, as vectors of doubles.
//!
//! Cut a number into fields of b bits. Its *balanced* digit j is field j, read as a signed number,
//! plus the top bit of field j − 1. Reading a field as signed takes 2ᵇ off it if its top bit is
//! set, and the next digit gives that back, so the digits still sum to the number. Each lies within
//! ±2ᵇ⁻¹, which keeps the FFT's rounding errors small.
//!
//! No carry runs from digit to digit, so each lane can work alone. It reads its field and the bit
//! below as one signed number v of b + 1 bits, and the digit is ⌈v/2⌉.
//!
//! A vector has 4 or 8 digits. So a pair of vectors always starts at a whole byte, and the second
//! of the pair starts at a whole byte or at half of one.

use std::array::from_fn;
use std::sync::LazyLock;

use super::butterflies::Complex;
use super::size::DIGIT_WIDTHS;
use crate::system::simd::{BitFields, Vectors};

/// The most bytes that reading a pair of vectors may touch.
const PAIR_SPAN_BYTES: usize = 56;

/// For each width of digit, where the b + 1 bits of each lane lie: in a vector that starts at a
/// whole byte, and in one that starts 4 bits into a byte. The bit below the first digit may be in
/// the byte before, so positions count from that byte, and the first lane's bits start at bit 7.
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

/// Reads a number as vectors of balanced digits, which go on with zeros past its end.
pub struct DigitReader<'a> {
    bits: usize,
    fields: &'static [BitFields; 2],
    bytes: &'a [u8],
    /// A zero byte and then the number's first bytes, because a vector also reads the byte before
    /// it.
    beginning: [u8; PAIR_SPAN_BYTES],
    /// The number's last bytes and then zeros, for the reads that would pass its end.
    ending: [u8; 2 * PAIR_SPAN_BYTES],
}

impl<'a> DigitReader<'a> {
    pub fn new(limbs: &'a [u64], bits: usize) -> Self {
        let bytes: &[u8] = bytemuck::cast_slice(limbs);
        let (mut beginning, mut ending) = ([0; PAIR_SPAN_BYTES], [0; 2 * PAIR_SPAN_BYTES]);
        let edge = bytes.len().min(PAIR_SPAN_BYTES - 1);
        beginning[1..][..edge].copy_from_slice(&bytes[..edge]);
        ending[PAIR_SPAN_BYTES - edge..PAIR_SPAN_BYTES]
            .copy_from_slice(&bytes[bytes.len() - edge..]);

        let fields = &FIELDS[bits];
        Self { bits, fields, bytes, beginning, ending }
    }

    /// Writes the vectors of digits from index `first` on to the real (`part` 0) or imaginary
    /// (`part` 1) parts of `out`. Both `first` and the length of `out` must be even. Returns each
    /// lane's sum of the squares of the digits, for the error bound.
    #[inline(always)]
    pub fn read<L: Vectors>(
        &self,
        lanes: L,
        first: usize,
        out: &mut [Complex<L>],
        part: usize,
    ) -> L::Vector {
        // The `min` changes nothing, but lets the compiler drop bounds checks. `step` is the bytes
        // of a pair of vectors, and `second` is the byte at which its second vector starts.
        let bits = self.bits.min(*DIGIT_WIDTHS.end());
        let (step, second) = (2 * L::WIDTH * bits / 8, L::WIDTH * bits / 8);
        let fields = [self.fields[0], self.fields[L::WIDTH * bits / 4 % 2]];
        let (mut pairs, mut start) = (out.as_chunks_mut::<2>().0, first / 2 * step);
        let mut squares = [lanes.splat(0); 2];
        while !pairs.is_empty() && start <= self.bytes.len() {
            let (mut bytes, mut done) = (self.bytes_from(start), 0);
            while done < pairs.len()
                && let Some(span) = bytes.first_chunk::<PAIR_SPAN_BYTES>()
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

    /// The bytes from index `start` − 1 on, padded with zeros to at least `PAIR_SPAN_BYTES`.
    /// `start` must be at most the number of bytes.
    #[inline(always)]
    fn bytes_from(&self, start: usize) -> &[u8] {
        let Some(rest) = self.bytes.get(start.wrapping_sub(1)..) else { return &self.beginning };
        if rest.len() >= PAIR_SPAN_BYTES {
            rest
        } else {
            &self.ending[PAIR_SPAN_BYTES - rest.len()..]
        }
    }
}
