//! From limbs to residues of coefficients.

use super::field::Field;
use crate::mul::lanes::{Lanes, PIECE_BYTES, SPAN};

/// A number, to be read as vectors of coefficients.
pub struct Source<'a> {
    bytes: &'a [u8],
    /// The last bytes again, and then zeros, for the reads that would pass the end.
    ending: [u8; 2 * SPAN],
    /// How many vectors after each lies one that is worth fetching early.
    ahead: Option<usize>,
}

impl<'a> Source<'a> {
    pub fn new(limbs: &'a [u64], ahead: Option<usize>) -> Self {
        let bytes: &[u8] = bytemuck::cast_slice(limbs);
        let (mut ending, edge) = ([0; 2 * SPAN], bytes.len().min(SPAN));
        ending[SPAN - edge..SPAN].copy_from_slice(&bytes[bytes.len() - edge..]);
        Self { bytes, ending, ahead }
    }
}

/// Makes residues of a source's coefficients, which have so many `PIECES`.
pub struct Reader<'a, L: Lanes, const PIECES: usize> {
    lanes: L,
    m: L::Modulus,
    weights: [L::Twiddle; PIECES],
    layout: L::Layout,
    /// The bytes of one vector.
    stride: usize,
    source: &'a Source<'a>,
}

impl<'a, L: Lanes, const PIECES: usize> Reader<'a, L, PIECES> {
    #[inline(always)]
    pub fn new(lanes: L, field: &Field, bytes: usize, source: &'a Source) -> Self {
        let m = lanes.modulus(field.prime.0);
        let mut weights = [bytemuck::Zeroable::zeroed(); PIECES];
        for index in 1..PIECES {
            weights[index] = lanes.twiddle(m, lanes.splat(field.piece_weights[index]));
        }
        Self { lanes, m, weights, layout: lanes.layout(bytes), stride: L::WIDTH * bytes, source }
    }

    /// Whether all vectors from this one on are zero.
    #[inline(always)]
    pub fn ends_before(&self, index: usize) -> bool {
        index * self.stride >= self.source.bytes.len()
    }

    /// Tight. A piece is hardly more than ½, so two need no reduction.
    #[inline(always)]
    pub fn vector(&self, index: usize) -> L::Vector {
        let Self { lanes, m, source, .. } = *self;
        let Some(rest) = source.bytes.get(index * self.stride..) else { return lanes.splat(0) };
        if let Some(ahead) = source.ahead {
            for line in 0..(L::WIDTH * PIECES * PIECE_BYTES).div_ceil(64) {
                lanes.prefetch(rest.as_ptr().wrapping_add(ahead * self.stride + 64 * line));
            }
        }
        let span = match rest.first_chunk() {
            Some(span) => span,
            None => source.ending[SPAN - rest.len()..].first_chunk().unwrap_or(&[0; SPAN]),
        };
        let piece = lanes.read_pieces::<PIECES>(&self.layout, span);
        let mut sum = lanes.embed(piece[0]);
        for index in 1..PIECES {
            sum = lanes.sum(sum, lanes.mul(m, lanes.embed(piece[index]), self.weights[index], 0));
        }
        if PIECES > 2 { lanes.reduce(m, sum, 0) } else { sum }
    }
}
