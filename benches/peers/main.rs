//! Races pidigits and its peers, as whole processes that write decimals to a file, and checks that
//! their digits agree.
//!
//! By default the programs run in alternation, and each one's best time counts. With `--paired`
//! they run two at a time on one CPU, which resolves far smaller differences; see [`paired`].

mod builds;
#[path = "../common/measure.rs"]
mod measure;
mod ours;
mod paired;
mod program;
mod table;

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::Parser;

use self::builds::Version;
use self::paired::{Contender, Effort};
use self::program::Program;
use self::table::{Entrant, Table};

#[derive(Parser)]
struct Options {
    /// Peers (flint, mpfr, cln, pari), and our own as `ALGORITHM[@BACKEND][#VERSION][ FLAGS]`, such
    /// as `agm@avx2#HEAD~1` or `'agm --max-memory 300MB'`. The ratio is to the first. `bbp` in
    /// place of an algorithm races `bbp --at DIGITS`
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "flint,chudnovsky,chudnovsky@avx2,agm,agm@avx2,mpfr,cln,pari"
    )]
    programs: Vec<Program>,
    /// Also race each of our algorithms and back ends in this version: a commit, or the path of a
    /// binary
    #[arg(long, value_name = "VERSION", value_parser = Version::find)]
    against: Option<Version>,
    #[arg(long, value_delimiter = ',', default_value = "1e6,1e7")]
    digits: Vec<f64>,
    #[arg(long, value_delimiter = ',', default_value = "1,2")]
    threads: Vec<usize>,
    /// Alternating runs, of which the best counts; with --paired, the least number of rounds
    #[arg(long, default_value_t = 5)]
    runs: usize,
    /// Run each program at once with its baseline, or else with the first program, on one thread
    /// each and one CPU, and compare their processor times
    #[arg(long, conflicts_with = "threads")]
    paired: bool,
    /// The CPU for paired runs [default: the last that this process may use]
    #[arg(long, requires = "paired")]
    cpu: Option<usize>,
    /// Repeat a pair until its ratio is known to this many percent, with 95% confidence
    #[arg(long, value_name = "PERCENT", default_value_t = 0.5, requires = "paired")]
    spread: f64,
    /// Start no more rounds of a pair after this many seconds, once it has had two
    #[arg(long, value_name = "SECONDS", default_value_t = 60, requires = "paired")]
    time_limit: u64,
    /// Build FLINT first, which needs clang and takes about ten minutes, once
    #[arg(long)]
    build_flint: bool,
    /// Be the MPFR peer
    #[arg(long, hide = true)]
    as_mpfr: Option<usize>,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let mut options = Options::parse();
    if let Some(digits) = options.as_mpfr {
        return program::print_mpfr_pi(digits);
    }
    let bbp_count = options.programs.iter().filter(|program| program.is_bbp()).count();
    ensure!([0, options.programs.len()].contains(&bbp_count), "bbp can race only bbp");
    if options.build_flint {
        builds::build_flint()?;
    }
    if let Some(version) = &options.against {
        options.programs = with_baselines(&options.programs, version);
    }
    options.programs.iter().filter_map(Program::ours).try_for_each(|ours| ours.version.build())?;
    options.programs.retain(|program| {
        let trial = program.command(100, 1).and_then(|mut command| measure::run(&mut command, 0));
        trial
            .inspect_err(|cause| println!("skipping {program}, which does not run: {cause}"))
            .is_ok()
    });
    if options.paired { race_in_pairs(&options) } else { race_in_turn(&options) }
}

/// Puts before each of our programs the same algorithm and back end in `version`.
fn with_baselines(programs: &[Program], version: &Version) -> Vec<Program> {
    let mut all = Vec::new();
    for program in programs {
        let baseline = program.ours().map(|ours| Program::Ours(ours.plain_in(version)));
        for program in baseline.into_iter().chain([program.clone()]) {
            if !all.contains(&program) {
                all.push(program);
            }
        }
    }
    all
}

fn race_in_turn(options: &Options) -> Result<()> {
    let table = Table::start(&options.programs);
    for digits in options.digits.iter().map(|&digits| digits as usize) {
        let mut entrants = Vec::new();
        for &threads in &options.threads {
            let able = options.programs.iter().filter(|it| threads == 1 || it.is_threaded());
            entrants.extend(able.map(|program| Entrant { program, threads, best: None }));
        }
        let mut agreed = None;
        for _ in 0..options.runs {
            for Entrant { program, threads, best } in &mut entrants {
                let failure = || format!("{program} failed at {digits} digits");
                let run = measure::run(&mut program.command(digits, *threads)?, 0)
                    .with_context(failure)?;
                run.check_digits(&mut agreed).with_context(failure)?;
                *best = Some(best.map_or(run, |best| best.merge(run)));
            }
        }
        entrants.chunk_by(|a, b| a.threads == b.threads).for_each(|heat| table.print(digits, heat));
    }
    Ok(())
}

fn race_in_pairs(options: &Options) -> Result<()> {
    let pairs = pairs(&options.programs);
    ensure!(!pairs.is_empty(), "--paired needs two programs that run");
    let cpu = pidigits::unstable::pin_to_cpu(options.cpu).context("cannot keep to one CPU")?;
    println!("on CPU {cpu}; a spread is half the width of a 95% confidence interval");
    let effort = Effort {
        round: Duration::from_secs(1),
        least_rounds: options.runs,
        spread: options.spread / 100.0,
        time_limit: Duration::from_secs(options.time_limit),
    };
    for digits in options.digits.iter().map(|&digits| digits as usize) {
        for pair in &pairs {
            let pair = pair.map(|program| Contender {
                name: program.to_string(),
                command: Box::new(move || program.command(digits, 1)),
            });
            table::print_comparison(digits, &pair, &paired::compare(&pair, &effort)?);
        }
    }
    Ok(())
}

/// Pairs each program with its baseline, which comes first in the pair. One that has no baseline,
/// and is no other's, is paired with the first program.
fn pairs(programs: &[Program]) -> Vec<[&Program; 2]> {
    let is_baseline = |program| programs.iter().any(|it| it.baseline(programs) == Some(program));
    let pairs = programs.iter().enumerate().filter_map(|(index, program)| {
        let first = (index > 0 && !is_baseline(program)).then(|| &programs[0]);
        Some([program.baseline(programs).or(first)?, program])
    });
    pairs.collect()
}
