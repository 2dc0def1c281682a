//! Printing the figures.

use std::cmp::Reverse;

use crate::measure::Measurement;
use crate::profile::{Figures, Profile, median};

fn milliseconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e6
}

pub fn print_phases(profile: &Profile, cores: &[usize]) {
    let width = 7 * cores.len();
    println!("{:45}{:>width$}", "", "simulated speed-up");
    print!("{:<12}{:>11}{:>11}{:>11}", "phase", "work ms", "span ms", "work/span");
    cores.iter().for_each(|cores| print!("{cores:>7}"));
    println!();
    profile.phases.iter().chain([&profile.total]).for_each(print_row);
}

fn print_row(figures: &Figures) {
    let (work, span) = (milliseconds(figures.work), milliseconds(figures.span));
    print!("{:<12}{work:>11.2}{span:>11.3}{:>11.1}", figures.phase, figures.parallelism());
    for &time in &figures.simulated {
        print!("{:>7.2}", figures.work as f64 / time as f64);
    }
    println!();
}

/// Prints the model's time beside that of real runs. Their CPU time shows whether they really had
/// so many cores to themselves.
pub fn print_check(threads: usize, model: u64, runs: &[Measurement]) {
    let model = milliseconds(model);
    let real = milliseconds(median(runs.iter().map(|run| (1e9 * run.seconds) as u64)));
    let cpu = milliseconds(median(runs.iter().map(|run| (1e9 * run.cpu_seconds) as u64)));
    let excess = 100.0 * (model / real - 1.0);
    println!(
        "team of {threads}: model {model:.2} ms, real {real:.2} ms ({excess:+.1}%), CPU {cpu:.2} ms"
    );
}

/// Prints the `count` stretches of code that add most to the span.
pub fn print_stretches(profile: &Profile, count: usize) {
    let mut stretches: Vec<_> = profile.stretches.iter().collect();
    stretches.sort_by_key(|(_, delay)| Reverse(delay.time));
    for (stretch, delay) in stretches.into_iter().take(count) {
        let percent = 100.0 * delay.time as f64 / profile.total.span as f64;
        println!(
            "{percent:>5.1}% of the span, in {:>5} strands of {:<11} from {} to {}",
            delay.visits, stretch.phase, stretch.from, stretch.to
        );
    }
}
