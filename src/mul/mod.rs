//! Products of natural numbers: by GMP when they are small, and by transforms when they are large.
//!
//! β = 2⁶⁴ is the base of the limbs. A factor multiplied by itself is transformed only once.

// Plain ranges unroll inside the kernels, where iterator adapters may be left as calls.
#![allow(clippy::needless_range_loop)]
// Other CPUs have no vector unit for the kernels to run on.
#![cfg_attr(not(target_arch = "x86_64"), allow(unused))]

mod batch;
mod buffer;
mod divisor;
pub mod gmp;
mod lanes;
pub mod limbs;
mod lopsided;
mod ntt;
#[cfg(test)]
mod tests;
pub mod tuning;

use rug::Integer;

pub use self::batch::Batch;
pub use self::buffer::{Buffer, poison};
pub use self::divisor::Divisor;
use self::limbs::{Shifted, Sign};
pub use self::ntt::{Factor, Spectrum};
use self::ntt::{Geometry, Part};
use self::tuning::Tuning;
use crate::fault::{self, Site};
use crate::system::backend::Backend;

impl<'a> From<&'a Integer> for Factor<'a> {
    /// The absolute value.
    fn from(number: &'a Integer) -> Self {
        number.as_limbs().into()
    }
}

/// The most bits, up to `bits`, that a tree of products can have at its root so that every level
/// just fills a quick transform.
pub fn best_fit_below(bits: f64) -> f64 {
    // What each level adds of its own, in rounding to limbs and to terms.
    const SLACK: f64 = 0.985;
    SLACK * 64.0 * Geometry::best_fit_below((bits / 64.0) as usize) as f64
}

/// The memory that a product of `limbs` limbs takes while it is made, beyond itself.
pub fn scratch_bytes(backend: Backend, limbs: f64, threads: usize) -> f64 {
    /// GMP's own transform, and the whole product of which a part is wanted.
    const GMP_COPIES: f64 = 4.5;
    match Geometry::holding(limbs as usize + 16) {
        Some(geometry) if backend != Backend::Gmp => ntt::scratch_bytes(geometry, threads) as f64,
        _ => GMP_COPIES * 8.0 * limbs,
    }
}

/// Transforms a number in advance, for products that need up to `capacity` limbs. `None` if
/// those are better left to GMP.
pub fn spectrum(backend: Backend, limbs: &[u64], capacity: usize) -> Option<Spectrum> {
    let geometry = geometry(backend, capacity, &[limbs.into()])?;
    Some(Spectrum::new(backend, geometry, limbs))
}

/// The transform for products modulo βⁿ − 1 with n ≥ `least_limbs`, if one is worth while.
fn geometry(backend: Backend, least_limbs: usize, factors: &[Factor]) -> Option<Geometry> {
    let lens = factors.iter().map(|factor| factor.limbs.len());
    if lens.clone().min()? < Tuning::of(backend).transform_limbs {
        return None;
    }
    let least_limbs = lens.fold(least_limbs, usize::max);
    let mut kept = factors.iter().filter_map(|factor| factor.spectrum).map(Spectrum::geometry);
    kept.find(|geometry| geometry.limbs() >= least_limbs).or_else(|| Geometry::holding(least_limbs))
}

/// a·b
pub fn product<'a>(
    backend: Backend,
    a: impl Into<Factor<'a>>,
    b: impl Into<Factor<'a>>,
) -> Integer {
    let (a, b) = (a.into(), b.into());
    if a.limbs.is_empty() || b.limbs.is_empty() {
        return Integer::new();
    }
    gmp::natural(a.limbs.len() + b.limbs.len(), |out| window(backend, out, 0, a, b))
}

/// a·b + c·d, with one inverse transform for both.
pub fn sum_of_products(backend: Backend, terms: [[Factor; 2]; 2]) -> Integer {
    let len = terms.iter().map(|[a, b]| a.limbs.len() + b.limbs.len()).fold(0, usize::max) + 1;
    let Some(geometry) = geometry(backend, len, terms.as_flattened()) else {
        let [first, second] = terms.map(|[a, b]| product(backend, a, b));
        return first + second;
    };
    gmp::natural(len, |out| {
        ntt::convolve(backend, geometry, &terms, Part::From(0), out);
        fault::expose(Site::Product, out);
    })
}

/// Writes the limbs of a·b from `skip` up, none of them past its end. Neither factor may be empty.
///
/// It is exact if nothing is skipped. Otherwise it may be one short, and unless it reaches the top
/// also one over: there the top of a shorter transform wraps onto the skipped limbs.
pub fn window(backend: Backend, out: &mut [u64], skip: usize, a: Factor, b: Factor) {
    let total = a.limbs.len() + b.limbs.len();
    assert!(skip + out.len() <= total);
    let geometry = geometry(backend, (skip + out.len()).max(total - skip), &[a, b]);
    match (lopsided::Cut::better_than(geometry, backend, a, b), geometry) {
        (Some(cut), _) => from_whole(out, skip, total, |whole| cut.multiply(whole)),
        (None, Some(geometry)) => {
            ntt::convolve(backend, geometry, &[[a, b]], Part::From(skip), out)
        }
        (None, None) => {
            from_whole(out, skip, total, |whole| gmp::multiply(whole, a.limbs, b.limbs))
        }
    }
    fault::expose(Site::Product, out);
}

fn from_whole(out: &mut [u64], skip: usize, total: usize, multiply: impl FnOnce(&mut [u64])) {
    if out.len() == total {
        return multiply(out);
    }
    let mut whole = Buffer::new(total);
    multiply(&mut whole);
    limbs::copy(out, Shifted::from(&whole[skip..]));
}

/// a·b modulo βⁿ − 1, where n is the length of the result and at least `least_limbs`.
pub fn wrapped(backend: Backend, least_limbs: usize, a: Factor, b: Factor) -> Buffer {
    let geometry = geometry(backend, least_limbs, &[a, b]);
    let mut out = Buffer::new(geometry.map_or(least_limbs, Geometry::limbs));
    if let Some(geometry) = geometry {
        ntt::convolve(backend, geometry, &[[a, b]], Part::Wrapped, &mut out);
        fault::expose(Site::Product, &mut out);
    } else {
        out.fill(0);
        limbs::accumulate_wrapped(&mut out, Sign::Plus, product(backend, a, b).as_limbs().into());
    }
    out
}
