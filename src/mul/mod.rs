//! Products of natural numbers: by GMP when they are small, and by transforms when they are large.
//!
//! β = 2⁶⁴ is the base of the limbs. A factor multiplied by itself is transformed only once.

// Plain ranges unroll inside the kernels, where iterator adapters may be left as calls.
#![allow(clippy::needless_range_loop)]
// Other CPUs have no vector unit for the kernels to run on.
#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(unused))]

mod batch;
mod common;
mod factor;
mod fft;
pub mod gmp;
mod lanes;
pub mod limbs;
mod lopsided;
mod natural;
mod ntt;
mod operands;
mod pace;
mod pieces;
mod resident;
mod route;
#[cfg(test)]
mod tests;
mod transform;
pub mod tuning;
mod wrapped;

pub use self::batch::{Batch, Expansion};
pub use self::common::products;
pub use self::factor::Factor;
use self::factor::Resident;
use self::limbs::{ShiftedLimbs, Sign};
pub use self::natural::Natural;
use self::ntt::Geometry;
use self::operands::Wanted;
pub use self::pace::pace;
use self::resident::Multiplier;
use self::route::{Demand, Route};
pub use self::route::{disk_scratch_bytes, least_scratch_bytes, scratch_bytes};
use self::transform::Transform;
pub use self::transform::{FULL_LOAD, Spectrum, load};
use self::tuning::{SHORT_LIMBS, Tuning};
pub use self::wrapped::{Signed, Wrapped};
use crate::fault::{self, Site};
use crate::store::{Limbs, LimbsMut, Stored, Workspace};
use crate::system::backend::{Backend, with_vectors};

/// The most bits, up to `bits`, that a tree of products can have at its root so that every level
/// just fills a quick transform.
pub fn best_fit_below(bits: f64) -> f64 {
    // What each level adds of its own, in rounding to limbs and to terms.
    const SLACK: f64 = 0.985;
    SLACK * 64.0 * Geometry::best_fit_below((bits / 64.0) as usize) as f64
}

/// Whether work whose products have up to `limbs` limbs may be halved, and the halves done side by
/// side, within the job's room.
pub fn has_room_to_share(backend: Backend, limbs: usize) -> bool {
    /// A kept transform, a sum of two products, and the numbers themselves.
    const TRANSFORMS: f64 = 3.0;
    Workspace::is_unlimited()
        || !Workspace::overflows(limbs)
            && Workspace::scratch()
                .allows((TRANSFORMS * scratch_bytes(backend, limbs as f64, 1)) as usize)
}

/// Transforms a number in advance, for products that need up to `capacity` limbs and put this
/// `load` on them. `None` if those are better left to GMP, or if there is no room to keep it.
pub fn spectrum(backend: Backend, limbs: Limbs, capacity: usize, load: f64) -> Option<Spectrum> {
    let limbs = limbs.in_memory()?;
    // With one transform of three saved, the crossing comes that much sooner.
    if limbs.len() < Tuning::of(backend).transform_limbs / 3 * 2
        || !has_room_to_share(backend, capacity)
    {
        return None;
    }
    let by = Multiplier { backend, scratch_bytes: usize::MAX };
    let transform = Transform::holding(by, capacity.max(limbs.len()), 2, load)?;
    Some(Spectrum::new(backend, transform, limbs))
}

/// a·b
pub fn product<'a>(
    backend: Backend,
    a: impl Into<Factor<'a>>,
    b: impl Into<Factor<'a>>,
) -> Natural {
    let (a, b) = (a.into(), b.into());
    if a.limbs.is_empty() || b.limbs.is_empty() {
        return Natural::default();
    }
    let len = a.limbs.len() + b.limbs.len();
    let short = |it: Factor<'a>| it.limbs.in_memory().filter(|limbs| limbs.len() < SHORT_LIMBS);
    if let (Some(a), Some(b)) = (short(a), short(b)) {
        let fill = |out: &mut [u64]| fill_and_expose(out.into(), |out| gmp::multiply(out, a, b));
        return gmp::natural(len, fill).into();
    }
    Natural::build(len, |out| window(backend, out, 0, a, b))
}

/// a·b + c·d, with one inverse transform for both if there is room.
pub fn sum_of_products(backend: Backend, terms: [[Factor; 2]; 2]) -> Natural {
    let len = terms.iter().map(|[a, b]| a.limbs.len() + b.limbs.len()).fold(0, usize::max) + 1;
    let factors @ [a, b, c, d] = [terms[0][0], terms[0][1], terms[1][0], terms[1][1]];
    Natural::build(len, |mut out| {
        let demand = Demand::new(len, &factors.map(|it| it.limbs), on_disk(&out));
        match demand.route(backend) {
            Route::Resident(by) if demand.shortest > 0 => in_memory(factors, |factors| {
                fill_and_expose(out, |out| by.sum_of_products(out, factors))
            }),
            Route::Disk(schedule, overflow) if demand.shortest > 0 => {
                let (limbs, part) = (factors.map(|it| it.limbs), Wanted::From(0));
                with_vectors!(backend, |lanes| schedule
                    .convolve(lanes, &overflow, &limbs, part, out));
            }
            _ => {
                let first_len = a.limbs.len() + b.limbs.len();
                let first_len =
                    if a.limbs.is_empty() || b.limbs.is_empty() { 0 } else { first_len };
                if first_len > 0 {
                    window(backend, out.slice(..first_len), 0, a, b);
                }
                limbs::copy(out.slice(first_len..), ShiftedLimbs::ZERO);
                limbs::accumulate(out, Sign::Plus, product(backend, c, d).limbs().into());
            }
        }
    })
}

/// Writes the limbs of a·b from `skip` up, none of them past its end. Neither factor may be empty.
///
/// It is exact if nothing is skipped. Otherwise it may be one short, and unless it reaches the top
/// also one over: there the top of a shorter transform wraps onto the skipped limbs.
pub fn window(backend: Backend, out: LimbsMut, skip: usize, a: Factor, b: Factor) {
    let total = a.limbs.len() + b.limbs.len();
    assert!(skip + out.len() <= total);
    let cycle = (skip + out.len()).max(total - skip);
    let both = [a.limbs, b.limbs];
    match Demand::new(cycle, distinct(&both), on_disk(&out)).route(backend) {
        Route::Disk(schedule, overflow) => {
            let (factors, part) = (distinct(&both), Wanted::From(skip));
            with_vectors!(backend, |lanes| schedule.convolve(lanes, &overflow, factors, part, out));
        }
        Route::Resident(by) => resident_window(by, out, skip, [a, b]),
        Route::Pieces(pieces) => {
            pieces::window(out, skip, both, pieces, |out, x, y| match pieces.resident {
                Some(by) => resident_window(by, out, 0, [x.into(), y.into()]),
                None => window(backend, out, 0, x.into(), y.into()),
            })
        }
    }
}

fn resident_window(by: Multiplier, out: LimbsMut, skip: usize, factors: [Factor; 2]) {
    in_memory(factors, |[a, b]| fill_and_expose(out, |out| by.window(out, skip, a, b)))
}

/// a·b modulo βⁿ ± 1, for some n of at least `least_limbs`.
pub fn wrapped(backend: Backend, least_limbs: usize, a: Factor, b: Factor) -> Wrapped {
    let on_disk = if Workspace::overflows(least_limbs) { least_limbs } else { 0 };
    let both = [a.limbs, b.limbs];
    match Demand::new(least_limbs, distinct(&both), on_disk).route(backend) {
        Route::Disk(schedule, overflow) => {
            let mut limbs = Stored::new(schedule.limbs());
            let (factors, out) = (distinct(&both), limbs.limbs_mut());
            let top = with_vectors!(backend, |lanes| schedule.convolve(
                lanes,
                &overflow,
                factors,
                Wanted::Wrapped,
                out
            ));
            Wrapped { limbs, top, wrap: Sign::Plus }
        }
        Route::Resident(by) => in_memory([a, b], |[a, b]| by.wrapped(least_limbs, a, b)),
        Route::Pieces(_) => Wrapped::fold(least_limbs, product(backend, a, b).limbs().into()),
    }
}

/// Both factors, or one of those of a square.
fn distinct<'a, 'b>(both: &'a [Limbs<'b>; 2]) -> &'a [Limbs<'b>] {
    if both[0].is(both[1]) { &both[..1] } else { both }
}

fn on_disk(out: &LimbsMut) -> usize {
    if out.view().in_memory().is_some() { 0 } else { out.len() }
}

fn fill_and_expose(out: LimbsMut, fill: impl FnOnce(&mut [u64])) {
    out.fill_whole(|out| {
        fill(out);
        fault::expose(Site::Product, out);
    });
}

/// Lends `work` the factors, read from the disk if need be. A square stays a square.
fn in_memory<const N: usize, R>(factors: [Factor; N], work: impl FnOnce([Resident; N]) -> R) -> R {
    let is_repeat = |index: usize| index > 0 && factors[index].limbs.is(factors[0].limbs);
    let loaded: [_; N] =
        std::array::from_fn(|index| (!is_repeat(index)).then(|| factors[index].limbs.load()));
    work(std::array::from_fn(|index| Factor {
        limbs: loaded[index].as_deref().or(loaded[0].as_deref()).unwrap_or_default(),
        spectrum: factors[index].spectrum,
    }))
}
