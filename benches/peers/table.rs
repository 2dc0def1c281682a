//! The results, a line for each program.

use crate::measure::Measurement;
use crate::ours::Ours;
use crate::program::Program;

pub struct Entrant<'a> {
    pub program: &'a Program,
    pub threads: usize,
    pub best: Option<Measurement>,
}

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

    /// The entrants of a heat have the same number of threads.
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
    let ours: Vec<&Ours> = heat.iter().filter_map(|entrant| entrant.program.ours()).collect();
    let baseline = program.ours()?.baseline(&ours)?;
    let theirs = heat.iter().find(|entrant| entrant.program.ours() == Some(baseline))?.best?;
    Some(format!(
        "  {:.2}x the speed, {:.2}x the CPU time, {:.2}x the memory of {baseline}",
        theirs.seconds / own.seconds,
        own.cpu_seconds / theirs.cpu_seconds,
        own.peak_bytes as f64 / theirs.peak_bytes as f64,
    ))
}
