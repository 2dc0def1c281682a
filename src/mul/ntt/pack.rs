//! From limbs to residues of coefficients.

use super::field::Field;
use crate::mul::lanes::{Lanes, PIECE_BYTES, SPAN_BYTES};

/// A number, to be read as vectors of coefficients.
pub struct CoefficientBytes<'a> {
    bytes: &'a [u8],
    /// The last bytes again, and then zeros, for the reads that would pass the end.
    ending: [u8; 2 * SPAN_BYTES],
    /// How many vectors after each lies one that is worth fetching early.
    ahead: usize,
}

impl<'a> CoefficientBytes<'a> {
    pub fn new(limbs: &'a [u64], ahead: usize) -> Self {
        let bytes: &[u8] = bytemuck::cast_slice(limbs);
        let (mut ending, edge) = ([0; 2 * SPAN_BYTES], bytes.len().min(SPAN_BYTES));
        ending[SPAN_BYTES - edge..SPAN_BYTES].copy_from_slice(&bytes[bytes.len() - edge..]);
        Self { bytes, ending, ahead }
    }
}

/// Makes residues of a source's coefficients, which have so many `PIECES`.
pub struct ResidueReader<'a, L: Lanes, const PIECES: usize> {
    lanes: L,
    m: L::Modulus,
    weights: [L::Twiddle; PIECES],
    layout: L::PieceLayout,
    /// The bytes of one vector.
    stride: usize,
    source: &'a CoefficientBytes<'a>,
}

impl<'a, L: Lanes, const PIECES: usize> ResidueReader<'a, L, PIECES> {
    #[inline(always)]
    pub fn new(lanes: L, field: &Field, bytes: usize, source: &'a CoefficientBytes) -> Self {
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

    /// Writes the tight residues of the vectors from `first` on.
    #[inline(always)]
    pub fn read(&self, first: usize, mut out: &mut [L::Vector]) {
        let (CoefficientBytes { bytes, ending, ahead }, stride) = (self.source, self.stride);
        let mut start = first * stride;
        while !out.is_empty() && start < bytes.len() {
            let rest = &bytes[start..];
            let mut rest =
                if rest.len() >= SPAN_BYTES { rest } else { &ending[SPAN_BYTES - rest.len()..] };
            let (mut done, stride) = (0, stride.min(SPAN_BYTES));
            while done < out.len()
                && let Some(span) = rest.first_chunk()
            {
                let later = span.as_ptr().wrapping_add(ahead * stride);
                self.lanes.prefetch_all(later, L::WIDTH * PIECES * PIECE_BYTES);
                out[done] = self.lanes.read_residues(self.m, &self.weights, &self.layout, span);
                (rest, done) = (&rest[stride..], done + 1);
            }
            (out, start) = (&mut out[done..], start + done * stride);
        }
        for vector in out {
            *vector = self.lanes.splat(0);
        }
    }
}
