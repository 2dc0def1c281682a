//! From limbs to residues of coefficients.

use super::field::Field;
use crate::mul::lanes::{Lanes, MAX_PIECES, SPAN, pieces};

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

/// Writes the vectors from `first` on, tight. A piece is hardly more than ½, so two need no
/// reduction.
pub fn read<L: Lanes, const PRIMES: usize, const BYTES: usize>(
    lanes: L,
    field: &Field,
    source: &Source,
    first: usize,
    out: &mut [L::Vector],
) {
    let stride = L::WIDTH * BYTES;
    let filled = source.bytes.len().div_ceil(stride).saturating_sub(first).min(out.len());
    lanes.enter(
        #[inline(always)]
        || {
            if let Some(ahead) = source.ahead {
                let later = source.bytes.get((first + ahead) * stride..).unwrap_or_default();
                for line in 0..later.len().min(out.len() * stride).div_ceil(64) {
                    lanes.prefetch(&later[64 * line]);
                }
            }
            let m = lanes.modulus(field.prime.0);
            let mut weights = [bytemuck::Zeroable::zeroed(); MAX_PIECES];
            for index in 1..pieces(BYTES) {
                weights[index] = lanes.twiddle(m, lanes.splat(field.piece_weights[index]));
            }
            for index in 0..filled {
                let rest = &source.bytes[(first + index) * stride..];
                let span = match rest.first_chunk() {
                    Some(span) => span,
                    None => source.ending[SPAN - rest.len()..].first_chunk().unwrap_or(&[0; SPAN]),
                };
                let piece = lanes.read_pieces::<BYTES>(span);
                let mut sum = lanes.embed(piece[0]);
                for index in 1..pieces(BYTES) {
                    sum =
                        lanes.sum(sum, lanes.mul(m, lanes.embed(piece[index]), weights[index], 0));
                }
                out[index] = if pieces(BYTES) > 2 { lanes.reduce(m, sum, 0) } else { sum };
            }
            for index in filled..out.len() {
                out[index] = lanes.splat(0);
            }
        },
    );
}
