//! The choice of instructions that large numbers are multiplied with.

use std::fmt;
use std::str::FromStr;

#[cfg(target_arch = "aarch64")]
use super::simd::Neon;
use super::simd::Vectors;
#[cfg(target_arch = "x86_64")]
use super::simd::{Avx2, Avx512};
use crate::error::{Error, Result};
use crate::names;

const NAMES: [&str; 5] = ["auto", "avx512", "avx2", "neon", "gmp"];

/// A back end that this CPU can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(into = "&str", try_from = "String")]
pub enum Backend {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(all(test, target_arch = "x86_64"))]
    Emulated(Avx512<true>),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
    /// Leaves every product to GMP.
    Gmp,
}

/// Evaluates `$work` with the back end's vector unit as `$lanes`, or `$otherwise` if it has none.
macro_rules! with_vectors {
    ($backend:expr, |$lanes:ident| $work:expr) => {
        with_vectors!($backend, |$lanes| $work, unreachable!("GMP's thresholds are never reached"))
    };
    ($backend:expr, |$lanes:ident| $work:expr, $otherwise:expr) => {
        match $backend {
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512($lanes) => $work,
            #[cfg(all(test, target_arch = "x86_64"))]
            Backend::Emulated($lanes) => $work,
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2($lanes) => $work,
            #[cfg(target_arch = "aarch64")]
            Backend::Neon($lanes) => $work,
            Backend::Gmp => $otherwise,
        }
    };
}
pub(crate) use with_vectors;

impl Backend {
    /// The back ends that this CPU has, the fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let candidates = [
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            Neon::detect().map(Self::Neon),
            Some(Self::Gmp),
        ];
        candidates.into_iter().flatten()
    }

    /// The vector units that tests can run: the CPU's, and AVX-512 in plain Rust.
    #[cfg(test)]
    pub fn vector_units() -> impl Iterator<Item = Self> {
        let emulated = [
            #[cfg(target_arch = "x86_64")]
            Self::Emulated(Avx512::ANYWHERE),
        ];
        Self::available().filter(|&backend| backend != Self::Gmp).chain(emulated)
    }

    #[cfg(test)]
    pub fn is_native(self) -> bool {
        Self::available().any(|native| native == self)
    }

    /// How many doubles a vector holds. It is zero for a back end that has no vectors.
    pub fn lanes(self) -> usize {
        fn width<L: Vectors>(_: L) -> usize {
            L::WIDTH
        }
        with_vectors!(self, |lanes| width(lanes), 0)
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
            #[cfg(all(test, target_arch = "x86_64"))]
            Self::Emulated(_) => "avx512 (emulated)",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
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

impl From<Backend> for &str {
    fn from(backend: Backend) -> Self {
        backend.name()
    }
}

impl TryFrom<String> for Backend {
    type Error = Error;

    fn try_from(name: String) -> Result<Self> {
        name.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// This test writes past the test harness, which would hide the output of a test that passes.
    #[test]
    fn each_back_end_is_run_or_named_as_skipped() {
        use std::io::Write;
        for name in NAMES.into_iter().filter(|name| name.parse::<Backend>().is_err()) {
            let is_emulated = Backend::vector_units().any(|it| it.name().starts_with(name));
            assert_eq!(is_emulated, name == "avx512" && cfg!(target_arch = "x86_64"));
            let fate = if is_emulated { "only its logic is tested, emulated" } else { "skipped" };
            writeln!(std::io::stderr(), "note: this CPU lacks the {name} back end: {fate}")
                .unwrap();
        }
    }

    #[test]
    fn a_back_end_that_the_cpu_lacks_is_refused_by_name() {
        let choose = |name| Backend::choose(name, [Backend::Gmp].into_iter());
        assert_eq!(choose("AVX512"), Err(Error::MissingBackend { name: "avx512" }));
        assert_eq!(choose("Auto"), Ok(Backend::Gmp));
    }
}
