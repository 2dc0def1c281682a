//! The types in which a method's module declares its formula and its error bound.
//!
//! Two units feed the forecasts of time and memory: a *product* is the time of one multiplication
//! at the job's full precision, and a *number* is the size of one value at that precision.

use super::search::first_reaching;
use super::series::{Ratio, Segment, Series};
use crate::ball::{Ball, Operations, Precision};

/// A method that computes digits of π.
pub struct Method {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// One line for the help, on the method's nature and speed.
    pub summary: &'static str,
    pub formula: Formula,
}

pub enum Formula {
    Iteration(Iteration),
    Sum(Sum),
    /// Gibbons's stream, which makes digits rather than a ball.
    Spigot,
}

/// A recurrence whose iterates tend to π.
pub struct Iteration {
    pub start: fn(Precision) -> Box<dyn Iterate>,
    /// The number of the step that `start` gives.
    pub first_step: u64,
    /// The value of step n is within 2^−error_bits(n) of π. Every digit rests on this bound.
    pub error_bits: fn(n: u64) -> f64,
    /// What one step takes.
    pub step: Operations,
    /// The most memory in use at once, in numbers, besides the scratch memory of one product.
    pub live_numbers: f64,
}

/// The variables of an [`Iteration`] after some step.
pub trait Iterate: Send {
    /// Goes on from step `n` − 1 to step `n`.
    fn step(self: Box<Self>, n: u64) -> Box<dyn Iterate>;

    /// All the variables, for a checkpoint. Their order is part of the work folder's format.
    fn balls(&mut self) -> Vec<&mut Ball>;

    /// This step's approximation of π.
    fn value(&self) -> Ball;

    /// The value of the last step. It may free variables before it is done.
    fn into_value(self: Box<Self>) -> Ball {
        self.value()
    }

    /// What `trace` shows beside the value.
    fn companions(&self) -> Option<Companions> {
        None
    }
}

/// A formula that gives π from the sums of one or more series.
pub struct Sum {
    pub series: &'static [Series],
    /// Computes π from the sums, which are in the order of `series`.
    pub pi: fn(sums: Vec<Ratio>) -> Ball,
    /// What `pi` takes.
    pub finish: Operations,
    /// The most memory in use at once, in numbers, besides the scratch memory of one product.
    pub live_numbers: f64,
    /// What is left of `live_numbers` if no segment is nearly as long as the precision, so that the
    /// peak is in `pi`.
    pub finish_numbers: f64,
}

/// A method that only `trace` offers. It needs no error bound, because `trace` measures each
/// step's distance from a proved π.
pub struct TraceMethod {
    pub name: &'static str,
    pub approximations: fn(Precision) -> Approximations,
    /// About −log₂ of the error of step n. It sets the precision and the step limit of a trace.
    pub accuracy_bits: fn(n: u64) -> f64,
}

/// A method's steps in order, without end.
pub type Approximations = Box<dyn Iterator<Item = Approximation>>;

/// The result of one step of a method.
pub struct Approximation {
    pub step: u64,
    /// Contains the step's exact value. It need not contain π.
    pub value: Ball,
    pub companions: Option<Companions>,
}

/// Two numbers that `trace` shows beside the value of a step.
pub enum Companions {
    /// The half-perimeters of two polygons, between which π lies.
    Polygons { lower: Ball, upper: Ball },
    /// The arithmetic and the geometric mean.
    Means { a: Ball, b: Ball },
}

impl Approximation {
    pub fn new(step: u64, value: Ball) -> Self {
        Self { step, value, companions: None }
    }
}

impl Iteration {
    /// The first step that is within 2^−`bits` of π.
    pub fn steps_for(&self, bits: u64) -> u64 {
        first_reaching(bits, self.error_bits).max(self.first_step)
    }
}

impl Sum {
    /// How many terms the slowest of the series needs for `bits` bits.
    pub fn steps_for(&self, bits: u64) -> u64 {
        self.series.iter().map(|series| series.terms_for(bits)).max().unwrap_or(0)
    }

    /// The length of the longest segment, as a fraction of the `precision`.
    pub fn longest_segment(&self, precision: Precision) -> f64 {
        let bits = self.segments(precision).map(|segment| segment.size.q_bits);
        bits.fold(0.0, f64::max) / precision.bits() as f64
    }

    /// The precision of the longest tail that follows a segment, as a fraction of the `precision`.
    /// The more slowly a series converges, the nearer this is to 1.
    pub fn longest_tail(&self, precision: Precision) -> f64 {
        let later = self.segments(precision).filter(|segment| segment.terms.start > 0);
        let bits = later.map(|segment| segment.precision.bits()).max().unwrap_or(0);
        bits as f64 / precision.bits() as f64
    }

    /// The segments of all the series.
    pub(super) fn segments(&self, precision: Precision) -> impl Iterator<Item = Segment> {
        self.series
            .iter()
            .flat_map(move |it| it.segments(it.terms_for(precision.bits()), precision))
    }
}
