//! Choosing a product's plan: the quickest method that fits in the job's memory.
//!
//! In order of preference:
//!
//! 1. In memory, by GMP if a factor is short, else by an FFT, and past the FFT's sizes by an NTT.
//!    A long factor is cut into pieces if shorter transforms then do less work.
//! 2. Through the disk, by whichever gives it less to do: an NTT in scratch files, or pieces of a
//!    long factor that each fit in memory with the short one, or the plain products below.
//! 3. By the schoolbook method on the longest pieces that can be multiplied in one of those ways.
//!
//! Only a *plain* product, which is neither a sum of two products nor wrapped around, can be left
//! to GMP or cut into pieces. Any other that no single transform can make is put together from
//! plain ones, each of which is planned afresh.
//!
//! A shape's `least_period` is the shortest cyclic convolution, in limbs, that gives what is
//! wanted. Its *load* says how fully the factors fill that, which sets an FFT's rounding error.
//!
//! Every threshold stands in `mul::tuning`.

use super::method::{Convolution, Pieces, ProductPlan, gmp_scratch_bytes};
use crate::mul::fft::Size;
use crate::mul::ntt::{Geometry, PrimeOrder, Schedule};
use crate::mul::shape::{Expression, ProductShape, Resources};
use crate::mul::transform::{FULL_LOAD, HALF_LOAD, Transform};
use crate::mul::tuning::{self, ALWAYS_IN_MEMORY_LIMBS, LIMBS_PER_TASK, LOPSIDED_RATIO};
use crate::store::{MemoryLimit, Workspace};
use crate::system::backend::Backend;
use crate::system::threads;

/// Callers that estimate know a product's length only to within this many limbs.
const ESTIMATE_SLACK: usize = 16;

impl ProductPlan {
    pub fn new(shape: &ProductShape, resources: &Resources) -> Self {
        if let Some(whole) = whole_in_memory(shape, resources) {
            return cut_long_factor(shape, whole, resources).map_or(whole, Self::Pieces);
        }
        let in_parts = match shape.is_plain() {
            true => shorter_pieces(shape)
                .take_while(|pieces| pieces.limbs >= shape.shortest())
                .find(|pieces| fits_in_memory(*pieces, shape, resources))
                .map(Self::Pieces),
            false => Some(Self::PlainProducts),
        };
        let choices = [in_parts, on_disk(shape, resources)].into_iter().flatten();
        lightest(choices, shape, resources)
            .unwrap_or_else(|| Self::Pieces(longest_pieces(shape, resources)))
    }
}

impl Convolution {
    /// The NTT that takes over a product which an FFT has declined.
    pub fn fallback(shape: &ProductShape, resources: &Resources) -> Self {
        let scratch = scratch_in_memory(shape, resources);
        let resources = scratch.map(|scratch| Resources { scratch, ..*resources });
        resources
            .and_then(|it| quickest_ntt(shape.least_period, shape.distinct_factors(), &it))
            .expect("an NTT reaches further than an FFT, in less memory")
    }
}

/// The plan for making the product in one go in memory, if there is memory for that, and it is not
/// too long for the method.
fn whole_in_memory(shape: &ProductShape, resources: &Resources) -> Option<ProductPlan> {
    let scratch = scratch_in_memory(shape, resources)?;
    let (resources, factors) = (&Resources { scratch, ..*resources }, shape.distinct_factors());
    let by_kept = shape.kept.filter(|_| shape.shortest() > 0);
    if let Some(convolution) = by_kept.and_then(|kept| by_transform(kept, factors, resources)) {
        return Some(ProductPlan::InMemory(convolution));
    }
    if favours_transform(shape, resources) {
        return quickest(shape.least_period, factors, shape.load(), resources)
            .map(ProductPlan::InMemory);
    }
    let plan = if shape.is_plain() { ProductPlan::Gmp } else { ProductPlan::PlainProducts };
    let is_countable = shape.pairs().all(|[a, b]| a + b <= resources.longest_for_gmp);
    (is_countable && scratch.allows(gmp_scratch_bytes(shape))).then_some(plan)
}

/// The scratch that is left once the factors and the result have been brought into memory, if they
/// can be.
fn scratch_in_memory(shape: &ProductShape, resources: &Resources) -> Option<MemoryLimit> {
    if shape.least_period <= ALWAYS_IN_MEMORY_LIMBS {
        return Some(MemoryLimit::Unlimited);
    }
    resources.scratch.less(shape.bytes_on_disk())
}

/// Whether a transform beats GMP. For a sum it is enough that it does for one of the two products,
/// since the other adds only two forward transforms. But no factor may be so short that GMP would
/// multiply by it in less time than those take.
fn favours_transform(shape: &ProductShape, Resources { tuning, .. }: &Resources) -> bool {
    shape.pairs().any(|[a, b]| tuning.favours_transform(a, b))
        && shape.shortest() >= tuning.least_summand_limbs()
}

/// The quickest convolution of so many distinct `factors` that holds `limbs` and fits, if any does.
fn quickest(limbs: usize, factors: usize, load: f64, resources: &Resources) -> Option<Convolution> {
    let size = (limbs <= resources.tuning.fft_limbs)
        .then(|| Size::holding(limbs, load, resources.backend.lanes()));
    let fft = size.flatten().and_then(|it| by_transform(Transform::Fft(it), factors, resources));
    fft.or_else(|| quickest_ntt(limbs, factors, resources))
}

/// Any geometry whose primes are combined at once beats any that has to add them in one by one.
fn quickest_ntt(limbs: usize, factors: usize, resources: &Resources) -> Option<Convolution> {
    let fitting = Geometry::all_holding(limbs)
        .filter_map(|geometry| Some((geometry, quickest_order(geometry, factors, resources)?)));
    let best = fitting.min_by_key(|&(it, order)| (order == PrimeOrder::Incremental, it.cost()));
    best.map(|(geometry, order)| Convolution::Ntt(geometry, order))
}

/// The quickest convolution by one given transform, if any fits.
fn by_transform(
    transform: Transform,
    factors: usize,
    resources: &Resources,
) -> Option<Convolution> {
    match transform {
        Transform::Fft(size) => Some(Convolution::Fft(size))
            .filter(|fft| resources.scratch.allows(fft.scratch_bytes(factors, resources.threads))),
        Transform::Ntt(geometry) => {
            quickest_order(geometry, factors, resources).map(|it| Convolution::Ntt(geometry, it))
        }
    }
}

fn quickest_order(geometry: Geometry, factors: usize, resources: &Resources) -> Option<PrimeOrder> {
    let Resources { threads, scratch, .. } = *resources;
    let quickest = PrimeOrder::quickest(geometry, threads);
    [quickest, PrimeOrder::PrimesInTurn, PrimeOrder::Incremental]
        .into_iter()
        .find(|order| scratch.allows(order.scratch_bytes(geometry, factors, threads)))
}

/// Pieces of a long factor, if multiplying each by the short one beats the plan for the `whole`.
fn cut_long_factor(
    shape: &ProductShape,
    whole: ProductPlan,
    resources: &Resources,
) -> Option<Pieces> {
    if !shape.is_plain() || !shape.is_lopsided() {
        return None;
    }
    let (long, short) = (shape.longest(), shape.shortest());
    // Threads must not write to the same page of a file.
    let side_by_side = resources.threads > 1 && shape.bytes_on_disk() == 0;
    let pieces = if let ProductPlan::InMemory(whole) = whole {
        let kept = quickest(LOPSIDED_RATIO * short, 2, HALF_LOAD, resources)?.transform();
        let limbs = kept.capacity() - short;
        // Each piece is transformed forth and back, and the short factor once.
        let cost = (2 * long.div_ceil(limbs) + 1) * kept.cost();
        let whole_cost = (3 - shape.kept_factors) * whole.transform().cost();
        let pieces = Pieces { limbs, kept: Some(kept), side_by_side, held_in_memory: true };
        (cost < whole_cost && limbs < long).then_some(pieces)?
    } else {
        // GMP cuts a long factor well enough itself, but on one thread.
        let pays = side_by_side && long > LIMBS_PER_TASK && resources.backend != Backend::Gmp;
        pays.then_some(Pieces { side_by_side, ..Pieces::in_turn(LIMBS_PER_TASK) })?
    };
    let fits = |pieces: &Pieces| {
        resources.scratch == MemoryLimit::Unlimited
            || fits_in_memory(*pieces, shape, resources)
                && resources
                    .scratch
                    .allows(ProductPlan::Pieces(*pieces).usage(shape, resources).scratch_bytes)
    };
    [pieces, Pieces { side_by_side: false, ..pieces }].into_iter().find(fits)
}

/// The plan for one NTT in scratch files, if the job has a disk and the memory for its passes.
fn on_disk(shape: &ProductShape, resources: &Resources) -> Option<ProductPlan> {
    let file_bytes = resources.scratch_file_bytes?;
    let MemoryLimit::Bytes(memory_bytes) = resources.scratch else { return None };
    if resources.backend == Backend::Gmp || shape.shortest() == 0 {
        return None;
    }
    let factors = shape.distinct_factors();
    let schedules = (0..=factors).filter_map(|resident| {
        Schedule::new(shape.least_period, factors, resident, memory_bytes, file_bytes)
    });
    // `file_bytes` is a target, which a schedule exceeds if it must. A sum that would exceed it
    // gets no plan here, because its two products take less of the disk one after the other.
    let is_sum = matches!(shape.expression, Expression::Sum(_));
    let fitting = schedules.filter(|it| !is_sum || it.disk_bytes() <= file_bytes);
    lightest(fitting.map(ProductPlan::OnDisk), shape, resources)
}

/// The plan that gives the disk the least to do. A lone plan is taken without working that out.
fn lightest(
    plans: impl Iterator<Item = ProductPlan>,
    shape: &ProductShape,
    resources: &Resources,
) -> Option<ProductPlan> {
    let seek_bytes = tuning::seek_bytes(match resources.scratch {
        MemoryLimit::Bytes(bytes) => bytes,
        MemoryLimit::Unlimited => usize::MAX,
    });
    let cost = |plan: ProductPlan| plan.usage(shape, resources).disk_cost(seek_bytes);
    plans.reduce(|best, plan| if cost(plan) < cost(best) { plan } else { best })
}

/// The longest pieces that can be multiplied in one go, in memory or else on disk.
fn longest_pieces(shape: &ProductShape, resources: &Resources) -> Pieces {
    let mut candidates =
        shorter_pieces(shape).flat_map(|it| [it, Pieces { held_in_memory: false, ..it }]);
    let serves = |pieces: &Pieces| match pieces.held_in_memory {
        true => fits_in_memory(*pieces, shape, resources),
        false => on_disk(&pieces.shape(shape), resources).is_some(),
    };
    candidates.find(serves).expect("short enough pieces always fit in memory")
}

/// Ever shorter pieces, each half as long as the last, whose products are shorter than the whole.
fn shorter_pieces(shape: &ProductShape) -> impl Iterator<Item = Pieces> {
    std::iter::successors(Some(shape.least_period), |limbs| Some(limbs.div_ceil(2)))
        .map(Pieces::in_turn)
        .filter(|pieces| pieces.shape(shape).least_period < shape.least_period)
}

fn fits_in_memory(pieces: Pieces, whole: &ProductShape, resources: &Resources) -> bool {
    whole_in_memory(&pieces.shape(whole), &pieces.resources(whole, resources)).is_some()
}

/// The transform to do in advance for a factor of `len` limbs, whose products need up to `capacity`
/// limbs and have this `load`. `None` if they are better left to GMP, or memory is short.
pub fn kept_transform(
    backend: Backend,
    len: usize,
    capacity: usize,
    load: f64,
) -> Option<Transform> {
    let resources = Resources::unlimited(backend, 1);
    if len < resources.tuning.least_kept_limbs() || !has_room_for(1, backend, capacity) {
        return None;
    }
    quickest(capacity.max(len), 2, load, &resources).map(Convolution::transform)
}

/// Whether the caller's team has the memory to do two things side by side that each make products
/// of up to `limbs` limbs. Every other pair of its threads may be doing the same meanwhile.
pub fn can_share(backend: Backend, limbs: usize) -> bool {
    has_room_for((threads::team_size() / 2).max(1), backend, limbs)
}

/// Whether the caller's team has the memory for so many `pairs` of products of `limbs` limbs at
/// once. One such product with a kept transform counts as a pair.
fn has_room_for(pairs: usize, backend: Backend, limbs: usize) -> bool {
    /// The scratch of one product, times this, also covers a second one and their numbers.
    const MARGIN: f64 = 3.0;
    let needed = || pairs * (MARGIN * quickest_scratch_bytes(backend, limbs as f64, 1)) as usize;
    Workspace::is_unlimited()
        || !Workspace::overflows(limbs) && Workspace::scratch().allows(needed())
}

/// A product of two equal factors, of about `limbs` limbs in all.
fn balanced(limbs: f64) -> ProductShape {
    ProductShape::whole(Expression::Product([(limbs as usize + ESTIMATE_SLACK) / 2; 2]))
}

/// The most scratch that the quickest plan for a product of `limbs` limbs takes, wrapped or not.
/// Two distinct factors at full load are the worst case for a length.
pub fn quickest_scratch_bytes(backend: Backend, limbs: f64, threads: usize) -> f64 {
    let (shape, resources) = (balanced(limbs), Resources::unlimited(backend, threads));
    let convolution = quickest(shape.least_period, 2, FULL_LOAD, &resources);
    let convolution = convolution.filter(|_| backend != Backend::Gmp);
    convolution.map_or(gmp_scratch_bytes(&shape), |it| it.scratch_bytes(2, threads)) as f64
}

/// The least scratch in which a product of `limbs` limbs is still made in one go in memory.
pub fn least_scratch_bytes(backend: Backend, limbs: f64) -> f64 {
    let shape = balanced(limbs);
    let of_ntts = Geometry::all_holding(shape.least_period)
        .filter(|_| favours_transform(&shape, &Resources::unlimited(backend, 1)))
        .map(|geometry| PrimeOrder::Incremental.scratch_bytes(geometry, 2, 1));
    of_ntts.min().unwrap_or(gmp_scratch_bytes(&shape)) as f64
}

/// The least that the scratch files of a product of `limbs` limbs take, if it goes to the disk. A
/// product that is too short for that takes none.
pub fn least_scratch_file_bytes(limbs: f64) -> f64 {
    let schedule = Schedule::new(balanced(limbs).least_period, 2, 0, usize::MAX, 0);
    schedule.map_or(0.0, |schedule| schedule.disk_bytes() as f64)
}
