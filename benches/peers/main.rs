//! Runs pidigits and its peers in alternation, as whole processes that write decimals to a file.
//! Checks that their digits agree, and prints the best times of each, ratios and peak memory.

mod builds;
mod measure;
mod ours;
mod program;
mod table;

use anyhow::{Context, Result, ensure};
use clap::Parser;

use self::builds::Commit;
use self::program::Program;
use self::table::{Entrant, Table};

#[derive(Parser)]
struct Options {
    /// Peers (flint, mpfr, cln, pari), and our own as `ALGORITHM[@BACKEND][#COMMIT][ FLAGS]`, such
    /// as `agm@avx2#70ba539` or `'agm --max-memory 300MB'`. The ratio is to the first
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "flint,chudnovsky,chudnovsky@avx2,agm,agm@avx2,mpfr,cln,pari"
    )]
    programs: Vec<Program>,
    /// Also race each of our algorithms and back ends as it was at this commit
    #[arg(long, value_name = "COMMIT", value_parser = Commit::find)]
    against: Option<Commit>,
    #[arg(long, value_delimiter = ',', default_value = "1e6,1e7")]
    digits: Vec<f64>,
    #[arg(long, value_delimiter = ',', default_value = "1,2")]
    threads: Vec<usize>,
    /// Alternating runs, of which the best counts
    #[arg(long, default_value_t = 5)]
    runs: usize,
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
    if options.build_flint {
        builds::build_flint()?;
    }
    if let Some(commit) = &options.against {
        options.programs = with_baselines(&options.programs, commit);
    }
    let mut commits = options.programs.iter().filter_map(|program| program.ours()?.commit.as_ref());
    commits.try_for_each(Commit::build)?;
    options.programs.retain(|program| {
        let trial = program.command(100, 1).and_then(measure::run);
        trial
            .inspect_err(|cause| println!("skipping {program}, which does not run: {cause}"))
            .is_ok()
    });
    let table = Table::start(&options.programs);
    options.digits.iter().try_for_each(|&digits| race(&options, digits as usize, &table))
}

/// Puts before each of our programs its plain form at `commit`.
fn with_baselines(programs: &[Program], commit: &Commit) -> Vec<Program> {
    let mut all = Vec::new();
    for program in programs {
        let baseline = program.ours().map(|ours| Program::Ours(ours.plain_at(commit)));
        for program in baseline.into_iter().chain([program.clone()]) {
            if !all.contains(&program) {
                all.push(program);
            }
        }
    }
    all
}

fn race(options: &Options, digits: usize, table: &Table) -> Result<()> {
    let mut entrants = Vec::new();
    for &threads in &options.threads {
        let able = options.programs.iter().filter(|program| threads == 1 || program.is_threaded());
        entrants.extend(able.map(|program| Entrant { program, threads, best: None }));
    }
    let mut agreed = None;
    for _ in 0..options.runs {
        for Entrant { program, threads, best } in &mut entrants {
            let run = measure::run(program.command(digits, *threads)?)
                .with_context(|| format!("{program} failed at {digits} digits"))?;
            ensure!(
                *agreed.get_or_insert(run.sha256) == run.sha256,
                "{program} differs at {digits} digits"
            );
            *best = Some(best.map_or(run, |best| best.merge(run)));
        }
    }
    entrants.chunk_by(|a, b| a.threads == b.threads).for_each(|heat| table.print(digits, heat));
    Ok(())
}
