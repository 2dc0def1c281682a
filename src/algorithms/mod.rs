//! The algorithms, and the table through which the rest of the program knows them.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::names;

/// A way to compute π.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Algorithm(());

impl Algorithm {
    /// Every algorithm, the fastest first.
    pub fn all() -> impl Iterator<Item = Self> {
        [Self(())].into_iter()
    }

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        "agm"
    }

    pub(crate) fn aliases(self) -> &'static [&'static str] {
        &["gauss-legendre", "brent-salamin"]
    }

    /// One line on its nature and speed.
    pub(crate) fn summary(self) -> &'static str {
        "Gauss-Legendre means; doubles the digits each step"
    }

    /// Whether it can go on without end.
    pub(crate) fn streams(self) -> bool {
        false
    }
}

/// The fastest.
impl Default for Algorithm {
    fn default() -> Self {
        Self(())
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        names::look_up("algorithm", typed, Self::all(), |it| [&[it.name()], it.aliases()].concat())
    }
}
