//! From a number's limbs to the residues of its coefficients modulo one prime.
//!
//! The coefficients are consecutive runs of 8 to 20 bytes of the number, and one vector takes as
//! many of them as it has lanes. A coefficient is too wide for a lane. So it is read in *pieces* of
//! six bytes, and its residue is that of Σ pieceₖ·2⁴⁸ᵏ.

use super::field::Field;
use crate::mul::lanes::{Lanes, PIECE_BYTES, SPAN_BYTES};

/// The bytes of a number, which go on with zeros past its end.
pub struct CoefficientBytes<'a> {
    bytes: &'a [u8],
    /// The number's last bytes and then zeros. A vector is read from `SPAN_BYTES` bytes at once,
    /// and a read that would pass the number's end is made from here.
    ending: [u8; 2 * SPAN_BYTES],
    /// How far ahead of each read to prefetch, in vectors of coefficients.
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

/// Reads a number as vectors of residues, for coefficients of so many `PIECES`.
pub struct ResidueReader<'a, L: Lanes, const PIECES: usize> {
    lanes: L,
    m: L::Modulus,
    /// 2⁴⁸ᵏ modulo the prime, for each piece k but the first.
    weights: [L::Twiddle; PIECES],
    layout: L::PieceLayout,
    /// The bytes of the number that make one vector.
    stride: usize,
    source: &'a CoefficientBytes<'a>,
}

impl<'a, L: Lanes, const PIECES: usize> ResidueReader<'a, L, PIECES> {
    /// A reader for the prime of `field`, and for coefficients of so many `bytes`.
    #[inline(always)]
    pub fn new(lanes: L, field: &Field, bytes: usize, source: &'a CoefficientBytes) -> Self {
        let m = lanes.modulus(field.prime.0);
        let mut weights = [bytemuck::Zeroable::zeroed(); PIECES];
        for index in 1..PIECES {
            weights[index] = lanes.twiddle(m, lanes.splat(field.piece_weights[index]));
        }
        Self { lanes, m, weights, layout: lanes.layout(bytes), stride: L::WIDTH * bytes, source }
    }

    /// Whether the number ends before vector `index`, so that this and all later ones are zero.
    #[inline(always)]
    pub fn ends_before(&self, index: usize) -> bool {
        index * self.stride >= self.source.bytes.len()
    }

    /// Fills `out` with the residues of the vectors from index `first` on. They lie in [0, 2p).
    #[inline(always)]
    pub fn read(&self, first: usize, mut out: &mut [L::Vector]) {
        let (CoefficientBytes { bytes, ending, ahead }, stride) = (self.source, self.stride);
        let mut start = first * stride;
        while !out.is_empty() && start < bytes.len() {
            let rest = &bytes[start..];
            let mut rest =
                if rest.len() >= SPAN_BYTES { rest } else { &ending[SPAN_BYTES - rest.len()..] };
            // The `min` changes nothing, but lets the compiler drop a bounds check.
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
