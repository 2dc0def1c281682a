//! The flags of the main command.

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueHint;

use crate::algorithms::Algorithm;
use crate::cli::args::Engine;
use crate::cli::bar::ProgressMode;
use crate::cli::usage::AlgorithmName;
use crate::cli::writer::{self, DigitRange};
use crate::cli::{exit, parse, text, work};
use crate::digits::Base;
use crate::fault::Fault;
use crate::pipeline::Job;

const DEFAULT_DIGITS: u64 = 1000;

#[derive(clap::Args)]
#[group(id = "compute")]
pub struct Args {
    /// How to compute π [default: the fastest]
    #[arg(value_parser = AlgorithmName)]
    pub algorithm: Option<Algorithm>,

    /// Digits after the point, like 5000, 1e6 or 2.5M
    ///
    /// They are truncated, never rounded. The default is 1000, or no end for an algorithm that
    /// streams.
    #[arg(short, long, value_name = "N", value_parser = parse::count, allow_hyphen_values = true)]
    pub digits: Option<u64>,

    /// The base of the digits, from 2 to 36
    #[arg(long, value_name = "B", value_parser = parse::base, default_value = "10")]
    pub base: Base,

    /// Print only the digits from POS on; 1 is the first after the point
    #[arg(long, value_name = "POS", value_parser = parse::positive_count)]
    pub from: Option<u64>,

    #[command(flatten)]
    pub writing: writer::Args,

    #[command(flatten)]
    pub engine: Engine,

    /// How to show progress on stderr
    #[arg(long, value_name = "HOW", value_enum, ignore_case = true, default_value_t)]
    pub progress: ProgressMode,

    /// Print the plan (back end, threads, peak memory, rough time) and stop
    #[arg(long)]
    pub dry_run: bool,

    /// The bytes a second that --dry-run assumes of the disks [default: from a short probe]
    #[arg(long, value_name = "SIZE", value_parser = work::disk_speed, requires_all = ["dry_run", "work_dir"])]
    pub disk_speed: Option<u64>,

    /// The most memory to use, like 512M, 4GiB or 80%
    ///
    /// A job that does not fit takes a leaner plan, or uses --work-dir, before it is refused. The
    /// default is what the system, the cgroup and the rlimits leave.
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    pub max_memory: Option<u64>,

    #[command(flatten)]
    pub work: work::Args,

    #[command(flatten)]
    pub part: work::PartArgs,

    /// Check the result against hardware faults
    #[arg(long)]
    pub verify: bool,

    /// Write the run's settings, times and hashes to FILE, as JSON
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub report: Option<PathBuf>,

    /// Flip one bit, to test the checks
    #[arg(long, hide = true, value_name = "SITE:SPARED_VISITS:BIT", value_parser = parse::fault)]
    pub inject_fault: Option<Fault>,
}

impl Args {
    /// Whether the run goes on for as long as it can, as the spigot does without `-d`.
    pub fn is_endless(&self) -> bool {
        self.digits.is_none() && self.algorithm.unwrap_or_default().streams()
    }

    /// The digits of `job` that are to be written.
    pub fn range(&self, job: &Job) -> DigitRange {
        DigitRange { base: job.base, from: self.from, last: job.digits }
    }

    /// The job that the flags describe. Fails if they contradict each other.
    pub fn job(&self) -> Result<Job> {
        let job = self.engine.job(self.algorithm.unwrap_or_default(), DEFAULT_DIGITS, self.base);
        let default = if self.is_endless() { job.most_digits() } else { job.digits };
        let digits = self.digits.unwrap_or(default);
        if let Some(from) = self.from.filter(|&from| from > digits) {
            let (from, digits) = (text::count(from), text::count(digits));
            return Err(exit::usage(format!(
                "--from {from} is past the last digit, {digits}; -d is the last position to print"
            )));
        }
        if self.is_endless() && self.report.is_some() {
            return Err(exit::usage("an endless run never gets to its --report; add -d"));
        }
        if self.is_endless() && self.writing.is_ycd() {
            return Err(exit::usage("a .ycd header must say how many digits follow; add -d"));
        }
        let job = Job { digits, verify: self.verify, ..job };
        self.writing.form(self.range(&job)).map(|_| job)
    }
}
