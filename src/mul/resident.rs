//! Products whose factors and result are in memory.

use super::factor::Resident;
use super::limbs::{self, Sign};
use super::operands::Wanted;
use super::transform::{Transform, load};
use super::tuning::Tuning;
use super::{Spectrum, Wrapped, gmp, lopsided};
use crate::fault::{self, Site};
use crate::store::{Buffer, Stored};
use crate::system::backend::Backend;

/// What multiplies, and the scratch that it may take.
#[derive(Clone, Copy)]
pub struct Multiplier {
    pub backend: Backend,
    pub scratch_bytes: usize,
}

impl Multiplier {
    /// The transform for the products of pairs of factors, with at least `least_limbs` limbs, if
    /// one is worth while.
    fn transform(self, least_limbs: usize, factors: &[Resident]) -> Option<Transform> {
        let lens = factors.iter().map(|factor| factor.limbs.len());
        let limbs = lens.clone().fold(least_limbs, usize::max);
        let mut kept =
            factors.iter().filter_map(|factor| factor.spectrum).flat_map(Spectrum::transforms);
        if let Some(kept) = kept.find(|transform| transform.capacity() >= limbs) {
            return lens.min().filter(|&len| len > 0).map(|_| kept);
        }
        let of_pair = |pair: &[Resident]| load(pair[0].limbs.len(), pair[1].limbs.len(), limbs);
        let load = || factors.chunks(2).map(of_pair).sum();
        let is_square = matches!(factors, [a, b] if std::ptr::eq(a.limbs, b.limbs));
        let distinct = factors.len() - usize::from(is_square);
        let tuning = Tuning::of(self.backend);
        let is_long =
            |pair: &[Resident]| tuning.favours_transform(pair[0].limbs.len(), pair[1].limbs.len());
        // In a sum, the other product takes only two transforms more.
        let is_long = factors.chunks(2).any(is_long) && lens.min()? >= tuning.transform_limbs / 4;
        is_long.then(|| Transform::holding(self, limbs, distinct, load())).flatten()
    }

    /// Writes the limbs from `skip` up, by the NTT if `transform` declines.
    pub fn convolve(
        self,
        transform: Transform,
        factors: &[Resident],
        skip: usize,
        out: &mut [u64],
    ) {
        if transform.convolve(self, factors, Wanted::From(skip), out).is_none() {
            self.convolve(self.instead_of(transform, factors.len()), factors, skip, out);
        }
    }

    fn instead_of(self, declining: Transform, factors: usize) -> Transform {
        Transform::exact(self, declining.capacity(), factors)
            .expect("the NTT reaches further than the FFT")
    }

    /// As [`super::window`].
    pub fn window(self, out: &mut [u64], skip: usize, a: Resident, b: Resident) {
        let total = a.limbs.len() + b.limbs.len();
        let transform = self.transform((skip + out.len()).max(total - skip), &[a, b]);
        match (lopsided::Cut::better_than(transform, self, a, b), transform) {
            (Some(cut), _) => from_whole(out, skip, total, |whole| cut.multiply(whole)),
            (None, Some(transform)) => self.convolve(transform, &[a, b], skip, out),
            (None, None) => {
                from_whole(out, skip, total, |whole| gmp::multiply(whole, a.limbs, b.limbs))
            }
        }
    }

    /// `out` = a·b + c·d, which must fit.
    pub fn sum_of_products(self, out: &mut [u64], factors @ [a, b, c, d]: [Resident; 4]) {
        if let Some(transform) = self.transform(out.len(), &factors) {
            return self.convolve(transform, &factors, 0, out);
        }
        let (first, second) = (self.whole(a, b), self.whole(c, d));
        limbs::combine(out.into(), first[..].into(), Sign::Plus, second[..].into());
    }

    /// As [`super::wrapped`].
    pub fn wrapped(self, least_limbs: usize, a: Resident, b: Resident) -> Wrapped {
        let Some(mut transform) = self.transform(least_limbs, &[a, b]) else {
            return Wrapped::fold(least_limbs, self.whole(a, b)[..].into());
        };
        loop {
            let mut out = Buffer::new(transform.cycle());
            if let Some(top) = transform.convolve(self, &[a, b], Wanted::Wrapped, &mut out) {
                fault::expose(Site::Product, &mut out);
                return Wrapped { limbs: Stored::Memory(out), top, wrap: transform.wrap() };
            }
            transform = self.instead_of(transform, 2);
        }
    }

    fn whole(self, a: Resident, b: Resident) -> Buffer {
        let mut product = Buffer::new(a.limbs.len() + b.limbs.len());
        self.window(&mut product, 0, a, b);
        product
    }
}

fn from_whole(out: &mut [u64], skip: usize, total: usize, multiply: impl FnOnce(&mut [u64])) {
    if out.len() == total {
        return multiply(out);
    }
    let mut whole = Buffer::new(total);
    multiply(&mut whole);
    limbs::copy(out.into(), whole[skip..].into());
}
