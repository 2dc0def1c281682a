//! Roughly how long one thread takes over an algorithm, and how far a series has come.

use std::ops::Range;

use super::method::{Iteration, Sum};
use super::series::{Done, Segment, Series};
use crate::ball::Precision;
use crate::mul::tuning::Tuning;
use crate::progress::Progress;
use crate::system::backend::Backend;

/// The time of a quotient, in products.
pub const QUOTIENT_PRODUCTS: f64 = 2.3;
/// The time of merging two runs, in products of their size.
const MERGE_PRODUCTS: f64 = 2.9;
/// The time of joining a segment to the later terms, in products of its size.
const JOIN_PRODUCTS: f64 = 2.5;
/// A tree is taken to end in runs of this many bits.
const SHORTEST_BITS: f64 = 2400.0;

/// Progress is reported for runs of at least this part of the precision, and this many bits.
const FINEST_SHARE: f64 = 1.0 / 256.0;
const FINEST_BITS: f64 = 1e6;

/// The seconds of an algorithm's two phases.
#[derive(Clone, Copy)]
pub struct Cost {
    pub steps: f64,
    pub finish: f64,
}

impl Iteration {
    pub fn cost(&self, precision: Precision) -> Cost {
        let steps = self.steps_for(precision.bits()) as f64;
        let product = precision.product_seconds();
        Cost { steps: steps * self.step_products * product, finish: QUOTIENT_PRODUCTS * product }
    }

    /// The part of the steps' time that one takes.
    pub fn step_share(&self, precision: Precision) -> f64 {
        1.0 / (self.steps_for(precision.bits()) - self.first_step).max(1) as f64
    }
}

impl Sum {
    pub fn cost(&self, precision: Precision) -> Cost {
        let seconds =
            |series: &Series| series.seconds(series.terms_for(precision.bits()), precision);
        Cost {
            steps: self.series.iter().map(seconds).sum(),
            finish: self.finish_products * precision.product_seconds(),
        }
    }
}

impl Series {
    /// For the first `terms` terms of the sum.
    pub fn seconds(&self, terms: u64, precision: Precision) -> f64 {
        let backend = precision.backend();
        let seconds =
            |it: &Segment| tree_seconds(backend, it.bits) + join_seconds(backend, it.bits);
        self.segments(terms, precision).iter().map(seconds).sum()
    }

    /// For the exact map of some terms.
    pub fn run_seconds(&self, terms: &Range<u64>, backend: Backend) -> f64 {
        tree_seconds(backend, self.run_bits(terms))
    }

    /// What term `k` costs a part, in a unit that is the same on every machine: its bits, times the
    /// cube of the depth of its tree. Late segments are shorter than any part, and so shallower.
    pub fn term_cost(&self, k: u64, precision: Precision) -> u64 {
        let tree_bits = self.precision_from(k, precision).bits().min(precision.bits() / 4);
        (4.0 * self.term_bits(k)) as u64 * u64::from((tree_bits | 2).ilog2()).pow(3)
    }
}

fn merge_seconds(backend: Backend, bits: f64) -> f64 {
    MERGE_PRODUCTS * Tuning::of(backend).product_seconds(bits / 2.0)
}

fn tree_seconds(backend: Backend, bits: f64) -> f64 {
    let halves = if bits > SHORTEST_BITS { 2.0 * tree_seconds(backend, bits / 2.0) } else { 0.0 };
    halves + merge_seconds(backend, bits)
}

fn join_seconds(backend: Backend, bits: f64) -> f64 {
    JOIN_PRODUCTS * Tuning::of(backend).product_seconds(bits)
}

/// An observer of a series, which advances a phase of `phase_seconds`.
pub fn meter(
    progress: &Progress,
    precision: Precision,
    phase_seconds: f64,
) -> impl Fn(Done) + Sync {
    let backend = precision.backend();
    let finest = (FINEST_SHARE * precision.bits() as f64).max(FINEST_BITS);
    // A short run is counted with whatever takes it up.
    let uncounted = move |bits| if bits < finest { tree_seconds(backend, bits) } else { 0.0 };
    move |done| {
        let seconds = match done {
            Done::Run(bits) if bits < finest => return,
            Done::Run(bits) => merge_seconds(backend, bits) + 2.0 * uncounted(bits / 2.0),
            Done::Join(bits) => join_seconds(backend, bits) + uncounted(bits),
        };
        progress.advance(seconds / phase_seconds);
    }
}
