//! The benchmark's results for people, a line at a time, as they come.

use super::results::{BenchReport, BenchResult, short};
use crate::cli::text;
use crate::progress::Phase;
use crate::system::backend::Backend;

const COLUMNS: [&str; 10] = [
    "algorithm",
    "digits",
    "threads",
    "seconds",
    "steps",
    "finish",
    "convert",
    "digits/s",
    "speed-up",
    "memory",
];

pub fn heading(report: &BenchReport, backend: Backend) -> String {
    let BenchReport { version, cpu, system, .. } = report;
    let (cpus, memory) =
        (text::several(report.cpus as u64, "CPU"), text::bytes(report.memory_bytes));
    let (cpu, columns) = (text::escape(cpu), line(COLUMNS.map(String::from)));
    format!(
        "pidigits {version} with {backend}, on {system}\n{cpu}, {cpus}, {memory}\n\n{columns}\n"
    )
}

pub fn row(result: &BenchResult) -> String {
    let decimals = if result.seconds < 100.0 { 3 } else { 1 };
    let seconds_in = |phases: &[Phase]| {
        let timings = result.phases.iter().filter(|timing| phases.contains(&timing.phase));
        format!("{:.decimals$}", timings.fold(0.0, |sum, timing| sum + timing.seconds))
    };
    let line = line([
        result.algorithm.into(),
        short(result.digits),
        result.threads.to_string(),
        format!("{:.decimals$}", result.seconds),
        seconds_in(&[Phase::Series, Phase::Iteration]),
        seconds_in(&[Phase::Finish]),
        seconds_in(&[Phase::Conversion, Phase::Output]),
        format!("{:.2}M", result.digits_per_second / 1e6),
        result.speedup.map_or("-".into(), |it| format!("{it:.2}×")),
        text::bytes(result.peak_memory_bytes),
    ]);
    line + if result.checked { "\n" } else { "  WRONG\n" }
}

pub fn verdict(is_all_right: bool) -> String {
    if is_all_right { "\nEvery result was checked, and is right.\n" } else { "" }.into()
}

fn line(
    [algorithm, digits, threads, seconds, steps, finish, convert, speed, speedup, memory]: [String;
        10],
) -> String {
    format!(
        "{algorithm:<10} {digits:>6} {threads:>7} {seconds:>8} {steps:>7} {finish:>7} {convert:>7} \
         {speed:>8} {speedup:>8} {memory:>11}"
    )
}
