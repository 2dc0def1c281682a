//! Printing the results.

use crate::measure::Measurement;
use crate::paired::{Comparison, Contender};
use crate::program::Program;

/// A program on a number of threads, with the best of its runs so far.
pub struct Entrant<'a> {
    pub program: &'a Program,
    pub threads: usize,
    pub best: Option<Measurement>,
}

/// The results of alternating runs, with a line for each entrant.
pub struct Table {
    name_width: usize,
}

impl Table {
    pub fn start(programs: &[Program]) -> Self {
        let names = programs.iter().map(|program| program.to_string().len());
        let name_width = names.fold("program".len(), usize::max);
        println!(
            "{:>11} {:>7}  {:<name_width$} {:>9} {:>7} {:>9} {:>9} {:>11}  against its baseline",
            "digits", "threads", "program", "seconds", "ratio", "CPU s", "peak MB", "bytes/digit"
        );
        Self { name_width }
    }

    /// Prints a heat: the entrants that have the same number of threads.
    pub fn print(&self, digits: usize, heat: &[Entrant]) {
        let name_width = self.name_width;
        for Entrant { program, threads, best } in heat {
            let (Some(first), Some(best)) = (heat[0].best, *best) else { continue };
            let (seconds, bytes) = (best.seconds, best.peak_bytes as f64);
            println!(
                "{digits:>11} {threads:>7}  {:<name_width$} {seconds:>9.4} {:>6.2}x {:>9.4} {:>9.1} {:>11.2}{}",
                program.to_string(),
                first.seconds / seconds,
                best.cpu_seconds,
                bytes / 1e6,
                bytes / digits as f64,
                against_baseline(program, best, heat).unwrap_or_default(),
            );
        }
        println!();
    }
}

fn against_baseline(program: &Program, own: Measurement, heat: &[Entrant]) -> Option<String> {
    let baseline = program.baseline(heat.iter().map(|entrant| entrant.program))?;
    let theirs = heat.iter().find(|entrant| entrant.program == baseline)?.best?;
    Some(format!(
        "  {:.2}x the speed, {:.2}x the CPU time, {:.2}x the memory of {baseline}",
        theirs.seconds / own.seconds,
        own.cpu_seconds / theirs.cpu_seconds,
        own.peak_bytes as f64 / theirs.peak_bytes as f64,
    ))
}

/// Prints the result of a paired race.
pub fn print_comparison(digits: usize, pair: &[Contender; 2], comparison: &Comparison) {
    let Comparison { usage, speed, rounds, is_steady } = comparison;
    println!(
        "\n{digits} digits: {} has {:.3}x ± {:.2}% the speed and {:.3}x the memory of {} ({rounds} rounds{})",
        pair[1].name,
        speed.mean,
        100.0 * speed.spread,
        usage[1].peak_bytes as f64 / usage[0].peak_bytes as f64,
        pair[0].name,
        if *is_steady { "" } else { ", not yet steady" },
    );
    for (Contender { name, .. }, usage) in pair.iter().zip(usage) {
        let (seconds, megabytes) = (usage.cpu_seconds(), usage.peak_bytes as f64 / 1e6);
        println!("{seconds:>11.4} CPU s {megabytes:>9.1} MB {:>6} runs  {name}", usage.runs);
    }
}
