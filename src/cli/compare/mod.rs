//! `pidigits compare`: the algorithms on one job, timed and checked against each other.

mod render;

use anyhow::{Result, bail};

use self::render::Skipped;
use super::args::Engine;
use super::budget::{self, Budget};
use super::exit::{self, Status};
use super::parse::{self, Parsed};
use super::{bar, output, text};
use crate::algorithms::Algorithm;
use crate::compare::Comparison;
use crate::digits::{Base, Packing};
use crate::fault::{self, Fault, Site};
use crate::pipeline::{Job, Plan};

/// An algorithm that would take more than so many seconds runs only if `--algos` names it.
const PATIENCE_SECONDS: f64 = 60.0;

#[derive(clap::Args)]
pub struct Args {
    /// The algorithms, like agm,machin [default: all that take under a minute]
    #[arg(long, value_name = "LIST", num_args = 1.., value_parser = algorithms)]
    algos: Vec<AlgorithmList>,

    /// Digits after the point, like 5000, 1e6 or 2.5M
    #[arg(short, long, value_name = "N", value_parser = parse::count, default_value = "10000")]
    digits: u64,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    engine: Engine,

    /// Flip one bit in the digits of this algorithm, to test the comparison
    #[arg(long, hide = true, value_name = "ALGORITHM")]
    inject_fault: Option<Algorithm>,
}

/// The algorithms in one argument of `--algos`. There may be several arguments, since a shell
/// splits a list that has spaces after its commas.
#[derive(Clone)]
struct AlgorithmList(Vec<Algorithm>);

fn algorithms(typed: &str) -> Parsed<AlgorithmList> {
    let names = typed.split([',', ' ']).filter(|name| !name.is_empty());
    let list: Result<Vec<Algorithm>, _> = names.map(str::parse).collect();
    match list.map_err(|error| error.to_string())? {
        list if list.is_empty() => Err("name the algorithms, like agm,machin".to_owned()),
        list => Ok(AlgorithmList(list)),
    }
}

#[derive(Default)]
struct Lineup {
    jobs: Vec<Job>,
    skipped: Vec<Skipped>,
}

pub fn run(args: &Args) -> Result<Status> {
    let Lineup { jobs, skipped } =
        if args.algos.is_empty() { args.all_that_can_run()? } else { args.those_named()? };
    Comparison::warm_up(&jobs[0])?;
    let mut comparison = Comparison::default();
    for job in &jobs {
        if args.inject_fault == Some(job.algorithm) {
            // The lowest bit of a word changes its last digit and no other.
            let word = Packing::new(job.base).words_in(job.digits as usize / 2) as u64;
            fault::arm(Fault { site: Site::Digits, spared_visits: 0, bit: 64 * word });
        }
        bar::during(job.algorithm.name(), |progress| comparison.run(job, progress))?;
    }
    let printing = if args.json {
        output::print_json(&render::ComparisonJson::new(args.digits, &comparison, &skipped))
    } else {
        output::print(render::table(args.digits, &comparison, &skipped))
    };
    match render::disagreement(&comparison) {
        Some(message) => exit::complain(&exit::wrong_digits(message)),
        None => Status::Success,
    }
    .after(printing)
}

impl Args {
    fn job(&self, algorithm: Algorithm) -> Job {
        self.engine.job(algorithm, self.digits, Base::DECIMAL)
    }

    fn those_named(&self) -> Result<Lineup> {
        let mut jobs: Vec<Job> = Vec::new();
        let mut warnings = Vec::new();
        for &algorithm in self.algos.iter().flat_map(|list| &list.0) {
            if jobs.iter().any(|job| job.algorithm == algorithm) {
                continue;
            }
            let job = self.job(algorithm);
            let plan = job.plan()?;
            if let Some(reason) = too_large(&job, &plan) {
                bail!("{} {reason}; lower -d", algorithm.name());
            }
            warnings.extend(
                too_slow(plan.seconds(job.backend)).map(|it| format!("{} {it}", algorithm.name())),
            );
            jobs.push(job);
        }
        for warning in warnings {
            text::note(format_args!("pidigits: {warning}"));
        }
        Ok(Lineup { jobs, skipped: Vec::new() })
    }

    fn all_that_can_run(&self) -> Result<Lineup> {
        budget::check_gathering(&self.job(Algorithm::default()))?;
        let mut lineup = Lineup::default();
        for algorithm in Algorithm::all() {
            let job = self.job(algorithm);
            let obstacle = match job.plan() {
                Ok(plan) => too_slow(plan.seconds(job.backend)).or_else(|| too_large(&job, &plan)),
                Err(_) => Some(format!("ends at {} digits", text::count(job.most_digits()))),
            };
            match obstacle {
                Some(reason) => lineup.skipped.push(Skipped { algorithm, reason }),
                None => lineup.jobs.push(job),
            }
        }
        if lineup.jobs.is_empty() {
            let Skipped { algorithm, reason } = &lineup.skipped[0];
            let name = algorithm.name();
            return Err(exit::usage(format!("even {name} {reason}; lower -d, or use --algos")));
        }
        Ok(lineup)
    }
}

fn too_slow(seconds: f64) -> Option<String> {
    (seconds > PATIENCE_SECONDS).then(|| format!("needs roughly {}", text::seconds(seconds)))
}

/// Why `job` does not fit in memory, if it does not. The first result's digits are counted too,
/// since they stay in memory beside each later job.
fn too_large(job: &Job, plan: &Plan) -> Option<String> {
    let bytes = plan.peak_memory_bytes + job.digits;
    if budget::surely_fits(bytes, None) {
        return None;
    }
    let budget = Budget::new(None, plan.threads);
    (bytes > budget.bytes).then(|| format!("needs {}", budget.shortfall(bytes)))
}
