//! Runs pidigits and its peers in alternation, as whole processes that write decimals to a file.
//! Checks that their digits agree, and prints the best time of each, ratios and peak memory.

mod measure;
mod program;

use anyhow::{Result, ensure};
use clap::Parser;

use self::measure::Measurement;
use self::program::Program;

#[derive(Parser)]
struct Options {
    /// Peers (flint, mpfr, cln, pari), and algorithms, each with an optional @BACKEND. Ratios are
    /// to the first
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "flint,chudnovsky,chudnovsky@avx2,agm,agm@avx2,mpfr,cln,pari"
    )]
    programs: Vec<Program>,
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

struct Entrant<'a> {
    program: &'a Program,
    threads: usize,
    best: Option<Measurement>,
}

fn main() -> Result<()> {
    let mut options = Options::parse();
    if let Some(digits) = options.as_mpfr {
        return program::print_mpfr_pi(digits);
    }
    if options.build_flint {
        program::build_flint()?;
    }
    options.programs.retain(|program| {
        let works = program.command(100, 1).and_then(measure::run).is_ok();
        if !works {
            println!("skipping {program}, which is not built or does not run here");
        }
        works
    });
    println!(
        "{:>11} {:>7}  {:<17} {:>9} {:>7} {:>9} {:>12}",
        "digits", "threads", "program", "seconds", "ratio", "peak MB", "bytes/digit"
    );
    options.digits.iter().try_for_each(|&digits| race(&options, digits as usize))
}

fn race(options: &Options, digits: usize) -> Result<()> {
    let mut entrants = Vec::new();
    for &threads in &options.threads {
        let able = options.programs.iter().filter(|program| threads == 1 || program.is_threaded());
        entrants.extend(able.map(|program| Entrant { program, threads, best: None }));
    }
    let mut agreed = None;
    for _ in 0..options.runs {
        for Entrant { program, threads, best } in &mut entrants {
            let run = measure::run(program.command(digits, *threads)?)?;
            ensure!(
                *agreed.get_or_insert(run.sha256) == run.sha256,
                "{program} differs at {digits} digits"
            );
            *best = Some(best.map_or(run, |best| best.merge(run)));
        }
    }
    for heat in entrants.chunk_by(|a, b| a.threads == b.threads) {
        for Entrant { program, threads, best } in heat {
            let (Some(first), Some(best)) = (heat[0].best, best) else { continue };
            let (seconds, bytes) = (best.seconds, best.peak_bytes as f64);
            println!(
                "{digits:>11} {threads:>7}  {:<17} {seconds:>9.4} {:>6.2}x {:>9.1} {:>12.2}",
                program.to_string(),
                first.seconds / seconds,
                bytes / 1e6,
                bytes / digits as f64,
            );
        }
        println!();
    }
    Ok(())
}
