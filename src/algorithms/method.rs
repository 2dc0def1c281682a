//! What an algorithm's module declares.

use super::search::first_reaching;
use super::series::{Ratio, Series};
use crate::ball::{Ball, Precision};

/// A way to approach π.
pub struct Method {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// One line on its nature and speed.
    pub summary: &'static str,
    pub formula: Formula,
}

pub enum Formula {
    Iteration(Iteration),
    Sum(Sum),
    /// Gibbons's stream, which makes digits rather than a ball.
    Spigot,
}

/// A state that is stepped towards π.
pub struct Iteration {
    pub start: fn(Precision) -> Box<dyn Iterate>,
    /// The number of the step that `start` gives.
    pub first_step: u64,
    /// Step n is within 2^−error_bits(n) of π.
    pub error_bits: fn(n: u64) -> f64,
    /// The time of one step, in products at full precision.
    pub step_products: f64,
    /// The most memory in use, in numbers at full precision, besides that of one product.
    pub live_numbers: f64,
}

pub trait Iterate: Send {
    /// Goes on to step `n` from the one before.
    fn step(self: Box<Self>, n: u64) -> Box<dyn Iterate>;

    /// All of the state, for a checkpoint. Their order is part of the work folder's format.
    fn balls(&mut self) -> Vec<&mut Ball>;

    fn value(&self) -> Ball;

    /// What `trace` shows beside the value.
    fn companions(&self) -> Option<Companions> {
        None
    }
}

/// A function of the sums of some series.
pub struct Sum {
    pub series: &'static [Series],
    pub pi: fn(sums: Vec<Ratio>) -> Ball,
    /// The time of `pi`, in products at full precision.
    pub finish_products: f64,
    /// As for an `Iteration`.
    pub live_numbers: f64,
}

/// Two numbers that belong to a step.
pub enum Companions {
    /// π lies between them.
    Polygons { lower: Ball, upper: Ball },
    /// The arithmetic and the geometric mean.
    Means { a: Ball, b: Ball },
}

/// Where a method stands after a step.
pub struct Approximation {
    pub step: u64,
    /// Contains the step's exact value, which is not π.
    pub value: Ball,
    pub companions: Option<Companions>,
}

impl Iteration {
    pub fn steps_for(&self, bits: u64) -> u64 {
        first_reaching(bits, self.error_bits).max(self.first_step)
    }

    pub fn approximations(&self, precision: Precision) -> impl Iterator<Item = Approximation> {
        let mut previous: Option<Box<dyn Iterate>> = None;
        (self.first_step..).map(move |step| {
            let state =
                previous.take().map_or_else(|| (self.start)(precision), |state| state.step(step));
            let state = previous.insert(state);
            Approximation { step, value: state.value(), companions: state.companions() }
        })
    }
}

impl Sum {
    /// The terms of the longest series.
    pub fn steps_for(&self, bits: u64) -> u64 {
        self.series.iter().map(|series| series.terms_for(bits)).max().unwrap_or(0)
    }

    pub fn approximations(&self, precision: Precision) -> impl Iterator<Item = Approximation> {
        (1..).map(move |step| {
            let sums = self.series.iter().map(|series| series.partial_sum(step, precision));
            Approximation { step, value: (self.pi)(sums.collect()), companions: None }
        })
    }
}
