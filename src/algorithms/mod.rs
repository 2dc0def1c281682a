//! The algorithms, and the table through which the rest of the program knows them.

mod agm;
mod archimedes;
mod borwein2;
mod borwein4;
mod checkpoints;
mod chudnovsky;
mod cost;
mod drive;
mod growing;
mod leibniz;
mod lemniscate;
mod machin;
mod method;
mod search;
mod series;
mod sharp;
pub mod spigot;

use std::fmt;
use std::str::FromStr;

pub use self::cost::Cost;
pub use self::growing::GrowingSum;
use self::method::Method;
pub use self::method::{Approximation, Companions, Formula};
use crate::ball::Precision;
use crate::error::{Error, Result};
use crate::names;
use crate::system::float::in_default_environment;

/// The fastest first.
static ALGORITHMS: &[&Method] = &[
    &chudnovsky::METHOD,
    &agm::METHOD,
    &borwein4::METHOD,
    &borwein2::METHOD,
    &machin::METHOD,
    &sharp::METHOD,
    &leibniz::METHOD,
    &spigot::METHOD,
    &archimedes::METHOD,
];

/// Worth watching, but not for computing digits.
static TRACE_ONLY: &[&Method] = &[&lemniscate::METHOD, &leibniz::PLAIN];

/// A way to compute π. Parse one from its name, or take the default, which is the fastest.
#[derive(Clone, Copy)]
pub struct Algorithm(&'static Method);

impl Algorithm {
    /// Every algorithm, the fastest first.
    pub fn all() -> impl Iterator<Item = Self> {
        ALGORITHMS.iter().copied().map(Self)
    }

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    pub(crate) fn streaming() -> Self {
        Self(&spigot::METHOD)
    }

    pub(crate) fn aliases(self) -> &'static [&'static str] {
        self.0.aliases
    }

    /// One line on its nature and speed.
    pub(crate) fn summary(self) -> &'static str {
        self.0.summary
    }

    pub(crate) fn formula(self) -> &'static Formula {
        &self.0.formula
    }

    /// Whether it can go on without end.
    pub(crate) fn streams(self) -> bool {
        matches!(self.formula(), Formula::Spigot)
    }
}

impl Default for Algorithm {
    fn default() -> Self {
        Self(ALGORITHMS[0])
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        // A host program calls this directly, and the search for a near miss computes in doubles.
        in_default_environment(|| {
            names::look_up("algorithm", typed, Self::all(), |algorithm| all_names(algorithm.0))
        })
    }
}

impl PartialEq for Algorithm {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Algorithm {}

impl fmt::Debug for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A method whose steps can be watched.
#[derive(Clone, Copy)]
pub struct Traceable(&'static Method);

impl Traceable {
    pub fn all() -> impl Iterator<Item = Self> {
        ALGORITHMS.iter().chain(TRACE_ONLY).copied().map(Self)
    }

    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// Each step in turn, without end, from the code that computes digits.
    pub fn approximations(self, precision: Precision) -> Box<dyn Iterator<Item = Approximation>> {
        match &self.0.formula {
            Formula::Iteration(iteration) => Box::new(iteration.approximations(precision)),
            Formula::Sum(sum) => Box::new(sum.approximations(precision)),
            Formula::Spigot => Box::new(spigot::approximations(precision)),
        }
    }

    /// About −log₂ of a step's error, which may be smaller by some dozens of bits.
    pub fn accuracy_bits(self, step: u64) -> f64 {
        match &self.0.formula {
            Formula::Iteration(iteration) => (iteration.error_bits)(step),
            Formula::Sum(sum) => (sum.series[0].tail_bits)(step),
            Formula::Spigot => step as f64,
        }
    }
}

impl FromStr for Traceable {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        names::look_up("method", typed, Self::all(), |method| all_names(method.0))
    }
}

fn all_names(method: &Method) -> Vec<&'static str> {
    [&[method.name], method.aliases].concat()
}
