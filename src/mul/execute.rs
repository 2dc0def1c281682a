//! Carrying out the plan of a product. Nothing here chooses a method; `mul::plan` does that.
//!
//! The factors come as a slice: `[a, b]` for a·b, or `[a, b, c, d]` for a·b + c·d. A square is a
//! product whose two factors are the very same limbs. β = 2⁶⁴ is the base of the limbs.

use super::factor::{Factor, Spectrum, SpectrumValues};
use super::limbs::{self, ShiftedLimbs, Sign};
use super::ntt::Schedule;
use super::operands::{TransformFactor, Wanted};
use super::plan::{Convolution, Pieces, ProductPlan};
use super::shape::{Expression, ProductShape, Resources};
use super::transform::Transform;
use super::wrapped::Wrapped;
use super::{fft, gmp, ntt, pieces};
use crate::fault::{self, Site};
use crate::store::{Buffer, Limbs, LimbsMut, Stored, Workspace};
use crate::system::backend::{Backend, with_vectors};

/// Writes the limbs of the result from limb `skip` up, as `mul::window` describes. A sum must be
/// wanted whole, and only a sum may have an empty factor.
pub fn window(resources: &Resources, factors: &[Factor], skip: usize, mut out: LimbsMut) {
    let total =
        factors.chunks(2).map(|it| it[0].limbs.len() + it[1].limbs.len()).fold(0, usize::max);
    // What lies past the period wraps onto the lowest limbs, which is harmless if they are skipped.
    let least_period = (skip + out.len()).max(total - skip);
    let result_on_disk = if out.view().in_memory().is_some() { 0 } else { out.len() };
    let shape = ProductShape { result_on_disk, ..shape_of(factors, least_period) };
    let (backend, wanted) = (resources.backend, Wanted::From(skip));
    match ProductPlan::new(&shape, resources) {
        ProductPlan::Gmp => {
            out.fill_whole(|out| by_gmp(factors[0].limbs, factors[1].limbs, skip, out))
        }
        ProductPlan::InMemory(convolution) => out.fill_whole(|out| {
            if convolve(backend, convolution, factors, wanted, out).is_none() {
                let fallback = Convolution::fallback(&shape, resources);
                convolve(backend, fallback, factors, wanted, out).expect(NTT_NEVER_DECLINES);
            }
        }),
        ProductPlan::OnDisk(schedule) => {
            _ = convolve_on_disk(backend, schedule, factors, wanted, out)
        }
        ProductPlan::Pieces(pieces) => {
            by_pieces(&pieces.resources(&shape, resources), pieces, factors, skip, out);
        }
        ProductPlan::PlainProducts => {
            write_product(resources, &factors[..2], out.slice(..));
            let mut second = Stored::new(factors[2].limbs.len() + factors[3].limbs.len());
            write_product(resources, &factors[2..], second.limbs_mut());
            limbs::accumulate(out, Sign::Plus, second.limbs().into());
        }
    }
}

/// a·b modulo βⁿ ± 1, for some n of at least `least_period`.
pub fn wrapped(resources: &Resources, factors: &[Factor; 2], least_period: usize) -> Wrapped {
    let result_on_disk = if Workspace::overflows(least_period) { least_period } else { 0 };
    let shape =
        ProductShape { is_wrapped: true, result_on_disk, ..shape_of(factors, least_period) };
    let in_memory = |convolution: Convolution| {
        let (transform, backend) = (convolution.transform(), resources.backend);
        let mut out = Buffer::new(transform.period());
        let top = convolve(backend, convolution, factors, Wanted::Wrapped, &mut out)?;
        Some(Wrapped { limbs: Stored::Memory(out), top, wrap: transform.wrap() })
    };
    match ProductPlan::new(&shape, resources) {
        ProductPlan::InMemory(convolution) => in_memory(convolution)
            .or_else(|| in_memory(Convolution::fallback(&shape, resources)))
            .expect(NTT_NEVER_DECLINES),
        ProductPlan::OnDisk(schedule) => {
            let mut limbs = Stored::new(schedule.limbs());
            let out = limbs.limbs_mut();
            let top = convolve_on_disk(resources.backend, schedule, factors, Wanted::Wrapped, out);
            Wrapped { limbs, top, wrap: Sign::Plus }
        }
        ProductPlan::PlainProducts => {
            let mut whole = Stored::new(factors[0].limbs.len() + factors[1].limbs.len());
            write_product(resources, factors, whole.limbs_mut());
            Wrapped::fold(least_period, whole.limbs().into())
        }
        ProductPlan::Gmp | ProductPlan::Pieces(_) => unreachable!("they make only plain products"),
    }
}

const NTT_NEVER_DECLINES: &str = "an NTT is exact for any factors";

/// The shape of a product that is not wrapped, and whose result is in memory.
fn shape_of(factors: &[Factor], least_period: usize) -> ProductShape {
    let len = |index: usize| factors[index].limbs.len();
    let expression = match distinct(factors).len() {
        1 => Expression::Square(len(0)),
        2 => Expression::Product([0, 1].map(len)),
        _ => Expression::Sum([0, 1, 2, 3].map(len)),
    };
    let least_period = (0..factors.len()).map(len).fold(least_period, usize::max);
    let on_disk = distinct(factors).iter().filter(|it| it.limbs.in_memory().is_none());
    let spectra = factors.iter().filter_map(|factor| factor.spectrum);
    ProductShape {
        expression,
        least_period,
        is_wrapped: false,
        factors_on_disk: on_disk.map(|factor| factor.limbs.len()).sum(),
        result_on_disk: 0,
        kept_factors: spectra.clone().count(),
        kept: spectra.flat_map(Spectrum::transforms).find(|it| it.capacity() >= least_period),
    }
}

/// All the factors, but only one of the two of a square.
fn distinct<'a, 'b>(factors: &'a [Factor<'b>]) -> &'a [Factor<'b>] {
    let is_square = matches!(factors, [a, b] if a.limbs.is(b.limbs));
    if is_square { &factors[..1] } else { factors }
}

/// Writes the product of a `pair` of factors, either of which may be empty, and zeros above it.
fn write_product(resources: &Resources, pair: &[Factor], mut out: LimbsMut) {
    let [a, b] = [pair[0], pair[1]].map(|factor| factor.limbs.len());
    let len = if a == 0 || b == 0 { 0 } else { a + b };
    if len > 0 {
        window(resources, pair, 0, out.slice(..len));
    }
    limbs::copy(out.slice(len..), ShiftedLimbs::ZERO);
}

/// Writes the limbs of a·b from limb `skip` up, exactly.
fn by_gmp(a: Limbs, b: Limbs, skip: usize, out: &mut [u64]) {
    let (first, second) = (a.load(), (!a.is(b)).then(|| b.load()));
    let (a, b) = (&*first, second.as_deref().unwrap_or(&first));
    if out.len() == a.len() + b.len() {
        gmp::multiply(out, a, b);
    } else {
        let mut whole = Buffer::new(a.len() + b.len());
        gmp::multiply(&mut whole, a, b);
        limbs::copy((&mut *out).into(), whole[skip..].into());
    }
    fault::expose(Site::Product, out);
}

/// Writes the `wanted` limbs of the result by a transform in memory, and returns the multiple of βⁿ
/// that a wrapped result lacks. `None` if an FFT declines the factors.
fn convolve(
    backend: Backend,
    convolution: Convolution,
    factors: &[Factor],
    wanted: Wanted,
    out: &mut [u64],
) -> Option<i64> {
    let distinct = distinct(factors);
    let loaded: [_; 4] = std::array::from_fn(|index| distinct.get(index).map(|it| it.limbs.load()));
    // The kernels know a square by its two factors being the same slice.
    let limbs = |index: usize| loaded[index % distinct.len()].as_deref().unwrap_or_default();
    let (limbs, transform) = ([0, 1, 2, 3].map(limbs), convolution.transform());
    let top = match convolution {
        Convolution::Fft(size) => {
            let all = operands(backend, transform, factors, limbs, SpectrumValues::of_fft);
            let operands = &all[..factors.len()];
            with_vectors!(backend, |lanes| fft::convolve(lanes, size, operands, wanted, out))?
        }
        Convolution::Ntt(geometry, order) => {
            let all = operands(backend, transform, factors, limbs, SpectrumValues::of_ntt);
            let operands = &all[..factors.len()];
            with_vectors!(backend, |lanes| ntt::convolve(
                lanes, geometry, order, operands, wanted, out
            ))
        }
    };
    fault::expose(Site::Product, out);
    Some(top)
}

/// The factors as a kernel takes them: their `limbs` in memory, and the values of any spectrum that
/// suits the `transform`.
fn operands<'a, K: Copy>(
    backend: Backend,
    transform: Transform,
    factors: &[Factor<'a>],
    limbs: [&'a [u64]; 4],
    view: impl Fn(&'a SpectrumValues) -> Option<K>,
) -> [TransformFactor<'a, K>; 4] {
    let mut operands = limbs.map(TransformFactor::from);
    for (operand, factor) in operands.iter_mut().zip(factors) {
        operand.kept = factor.spectrum.and_then(|it| it.values(backend, transform)).and_then(&view);
    }
    // A kernel transforms the first factor in the memory of the result. That saves a buffer, unless
    // that factor is one that needs no transforming.
    if operands[0].kept.is_some() {
        operands.swap(0, 1);
    }
    operands
}

fn convolve_on_disk(
    backend: Backend,
    schedule: Schedule,
    factors: &[Factor],
    wanted: Wanted,
    out: LimbsMut,
) -> i64 {
    let overflow = Workspace::overflow().expect("the plan was made for a team with a disk");
    let mut limbs = Vec::from_iter(distinct(factors).iter().map(|factor| factor.limbs));
    // The last factors may be resident, and so be read most often. They should be the short ones.
    limbs.chunks_mut(2).for_each(|pair| pair.sort_by_key(|it| std::cmp::Reverse(it.len())));
    with_vectors!(backend, |lanes| schedule.convolve(lanes, &overflow, &limbs, wanted, out))
}

/// `resources` are those of the product of two pieces.
fn by_pieces(resources: &Resources, plan: Pieces, factors: &[Factor], skip: usize, out: LimbsMut) {
    let [a, b] = [factors[0].limbs, factors[1].limbs];
    let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    let spectrum = plan.kept.map(|kept| Spectrum::new(resources.backend, kept, &short.load()));
    pieces::window(plan, long, short, skip, out, |x, y, product| {
        let y = Factor { limbs: y, spectrum: spectrum.as_ref() };
        write_product(resources, &[x.into(), y], product);
    });
}
