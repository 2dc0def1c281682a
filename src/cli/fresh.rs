//! Freshly computed digits, for the tools that check or count them.

use std::ops::ControlFlow;

use anyhow::Result;

use super::args::Engine;
use super::launch::Launch;
use super::{bar, parse, work};
use crate::algorithms::Algorithm;
use crate::digits::{Base, Digits};
use crate::pipeline::{self, DigitBlock};
use crate::progress::Progress;
use crate::system::backend::Backend;

// The flags of a tool that computes digits. Not a doc comment, which clap would take for the
// description of the command.
#[derive(clap::Args, Debug)]
pub struct ComputeOptions {
    #[command(flatten)]
    engine: Engine,

    /// The most memory to use, like 512M, 4GiB or 80% [default: what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    max_memory: Option<u64>,

    #[command(flatten)]
    work: work::Args,
}

impl ComputeOptions {
    /// Plans to compute `digits` digits, and up to `spare` more as far as the limit on a job
    /// allows. Fails at once if that would not fit.
    pub fn prepare(&self, base: Base, digits: u64, spare: u64) -> Result<Launch> {
        let mut job = self.engine.job(Algorithm::default(), digits, base);
        let has_disk = self.work.work_dir.is_some();
        let most = if has_disk { job.most_digits_on_disk() } else { job.most_digits() };
        job.digits += spare.min(most.saturating_sub(digits));
        Launch::prepare(job, self.max_memory, &self.work)
    }
}

/// Computes the digits of `launch` with a progress bar, and hands them to `visit` in order, until
/// that returns `Break`. They are never all in memory as text.
pub fn each_block(
    launch: &Launch,
    mut visit: impl FnMut(DigitBlock) -> ControlFlow<()> + Send,
) -> Result<()> {
    bar::during("computing", |progress| launch.run(progress, |block| Ok(visit(block)))).map(drop)
}

/// The first `digits` digits of π, which must be few enough to need neither threads nor a check of
/// the memory.
pub fn few_digits(base: Base, digits: u64) -> crate::error::Result<Digits> {
    let engine = Engine { threads: Some(1), backend: Backend::fastest() };
    let job = engine.job(Algorithm::default(), digits, base);
    pipeline::compute(&job, &Progress::default()).map(|outcome| outcome.digits)
}
