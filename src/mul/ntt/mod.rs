//! Exact products by number-theoretic transforms modulo several 49-bit primes.
//!
//! For each prime: `outer::first` reads the limbs into rows, `blocks` takes the rows down to
//! their `leaf`s, multiplies there and comes back, and `outer::last` joins the rows. Then `unpack`
//! combines the primes into limbs. All of it is written once, over `Lanes`.

mod basis;
mod blocks;
mod butterflies;
mod carries;
mod column;
mod field;
mod leaf;
mod operands;
mod outer;
mod pack;
mod plan;
mod primes;
#[cfg(test)]
mod tests;
mod unpack;

use bytemuck::{cast_slice, cast_slice_mut};

use self::field::Field;
use self::operands::{Input, Operands};
pub use self::plan::Plan;
pub use self::unpack::Part;
use super::Buffer;
use super::lanes::{Lanes, with_lanes};
use super::tuning::{FRUGAL_TRANSFORM_POINTS, SHARED_PRIMES_POINTS};
use crate::fault::{self, Site};
use crate::system::backend::Backend;
use crate::system::threads;

/// The transform of a number, kept for several products.
pub struct Spectrum {
    backend: Backend,
    plan: Plan,
    /// One prime after another.
    residues: Buffer,
}

impl Spectrum {
    pub fn new(backend: Backend, plan: Plan, limbs: &[u64]) -> Self {
        let factors = [Factor::from(limbs)];
        Self {
            backend,
            plan,
            residues: with_lanes!(backend, |lanes| residues(lanes, plan, &factors)),
        }
    }

    pub fn plan(&self) -> Plan {
        self.plan
    }
}

/// An operand, with its transform if that was kept.
#[derive(Clone, Copy)]
pub struct Factor<'a> {
    pub limbs: &'a [u64],
    pub spectrum: Option<&'a Spectrum>,
}

impl<'a> From<&'a [u64]> for Factor<'a> {
    fn from(limbs: &'a [u64]) -> Self {
        Self { limbs, spectrum: None }
    }
}

/// Writes a part of a·b, or of a·b + c·d, modulo βⁿ − 1 for the plan's n. No factor may have
/// more than n limbs, and in a sum no product may.
pub fn convolve(backend: Backend, plan: Plan, terms: &[[Factor; 2]], part: Part, out: &mut [u64]) {
    let mut factors = [Factor::from(&[][..]); 4];
    let factors = &mut factors[..2 * terms.len()];
    for (factor, given) in factors.iter_mut().zip(terms.as_flattened()) {
        assert!(given.limbs.len() <= plan.limbs());
        let spectrum = given.spectrum.filter(|kept| kept.plan == plan && kept.backend == backend);
        *factor = Factor { spectrum, ..*given };
    }
    // A fresh first factor is transformed where the result will be.
    if factors[0].spectrum.is_some() {
        factors.swap(0, 1);
    }
    with_lanes!(backend, |lanes| unpack::unpack(
        lanes,
        plan,
        &residues(lanes, plan, factors),
        part,
        out
    ));
}

fn shares_primes(plan: Plan) -> bool {
    (SHARED_PRIMES_POINTS..FRUGAL_TRANSFORM_POINTS).contains(&plan.points)
}

/// The residues of the result for every prime, and of the second factor for those in hand.
pub fn scratch_bytes(plan: Plan, threads: usize) -> usize {
    let in_hand = if shares_primes(plan) { plan.primes.min(threads) } else { 1 };
    (plan.primes + in_hand) * plan.points * size_of::<u64>()
}

/// For each prime, the transform of a lone factor, or else the sum of the products of the pairs.
fn residues<L: Lanes>(lanes: L, plan: Plan, factors: &[Factor]) -> Buffer {
    let mut residues = Buffer::new(plan.primes * plan.points);
    let primes = residues.chunks_mut(plan.points).enumerate();
    let of_prime = |(prime, result)| residues_of_prime(lanes, plan, factors, prime, result);
    if shares_primes(plan) {
        threads::map(primes, of_prime);
    } else {
        primes.for_each(of_prime);
    }
    residues
}

fn residues_of_prime<L: Lanes>(
    lanes: L,
    plan: Plan,
    factors: &[Factor],
    prime: usize,
    result: &mut [u64],
) {
    let field = Field::of(lanes, prime);
    let is_square = matches!(factors, [a, b] if std::ptr::eq(a.limbs, b.limbs));
    let mut fresh: [Option<Buffer>; 4] = Default::default();
    let mut inputs: [Input<L::Vector>; 4] = Default::default();
    let distinct = if is_square { &factors[..1] } else { factors };
    for (index, ((factor, input), fresh)) in
        distinct.iter().zip(&mut inputs).zip(&mut fresh).enumerate()
    {
        if let Some(spectrum) = factor.spectrum {
            *input =
                Input::Kept(cast_slice(&spectrum.residues[prime * plan.points..][..plan.points]));
        } else if index == 0 {
            outer::first(lanes, field, plan, factor.limbs, cast_slice_mut(result));
        } else {
            let residues = cast_slice_mut(fresh.insert(Buffer::new(plan.points)));
            outer::first(lanes, field, plan, factor.limbs, residues);
            *input = Input::Fresh(residues);
        }
    }
    let multiplies = factors.len() > 1;
    blocks::convolve(
        lanes,
        field,
        plan,
        Operands { result: cast_slice_mut(result), inputs, multiplies },
    );
    if multiplies {
        outer::last(lanes, field, plan, cast_slice_mut(result));
    }
    fault::expose(Site::Transform, result);
}
