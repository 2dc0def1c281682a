//! The public handle on an algorithm of the table.

use std::fmt;
use std::str::FromStr;

use super::method::{Formula, Method};
use super::spigot;
use super::table::ALGORITHMS;
use crate::error::{Error, Result};
use crate::names;
use crate::system::float::in_default_environment;

/// A way to compute π. Parse one from its name, or take the default, which is the fastest.
#[derive(Clone, Copy)]
pub struct Algorithm(&'static Method);

impl Algorithm {
    /// Every algorithm: the default first, and then roughly the faster before the slower.
    pub fn all() -> impl Iterator<Item = Self> {
        ALGORITHMS.iter().copied().map(Self)
    }

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// The algorithm that writes digits without end.
    pub(crate) fn streaming() -> Self {
        Self(&spigot::METHOD)
    }

    /// The algorithm's own name, and then its aliases.
    pub(crate) fn names(self) -> Vec<&'static str> {
        [&[self.0.name], self.0.aliases].concat()
    }

    /// One line for the help, on the algorithm's nature and speed.
    pub(crate) fn summary(self) -> &'static str {
        self.0.summary
    }

    pub(crate) fn formula(self) -> &'static Formula {
        &self.0.formula
    }

    /// Whether the algorithm can write digits without end.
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
        in_default_environment(|| names::look_up("algorithm", typed, Self::all(), Self::names))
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
