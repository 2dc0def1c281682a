//! How the binary would fare on more cores than this machine has.
//!
//! It records the tasks of a whole process on one core. For each phase it prints the *work*, which
//! is all the processor time; the *span*, which is the longest chain of tasks that must follow each
//! other; and the speed-up of a simulated schedule. To check that model, it then sets the simulated
//! times on one and two threads beside real ones.

#[path = "../common/measure.rs"]
mod measure;
mod model;
mod profile;
mod run;
mod table;

use std::num::NonZeroUsize;

use anyhow::Result;
use clap::Parser;
use clap::builder::RangedU64ValueParser;

use self::measure::Measurement;
use self::model::schedule::MOST_CORES;
use self::profile::Profile;
use self::run::{Job, Recording};

#[derive(Parser)]
struct Options {
    #[arg(long, value_delimiter = ',', default_value = "chudnovsky,agm")]
    algorithms: Vec<String>,
    #[arg(long, value_delimiter = ',', default_value = "1e6,1e7")]
    digits: Vec<f64>,
    /// The cores to simulate. The job is recorded with as many threads as the most of them
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "2,4,8,16,32,64",
        value_parser = RangedU64ValueParser::<usize>::new().range(1..=MOST_CORES as u64)
    )]
    cores: Vec<usize>,
    /// Alternating runs, of which the median counts
    #[arg(long, default_value = "3")]
    runs: NonZeroUsize,
    /// Skip the real runs that check the model
    #[arg(long)]
    model_only: bool,
    /// List so many of the stretches of code that add most to the span
    #[arg(long, value_name = "N", default_value_t = 0)]
    stretches: usize,
    /// More flags for each job, such as "--backend avx2"
    #[arg(long, value_delimiter = ' ', allow_hyphen_values = true)]
    flags: Vec<String>,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

/// The runs of one job.
#[derive(Default)]
struct Runs {
    /// With a team as large as the most cores that are to be simulated.
    recorded: Vec<Recording>,
    /// On one thread, and on two.
    checks: [ModelCheck; 2],
}

/// The runs on a number of threads that the machine really has.
#[derive(Default)]
struct ModelCheck {
    recorded: Vec<Recording>,
    real: Vec<Measurement>,
}

fn main() -> Result<()> {
    let options = Options::parse();
    if !cfg!(feature = "scaling") {
        println!("skipping: run `cargo bench --features scaling --bench scaling`");
        return Ok(());
    }
    for algorithm in &options.algorithms {
        for &digits in &options.digits {
            let job = Job { algorithm, digits: digits as u64, flags: &options.flags };
            report(&options, &job, &run_all(&options, &job)?)?;
        }
    }
    Ok(())
}

fn run_all(options: &Options, job: &Job) -> Result<Runs> {
    let team_size = options.cores.iter().copied().fold(1, usize::max);
    let (mut runs, mut agreed) = (Runs::default(), None);
    for _ in 0..options.runs.get() {
        let recording = job.record(team_size)?;
        recording.process.check_digits(&mut agreed)?;
        runs.recorded.push(recording);
        for (threads, check) in (1..).zip(&mut runs.checks).filter(|_| !options.model_only) {
            let (recording, real) = (job.record(threads)?, job.run(threads)?);
            [recording.process, real].iter().try_for_each(|run| run.check_digits(&mut agreed))?;
            check.recorded.push(recording);
            check.real.push(real);
        }
    }
    Ok(runs)
}

fn report(options: &Options, job: &Job, runs: &Runs) -> Result<()> {
    let profile = Profile::of(&runs.recorded, &options.cores)?;
    println!(
        "\n{} at {} digits, a team of {}, {} strands",
        job.algorithm, job.digits, profile.team_size, profile.strands
    );
    table::print_phases(&profile, &options.cores);
    table::print_stretches(&profile, options.stretches);
    for (threads, check) in (1..).zip(&runs.checks).filter(|_| !options.model_only) {
        let model = Profile::of(&check.recorded, &[threads])?.total.simulated[0];
        table::print_check(threads, model, &check.real);
    }
    Ok(())
}
