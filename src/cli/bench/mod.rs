//! `pidigits bench`: checked times of whole computations, over sizes and numbers of threads.
//!
//! Each run is a process of its own. Its clock stops once all the digits are in memory as text, and
//! they are then hashed. For each size, one more run with `--verify` gives the hash that is right.

mod plot;
mod results;
mod table;

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};
use clap::ValueHint;

use self::results::BenchReport;
use super::bar::{ProgressMode, Reading};
use super::exit::{self, Status};
use super::output::{self, Output};
use super::{budget, parse, text};
use crate::algorithms::Algorithm;
use crate::digits::Base;
use crate::pipeline::Job;
use crate::progress::Phase;
use crate::stress::{self, Timed, TimingError};
use crate::system::backend::Backend;
use crate::system::threads;

const MILLION: u64 = 1_000_000;
/// The sizes of y-cruncher's benchmark, in millions of digits, and smaller ones for slow machines.
const SIZES: [f64; 13] =
    [1.0, 2.5, 5.0, 10.0, 25.0, 50.0, 100.0, 250.0, 500.0, 1e3, 2.5e3, 5e3, 1e4];
/// Unless sizes are given, they start here if that takes no more than `FIRST_SIZE_SECONDS`, and go
/// on while the whole benchmark stays within `TOTAL_SECONDS`.
const USUAL_FIRST_SIZE: u64 = 25 * MILLION;
const FIRST_SIZE_SECONDS: f64 = 45.0;
const TOTAL_SECONDS: f64 = 75.0;

#[derive(clap::Args)]
pub struct Args {
    /// Sizes, like 25M,100M,1B [default: those of y-cruncher that end within about a minute]
    #[arg(short, long, value_name = "LIST", value_parser = sizes)]
    digits: Vec<SizeList>,

    /// Numbers of threads, like 1,8,16 [default: 1, 2, 4 and so on, up to all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse::threads)]
    threads: Vec<usize>,

    /// The algorithms, like chudnovsky,agm
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "chudnovsky")]
    algos: Vec<Algorithm>,

    /// How to multiply: auto, avx512, avx2, neon or gmp
    #[arg(long, value_name = "NAME", default_value = "auto")]
    backend: Backend,

    /// Runs of each, of which the fastest counts and all are checked
    #[arg(long, value_name = "N", default_value = "1")]
    runs: NonZeroU32,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Also draw the speeds into this file
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    plot: Option<PathBuf>,

    /// Flip one bit in the digits of each timed run, to test the check
    #[arg(long, hide = true)]
    inject_fault: bool,
}

/// The sizes in one argument of `-d`.
#[derive(Clone)]
struct SizeList(Vec<u64>);

/// A comma parts two sizes, unless the whole is one count with its thousands marked.
fn sizes(typed: &str) -> parse::Parsed<SizeList> {
    let one = parse::positive_count(typed).map(|size| vec![size]);
    one.or_else(|_| typed.split(',').map(parse::positive_count).collect()).map(SizeList)
}

pub fn run(mut args: Args) -> Result<Status> {
    if args.threads.is_empty() {
        let all = threads::available();
        args.threads = (0..).map(|it| 1 << it).take_while(|&it| it < all).chain([all]).collect();
    }
    args.threads.sort_unstable();
    args.threads.dedup();
    let given = Vec::from_iter(args.digits.iter().flat_map(|list| list.0.clone()));
    let sizes = if given.is_empty() { args.default_sizes()? } else { given };
    // Of the default sizes, only the first is sure to be run.
    let sure = if args.digits.is_empty() { &sizes[..1] } else { &sizes };
    sure.iter().try_for_each(|&digits| args.check_fits(digits))?;
    let plot = args.plot.as_deref().map(Output::open_plot).transpose()?;

    let mut report = BenchReport::of_this_machine();
    let measuring = args.measure_all(&sizes, &mut report);
    let wrong = report.wrong_results();
    // What was measured before a crash is still worth having.
    let publish = || {
        if let Some(mut file) = plot {
            file.write(plot::svg(&report).context("cannot draw the plot")?.as_bytes())?;
            file.finish()?;
        }
        if args.json { output::print_json(&report) } else { Ok(()) }
    };
    let finishing = measuring.and(if report.results.is_empty() { Ok(()) } else { publish() });
    let fault = format!("wrong digits in {}; suspect the hardware", text::several(wrong, "result"));
    if wrong == 0 { Status::Success } else { exit::complain(&exit::wrong_digits(fault)) }
        .after(finishing)
}

impl Args {
    fn measure_all(&self, sizes: &[u64], report: &mut BenchReport) -> Result<()> {
        let show = |lines: String| if self.json { Ok(()) } else { output::print(lines) };
        show(table::heading(report, self.backend))?;
        // Each size corrects the forecast for the next by how long it really took.
        let (start, mut correction) = (Instant::now(), 0.0);
        for &digits in sizes {
            let (begun, forecast) = (start.elapsed().as_secs_f64(), self.forecast(digits)?);
            let is_too_much = || {
                begun + correction * forecast > TOTAL_SECONDS || self.check_fits(digits).is_err()
            };
            if self.digits.is_empty() && !report.results.is_empty() && is_too_much() {
                break;
            }
            let right = time(&self.reference(digits), false)?.digit_hash;
            for job in self.jobs(digits) {
                let runs = (0..self.runs.get()).map(|_| time(&job, self.inject_fault));
                report.add(&job, runs.collect::<Result<_>>()?, right);
                show(report.results.last().map(table::row).unwrap_or_default())?;
            }
            correction = (start.elapsed().as_secs_f64() - begun) / forecast;
        }
        show(table::verdict(report.wrong_results() == 0))
    }

    fn default_sizes(&self) -> Result<Vec<u64>> {
        let sizes = SIZES.map(|millions| (millions * MILLION as f64) as u64);
        let mut first = sizes.iter().position(|&size| size == USUAL_FIRST_SIZE).unwrap_or(0);
        while first > 0
            && (self.forecast(sizes[first])? > FIRST_SIZE_SECONDS
                || self.check_fits(sizes[first]).is_err())
        {
            first -= 1;
        }
        let most = self.jobs(0).map(|job| job.most_digits()).min().unwrap_or(0);
        Ok(sizes[first..].iter().copied().filter(|&size| size <= most).collect())
    }

    /// The timed jobs of one size.
    fn jobs(&self, digits: u64) -> impl Iterator<Item = Job> {
        let Self { backend, .. } = *self;
        self.algos.iter().flat_map(move |&algorithm| {
            let job = move |&threads| Job {
                algorithm,
                digits,
                base: Base::DECIMAL,
                backend,
                threads,
                verify: false,
            };
            self.threads.iter().map(job)
        })
    }

    /// The job that gives the right digits of one size, as quickly as can be.
    fn reference(&self, digits: u64) -> Job {
        let (algorithm, backend, threads) =
            (Algorithm::default(), Backend::fastest(), threads::available());
        Job { algorithm, digits, base: Base::DECIMAL, backend, threads, verify: true }
    }

    fn check_fits(&self, digits: u64) -> Result<()> {
        self.jobs(digits)
            .chain([self.reference(digits)])
            .try_for_each(|job| budget::check_gathering(&job).map(drop))
    }

    /// Roughly the seconds of all the runs of one size.
    fn forecast(&self, digits: u64) -> Result<f64> {
        let seconds = |job: Job| Ok(job.plan()?.seconds(job.backend));
        let timed = self.jobs(digits).map(seconds).sum::<Result<f64>>()?;
        Ok(f64::from(self.runs.get()) * timed + seconds(self.reference(digits))?)
    }
}

/// Runs a job. Meanwhile a terminal shows which.
fn time(job: &Job, flips: bool) -> Result<Timed> {
    let (digits, threads) = (text::count(job.digits), text::several(job.threads as u64, "thread"));
    let what = match job.verify {
        true => format!("the check of {digits} digits"),
        false => format!("{digits} digits by {} on {threads}", job.algorithm.name()),
    };
    let remark = what.clone();
    let _spinner = ProgressMode::Auto.watch(None, move |elapsed| {
        Some(Reading { elapsed, phase: Phase::Series, fraction: None, remark: remark.clone() })
    });
    stress::time(job, flips).map_err(|error| match error {
        TimingError::Fault(detail) => {
            exit::wrong_digits(format!("{what}: {detail}; suspect the hardware"))
        }
        error => anyhow::Error::from(error).context(what),
    })
}
