//! Products whose factors and result are in memory.

use super::factor::Resident;
use super::limbs::{self, Sign};
use super::transform::{Part, Transform};
use super::tuning::Tuning;
use super::{Spectrum, gmp, lopsided};
use crate::store::Buffer;
use crate::system::backend::Backend;

/// What multiplies, and the scratch that it may take.
#[derive(Clone, Copy)]
pub struct Multiplier {
    pub backend: Backend,
    pub scratch_bytes: usize,
}

/// The transform for products modulo βⁿ − 1 with n ≥ `least_limbs`, if one is worth while.
pub fn transform(backend: Backend, least_limbs: usize, factors: &[Resident]) -> Option<Transform> {
    let lens = factors.iter().map(|factor| factor.limbs.len());
    if lens.clone().min()? < Tuning::of(backend).transform_limbs {
        return None;
    }
    let least_limbs = lens.fold(least_limbs, usize::max);
    let mut kept = factors.iter().filter_map(|factor| factor.spectrum).map(Spectrum::transform);
    kept.find(|transform| transform.limbs() >= least_limbs)
        .or_else(|| Transform::holding(backend, least_limbs))
}

impl Multiplier {
    /// As [`super::window`].
    pub fn window(self, out: &mut [u64], skip: usize, a: Resident, b: Resident) {
        let total = a.limbs.len() + b.limbs.len();
        let transform = transform(self.backend, (skip + out.len()).max(total - skip), &[a, b]);
        match (lopsided::Cut::better_than(transform, self, a, b), transform) {
            (Some(cut), _) => from_whole(out, skip, total, |whole| cut.multiply(whole)),
            (None, Some(transform)) => transform.convolve(self, &[[a, b]], Part::From(skip), out),
            (None, None) => {
                from_whole(out, skip, total, |whole| gmp::multiply(whole, a.limbs, b.limbs))
            }
        }
    }

    /// `out` = a·b + c·d, which must fit.
    pub fn sum_of_products(self, out: &mut [u64], terms: [[Resident; 2]; 2]) {
        if let Some(transform) = transform(self.backend, out.len(), terms.as_flattened()) {
            return transform.convolve(self, &terms, Part::From(0), out);
        }
        let [first, second] = terms.map(|[a, b]| self.whole(a, b));
        limbs::combine(out.into(), first[..].into(), Sign::Plus, second[..].into());
    }

    /// As [`super::wrapped`].
    pub fn wrapped(self, least_limbs: usize, a: Resident, b: Resident) -> Buffer {
        let transform = transform(self.backend, least_limbs, &[a, b]);
        let mut out = Buffer::new(transform.map_or(least_limbs, Transform::limbs));
        match transform {
            Some(transform) => transform.convolve(self, &[[a, b]], Part::Wrapped, &mut out),
            None => limbs::fold((&mut *out).into(), self.whole(a, b)[..].into()),
        }
        out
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
