//! Comparing two programs by running them at once on one CPU.
//!
//! On a shared host the speed of a CPU swings from one second to the next. Two processes that take
//! turns on one CPU every few milliseconds meet the same swings, so the ratio of their processor
//! times is far steadier than either time.
//!
//! The comparison is made in *rounds*. In a round both programs start together, and each is started
//! again whenever it ends, so that neither ever has the CPU and its cache to itself. The round is
//! over once each has finished a run and a least time has passed. The runs that are still under way
//! then are killed and not counted. Each round gives one ratio, and rounds are repeated until the
//! mean of the ratios is known well enough.

use std::mem;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::measure::{Measurement, Running};

/// One of the two programs.
pub struct Contender<'a> {
    pub name: String,
    /// Makes the command for one run.
    pub command: Box<dyn Fn() -> Result<Command> + 'a>,
}

/// How long a comparison goes on.
pub struct Effort {
    /// The least time of a round, so that a round of short runs holds many of them.
    pub round: Duration,
    /// With fewer rounds than this, a small spread may be mere luck.
    pub least_rounds: usize,
    /// The [`Ratio::spread`] at which the figure counts as steady.
    pub spread: f64,
    /// After this time no new round starts, though two are always made.
    pub time_limit: Duration,
}

/// What one program used in the runs that it finished.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub runs: u32,
    total_cpu_seconds: f64,
    pub peak_bytes: u64,
}

impl Usage {
    fn add(&mut self, run: Measurement) {
        self.runs += 1;
        self.total_cpu_seconds += run.cpu_seconds;
        self.peak_bytes = self.peak_bytes.max(run.peak_bytes);
    }

    /// The mean processor time of a run.
    pub fn cpu_seconds(&self) -> f64 {
        self.total_cpu_seconds / f64::from(self.runs)
    }
}

/// The geometric mean of some measured ratios.
#[derive(Clone, Copy, Debug)]
pub struct Ratio {
    pub mean: f64,
    /// Half the width of the mean's 95% confidence interval, as a fraction of the mean.
    pub spread: f64,
}

impl Ratio {
    /// Uses Student's t on the logarithms. A single ratio has no spread, and gives `None`.
    pub fn of(ratios: &[f64]) -> Option<Self> {
        let count = ratios.len() as f64;
        let t = StudentsT::new(0.0, 1.0, count - 1.0).ok()?.inverse_cdf(0.975);
        let mean = ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / count;
        let squares: f64 = ratios.iter().map(|ratio| (ratio.ln() - mean).powi(2)).sum();
        let standard_error = (squares / (count - 1.0) / count).sqrt();
        Some(Self { mean: mean.exp(), spread: (t * standard_error).exp_m1() })
    }
}

#[derive(Debug)]
pub struct Comparison {
    pub usage: [Usage; 2],
    /// How many times as fast the second program is: the first's processor time over its own.
    pub speed: Ratio,
    pub rounds: usize,
    /// False if the time ran out before the spread was small enough.
    pub is_steady: bool,
}

/// Races the two programs. They inherit the caller's CPUs, so the caller must be pinned to one.
pub fn compare(pair: &[Contender; 2], effort: &Effort) -> Result<Comparison> {
    let start = Instant::now();
    let (mut usage, mut ratios, mut agreed) = ([Usage::default(); 2], Vec::new(), None);
    loop {
        let mut in_round = [Usage::default(); 2];
        let round_start = Instant::now();
        let mut running = [pair[0].start()?, pair[1].start()?];
        while in_round.iter().any(|it| it.runs == 0) || round_start.elapsed() < effort.round {
            let index = Running::first_to_end(&running)?;
            // The next run starts before the output of this one is hashed, to leave no gap.
            let ended = mem::replace(&mut running[index], pair[index].start()?);
            let run = (ended.finish(0))
                .and_then(|run| run.check_digits(&mut agreed).map(|()| run))
                .with_context(|| format!("{} failed", pair[index].name))?;
            in_round[index].add(run);
            usage[index].add(run);
        }
        ratios.push(in_round[0].cpu_seconds() / in_round[1].cpu_seconds());
        let Some(speed) = Ratio::of(&ratios) else { continue };
        let is_steady = speed.spread <= effort.spread;
        if is_steady && ratios.len() >= effort.least_rounds || start.elapsed() >= effort.time_limit
        {
            return Ok(Comparison { usage, speed, rounds: ratios.len(), is_steady });
        }
    }
}

impl Contender<'_> {
    fn start(&self) -> Result<Running> {
        Running::start(&mut (self.command)()?)
    }
}
