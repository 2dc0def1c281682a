//! The steps of any method, one at a time, for `trace`.

use std::str::FromStr;

use super::algorithm::Algorithm;
use super::method::{Approximation, Approximations, Formula, Iterate, Iteration, Sum, TraceMethod};
use super::table::TRACE_ONLY;
use super::{spigot, summation};
use crate::ball::Precision;
use crate::error::{Error, Result};
use crate::names;

/// A method whose steps can be watched.
#[derive(Clone, Copy)]
pub enum Traceable {
    Algorithm(Algorithm),
    TraceOnly(&'static TraceMethod),
}

impl Traceable {
    pub fn all() -> impl Iterator<Item = Self> {
        Algorithm::all().map(Self::Algorithm).chain(Self::trace_only())
    }

    pub fn trace_only() -> impl Iterator<Item = Self> {
        TRACE_ONLY.iter().copied().map(Self::TraceOnly)
    }

    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    /// The method's own name, and then its aliases.
    fn names(self) -> Vec<&'static str> {
        match self {
            Self::Algorithm(algorithm) => algorithm.names(),
            Self::TraceOnly(method) => vec![method.name],
        }
    }

    /// Each step in turn. An algorithm's steps come from the code that computes its digits.
    pub fn approximations(self, precision: Precision) -> Approximations {
        match self {
            Self::TraceOnly(method) => (method.approximations)(precision),
            Self::Algorithm(algorithm) => match algorithm.formula() {
                Formula::Iteration(iteration) => iterates(iteration, precision),
                Formula::Sum(sum) => partial_sums(sum, precision),
                Formula::Spigot => spigot::approximations(precision),
            },
        }
    }

    /// About −log₂ of the error of a step. The error may be smaller by some dozens of bits.
    pub fn accuracy_bits(self, step: u64) -> f64 {
        match self {
            Self::TraceOnly(method) => (method.accuracy_bits)(step),
            Self::Algorithm(algorithm) => match algorithm.formula() {
                Formula::Iteration(iteration) => (iteration.error_bits)(step),
                Formula::Sum(sum) => (sum.series[0].tail_bits)(step),
                Formula::Spigot => step as f64,
            },
        }
    }
}

impl FromStr for Traceable {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        names::look_up("method", typed, Self::all(), Self::names)
    }
}

fn iterates(iteration: &'static Iteration, precision: Precision) -> Approximations {
    let mut previous: Option<Box<dyn Iterate>> = None;
    Box::new((iteration.first_step..).map(move |step| {
        let next = previous.take().map_or_else(|| (iteration.start)(precision), |it| it.step(step));
        let iterate = previous.insert(next);
        Approximation { step, value: iterate.value(), companions: iterate.companions() }
    }))
}

/// Step n takes the first n terms of each series.
fn partial_sums(sum: &'static Sum, precision: Precision) -> Approximations {
    Box::new((1..).map(move |step| {
        Approximation::new(step, (sum.pi)(summation::partial_sums(sum, step, precision)))
    }))
}
