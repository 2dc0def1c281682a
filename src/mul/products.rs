//! The products that the rest of the crate asks for. β = 2⁶⁴ is the base of the limbs.
//!
//! Each keeps to the workspace of the caller's team, so its factors and its result may lie in
//! memory or on disk. A factor that is multiplied by itself is transformed only once.

use super::factor::{Factor, Spectrum};
use super::limbs::{self, ShiftedLimbs};
use super::natural::Natural;
use super::ntt::Geometry;
use super::shape::Resources;
use super::transform::load;
use super::tuning::{COMMON_FACTOR_RATIO, SHORT_LIMBS};
use super::wrapped::Wrapped;
use super::{execute, gmp, plan};
use crate::store::{Limbs, LimbsMut};
use crate::system::backend::Backend;

/// a·b
#[inline]
pub fn product<'a>(
    backend: Backend,
    a: impl Into<Factor<'a>>,
    b: impl Into<Factor<'a>>,
) -> Natural {
    let (a, b) = (a.into(), b.into());
    if a.limbs.is_empty() || b.limbs.is_empty() {
        return Natural::default();
    }
    if let (Limbs::Memory(a), Limbs::Memory(b)) = (a.limbs, b.limbs)
        && a.len().max(b.len()) < SHORT_LIMBS
    {
        return gmp::short_product(a, b).into();
    }
    let len = a.limbs.len() + b.limbs.len();
    Natural::build(len, |out| window(backend, out, 0, a, b))
}

/// a·b + c·d for the `terms` `[[a, b], [c, d]]`, with one inverse transform for both if memory
/// allows.
pub fn sum_of_products(backend: Backend, terms: [[Factor; 2]; 2]) -> Natural {
    let len = terms.iter().map(|[a, b]| a.limbs.len() + b.limbs.len()).fold(0, usize::max) + 1;
    let resources = Resources::current(backend);
    Natural::build(len, |out| execute::window(&resources, terms.as_flattened(), 0, out))
}

/// Writes the limbs of a·b from limb `skip` up, none of them past its end. Neither factor may be
/// empty.
///
/// The result is exact if nothing is skipped. Otherwise it may be one too small, since carries from
/// far below are left out. If it does not reach the top of the product, it may also be one too
/// large, since a shorter transform is used, in which that top wraps around onto the skipped limbs.
pub fn window(backend: Backend, out: LimbsMut, skip: usize, a: Factor, b: Factor) {
    assert!(skip + out.len() <= a.limbs.len() + b.limbs.len());
    execute::window(&Resources::current(backend), &[a, b], skip, out);
}

/// a·b modulo βⁿ ± 1, for some n of at least `least_limbs`.
pub fn wrapped(backend: Backend, least_limbs: usize, a: Factor, b: Factor) -> Wrapped {
    execute::wrapped(&Resources::current(backend), &[a, b], least_limbs)
}

/// Transforms a number in advance, for products that need up to `capacity` limbs and have this
/// [`load`]. `None` if those are better left to GMP, or if there is no memory to keep it in.
pub fn spectrum(backend: Backend, limbs: Limbs, capacity: usize, load: f64) -> Option<Spectrum> {
    let limbs = limbs.in_memory()?;
    let transform = plan::kept_transform(backend, limbs.len(), capacity, load)?;
    Some(Spectrum::new(backend, transform, limbs))
}

/// `common` times each of `others`, with `common` transformed only once if that pays.
///
/// Each of `others` is freed as soon as it is used. Limbs of zeros at the low ends take no part in
/// the products.
pub fn products(backend: Backend, common: Natural, others: [Natural; 2]) -> [Natural; 2] {
    let limbs = common.limbs().without_low_zeros();
    let [a, b] = others.each_ref().map(|other| other.limbs().without_low_zeros().len());
    let [short, long] = [a.min(b), a.max(b)].map(|len| len + limbs.len());
    let pays = a.min(b) > 0 && long as f64 <= COMMON_FACTOR_RATIO * short as f64;
    let spectrum =
        pays.then(|| spectrum(backend, limbs, long, load(limbs.len(), a.max(b), long))).flatten();
    let factor = Factor { limbs, spectrum: spectrum.as_ref() };
    let times_common = |other: Natural, significant: usize| {
        if limbs.is_empty() || significant == 0 {
            return Natural::default();
        }
        let len = common.len() + other.len();
        Natural::build(len, |mut out| {
            let zeros = len - limbs.len() - significant;
            limbs::copy(out.slice(..zeros), ShiftedLimbs::ZERO);
            let other = other.limbs().slice(other.len() - significant..);
            window(backend, out.slice(zeros..), 0, other.into(), factor);
        })
    };
    let [first, second] = others;
    [times_common(first, a), times_common(second, b)]
}

/// The most bits, up to `bits`, that a balanced tree of products can have at its root so that each
/// of its levels just fills one of the quickest transforms.
pub fn best_fit_below(bits: f64) -> f64 {
    // Rounding to whole limbs and terms makes each level a little more than half the one above.
    const SLACK: f64 = 0.985;
    SLACK * 64.0 * Geometry::best_fit_below((bits / 64.0) as usize) as f64
}
