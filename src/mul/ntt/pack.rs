//! From limbs to residues of coefficients.

use super::field::Field;
use crate::mul::lanes::{Lanes, MAX_PIECES, SPAN, pieces};

/// A number, seen as vectors of coefficients modulo one prime.
pub struct Source<'a, L: Lanes, const BYTES: usize> {
    lanes: L,
    m: L::Modulus,
    weights: [L::Twiddle; MAX_PIECES],
    bytes: &'a [u8],
    /// The last bytes again, and then zeros, for the reads that would pass the end.
    ending: [u8; 2 * SPAN],
}

impl<'a, L: Lanes, const BYTES: usize> Source<'a, L, BYTES> {
    const STRIDE: usize = L::WIDTH * BYTES;

    #[inline(always)]
    pub fn new(lanes: L, field: &Field, limbs: &'a [u64]) -> Self {
        let m = lanes.modulus(field.prime.0);
        let mut weights = [bytemuck::Zeroable::zeroed(); MAX_PIECES];
        for index in 1..pieces(BYTES) {
            weights[index] = lanes.twiddle(m, lanes.splat(field.piece_weights[index]));
        }
        let bytes: &[u8] = bytemuck::cast_slice(limbs);
        let mut ending = [0; 2 * SPAN];
        match bytes.last_chunk::<SPAN>() {
            Some(last) => ending[..SPAN].copy_from_slice(last),
            None => ending[SPAN - bytes.len()..SPAN].copy_from_slice(bytes),
        }
        Self { lanes, m, weights, bytes, ending }
    }

    /// Whether this vector and all after it are zero.
    #[inline(always)]
    pub fn ends_before(&self, vector: usize) -> bool {
        vector * Self::STRIDE >= self.bytes.len()
    }

    /// Tight. A piece is hardly more than ½, so two need no reduction.
    #[inline(always)]
    pub fn vector(&self, index: usize) -> L::Vector {
        let Self { lanes, m, .. } = *self;
        if self.ends_before(index) {
            return lanes.splat(0);
        }
        let rest = &self.bytes[index * Self::STRIDE..];
        let span = match rest.first_chunk() {
            Some(span) => span,
            None => self.ending[SPAN - rest.len()..].first_chunk().expect("a span of zeros"),
        };
        let piece = lanes.read_pieces::<BYTES>(span);
        let mut sum = lanes.embed(piece[0]);
        for index in 1..pieces(BYTES) {
            sum = lanes.sum(sum, lanes.mul(m, lanes.embed(piece[index]), self.weights[index], 0));
        }
        if pieces(BYTES) > 2 { lanes.reduce(m, sum, 0) } else { sum }
    }
}
