//! The flags that every command that computes has.

use super::parse;
use crate::algorithms::Algorithm;
use crate::digits::Base;
use crate::pipeline::Job;
use crate::system::backend::Backend;
use crate::system::threads;

// Not a doc comment, which clap would take for the description of the command.
#[derive(clap::Args, Clone, Copy, Debug)]
pub struct Engine {
    /// Threads to use [default: the CPUs that this process may use]
    #[arg(long, value_name = "N", value_parser = parse::threads)]
    pub threads: Option<usize>,

    /// How to multiply: auto, avx512, avx2, neon or gmp
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub backend: Backend,
}

impl Engine {
    pub fn threads(self) -> usize {
        self.threads.unwrap_or_else(threads::available)
    }

    /// An unverified job on these threads and this back end.
    pub fn job(self, algorithm: Algorithm, digits: u64, base: Base) -> Job {
        let (backend, threads) = (self.backend, self.threads());
        Job { algorithm, digits, base, backend, threads, verify: false }
    }
}
