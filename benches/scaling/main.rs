//! How the binary would fare on cores that this machine lacks.
//!
//! It records the tasks of a whole process on one core, and prints for each phase the work, the
//! span, the speed-up of a simulated schedule, and the speed-up that memory's bandwidth allows.
//! Then it sets the model's times on one and two threads beside the real ones.

mod model;
mod profile;
mod released;
mod run;
mod table;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Parser;
use clap::builder::RangedU64ValueParser;

use self::model::schedule::MOST_CORES;
use self::profile::Profile;
use self::run::{Finished, Job, Recording};

const RELEASED_FOLDER: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/released");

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
    /// Measure the released code too, building it in this folder
    #[arg(long, value_name = "FOLDER", num_args = 0..=1, default_missing_value = RELEASED_FOLDER)]
    released: Option<PathBuf>,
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

struct Build {
    name: &'static str,
    binary: PathBuf,
}

/// The runs of one job by one build.
#[derive(Default)]
struct Runs {
    recorded: Vec<Recording>,
    /// On one thread, and on two.
    checks: [Check; 2],
}

/// The runs on a number of threads that the machine really has.
#[derive(Default)]
struct Check {
    recorded: Vec<Recording>,
    real: Vec<Finished>,
}

fn main() -> Result<()> {
    let options = Options::parse();
    if !cfg!(feature = "scaling") {
        println!("skipping: run `cargo bench --features scaling --bench scaling`");
        return Ok(());
    }
    let mut builds =
        vec![Build { name: "this code", binary: env!("CARGO_BIN_EXE_pidigits").into() }];
    if let Some(folder) = &options.released {
        builds.push(Build { name: "released", binary: released::build(folder)? });
    }
    for algorithm in &options.algorithms {
        for &digits in &options.digits {
            let job = Job { algorithm, digits: digits as u64, flags: &options.flags };
            report(&options, &job, &builds, &measure(&options, &job, &builds)?)?;
        }
    }
    Ok(())
}

fn measure(options: &Options, job: &Job, builds: &[Build]) -> Result<Vec<Runs>> {
    let team_size = options.cores.iter().copied().fold(1, usize::max);
    let mut all_runs: Vec<Runs> = builds.iter().map(|_| Runs::default()).collect();
    let mut hashes = Vec::new();
    for _ in 0..options.runs.get() {
        for (Build { binary, .. }, runs) in builds.iter().zip(&mut all_runs) {
            let recording = job.record(binary, team_size)?;
            hashes.push(recording.process.sha256.clone());
            runs.recorded.push(recording);
            for (threads, check) in (1..).zip(&mut runs.checks).filter(|_| !options.model_only) {
                let (recording, real) = (job.record(binary, threads)?, job.run(binary, threads)?);
                hashes.extend([recording.process.sha256.clone(), real.sha256.clone()]);
                check.recorded.push(recording);
                check.real.push(real);
            }
        }
    }
    ensure!(hashes.iter().all(|hash| *hash == hashes[0]), "the runs' digits differ");
    Ok(all_runs)
}

fn report(options: &Options, job: &Job, builds: &[Build], all_runs: &[Runs]) -> Result<()> {
    let mut totals = Vec::new();
    for (Build { name, .. }, runs) in builds.iter().zip(all_runs) {
        let profile = Profile::of(&runs.recorded, &options.cores)?;
        println!(
            "\n{name}: {} at {} digits, a team of {}, {} strands",
            job.algorithm, job.digits, profile.team_size, profile.strands
        );
        table::print_phases(&profile, &options.cores);
        table::print_stretches(&profile, options.stretches);
        for (threads, check) in (1..).zip(&runs.checks).filter(|_| !options.model_only) {
            let model = Profile::of(&check.recorded, &[threads])?.total.simulated[0];
            table::print_check(threads, model, &check.real);
        }
        totals.push(profile.total);
    }
    if let [now, released] = &totals[..] {
        println!(
            "\nthis code over released: work {:.2}x, work/span {:.2}x, traffic {:.2}x",
            now.work as f64 / released.work as f64,
            now.parallelism() / released.parallelism(),
            now.traffic_bytes as f64 / released.traffic_bytes as f64
        );
    }
    Ok(())
}
