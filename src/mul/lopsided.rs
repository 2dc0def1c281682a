//! A long number times a short one, a piece of the long one at a time.

use super::factor::{Factor, Resident};
use super::gmp;
use super::limbs::{self, Sign};
use super::resident::Multiplier;
use super::transform::{HALF_LOAD, Spectrum, Transform};
use super::tuning::LIMBS_PER_TASK;
use crate::store::Buffer;
use crate::system::backend::Backend;
use crate::system::threads;

/// Each piece's transform holds about this many times the short factor.
const ROOM: usize = 6;

pub struct Cut<'a> {
    by: Multiplier,
    long: &'a [u64],
    short: &'a [u64],
    piece_limbs: usize,
    /// `None` leaves the pieces to GMP.
    transform: Option<Transform>,
}

impl<'a> Cut<'a> {
    /// A way to cut the product that beats `whole`, which is one transform or else GMP.
    pub fn better_than(
        whole: Option<Transform>,
        by: Multiplier,
        a: Resident<'a>,
        b: Resident<'a>,
    ) -> Option<Self> {
        let (long, short) =
            if a.limbs.len() >= b.limbs.len() { (a.limbs, b.limbs) } else { (b.limbs, a.limbs) };
        if long.len() < ROOM * short.len() {
            return None;
        }
        let Some(whole) = whole else {
            // GMP cuts well enough itself, but on one thread.
            let is_shared = by.backend != Backend::Gmp
                && long.len() > LIMBS_PER_TASK
                && threads::team_size() > 1;
            return is_shared.then_some(Self {
                by,
                long,
                short,
                piece_limbs: LIMBS_PER_TASK,
                transform: None,
            });
        };
        let transform = Transform::holding(by, ROOM * short.len(), 2, HALF_LOAD)?;
        let piece_limbs = transform.capacity() - short.len();
        let transforms = 2 * long.len().div_ceil(piece_limbs) + 1;
        let whole_transforms = 1 + [a, b].iter().filter(|factor| factor.spectrum.is_none()).count();
        let is_quicker = transforms * transform.cost() < whole_transforms * whole.cost();
        is_quicker.then_some(Self { by, long, short, piece_limbs, transform: Some(transform) })
    }

    pub fn multiply(&self, out: &mut [u64]) {
        let spectrum =
            self.transform.map(|transform| Spectrum::new(self.by.backend, transform, self.short));
        let short = Factor { limbs: self.short, spectrum: spectrum.as_ref() };
        let (body, top) = out.split_at_mut(self.long.len());
        top.fill(0);
        let pieces = self.long.chunks(self.piece_limbs).zip(body.chunks_mut(self.piece_limbs));
        let overhangs = threads::map(pieces, |(piece, out)| {
            let mut product = Buffer::new(piece.len() + self.short.len());
            match self.transform {
                Some(transform) => {
                    self.by.convolve(transform, &[piece.into(), short], 0, &mut product)
                }
                None => gmp::multiply(&mut product, piece, self.short),
            }
            out.copy_from_slice(&product[..piece.len()]);
            product[piece.len()..].to_vec()
        });
        for (index, overhang) in overhangs.iter().enumerate() {
            let end = self.long.len().min((index + 1) * self.piece_limbs);
            let (under, above) = out[end..].split_at_mut(overhang.len());
            let carry = limbs::accumulate(under.into(), Sign::Plus, overhang[..].into());
            limbs::ripple(above, Sign::Plus, carry.into());
        }
    }
}
