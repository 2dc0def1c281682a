//! The choice of instructions that large numbers are multiplied with.

use std::fmt;
use std::str::FromStr;

#[cfg(target_arch = "x86_64")]
use super::simd::{Avx2, Avx512};
use crate::error::{Error, Result};
use crate::names;

const NAMES: [&str; 4] = ["auto", "avx512", "avx2", "gmp"];

/// A back end that this CPU can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    /// Leaves every product, root and quotient to GMP and MPFR.
    Gmp,
}

impl Backend {
    /// Those that this CPU has, the fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let candidates = [
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            Some(Self::Gmp),
        ];
        candidates.into_iter().flatten()
    }

    pub fn fastest() -> Self {
        Self::available().next().unwrap_or(Self::Gmp)
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            Self::Gmp => "gmp",
        }
    }

    fn choose(typed: &str, mut available: impl Iterator<Item = Self>) -> Result<Self> {
        let name = names::look_up("back end", typed, NAMES, |name| vec![name])?;
        available
            .find(|backend| name == "auto" || backend.name() == name)
            .ok_or(Error::MissingBackend { name })
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        Self::choose(typed, Self::available())
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_back_end_that_the_cpu_lacks_is_refused_by_name() {
        let choose = |name| Backend::choose(name, [Backend::Gmp].into_iter());
        assert_eq!(choose("AVX512"), Err(Error::MissingBackend { name: "avx512" }));
        assert_eq!(choose("Auto"), Ok(Backend::Gmp));
    }
}
