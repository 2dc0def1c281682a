//! What the benchmark has measured. The fields are the keys of `--json`.

use std::env::consts::{ARCH, OS};

use serde::Serialize;

use crate::pipeline::Job;
use crate::progress::Timing;
use crate::stress::Timed;
use crate::system::{cpu, memory, threads};

#[derive(Serialize)]
pub struct BenchReport {
    pub version: &'static str,
    pub cpu: String,
    pub cpus: usize,
    pub memory_bytes: u64,
    pub system: String,
    pub results: Vec<BenchResult>,
}

#[derive(Serialize)]
pub struct BenchResult {
    pub algorithm: &'static str,
    pub backend: &'static str,
    pub digits: u64,
    pub threads: usize,
    pub seconds: f64,
    pub phases: Vec<Timing>,
    pub digits_per_second: f64,
    /// The time on one thread over this one's, if that was measured.
    pub speedup: Option<f64>,
    pub peak_memory_bytes: u64,
    /// A string, since many readers of JSON keep only 53 bits of a number.
    pub digit_hash: String,
    /// Whether every run had the right digits.
    pub checked: bool,
}

impl BenchReport {
    pub fn of_this_machine() -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION"),
            cpu: cpu::model_name(),
            cpus: threads::available(),
            memory_bytes: memory::total(),
            system: format!("{OS} {ARCH}"),
            results: Vec::new(),
        }
    }

    /// Adds the fastest of a job's `runs` or, if any has not the `right` hash, the fastest of
    /// those.
    pub fn add(&mut self, job: &Job, runs: Vec<Timed>, right: u64) {
        let peak_memory_bytes = runs.iter().map(|run| run.peak_memory_bytes).fold(0, u64::max);
        let checked = runs.iter().all(|run| run.digit_hash == right);
        let telling = runs.into_iter().filter(|run| checked || run.digit_hash != right);
        let Timed { seconds, phases, digit_hash, .. } =
            telling.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).expect("there is a run");
        let Job { digits, threads, .. } = *job;
        let (algorithm, backend) = (job.algorithm.name(), job.backend.name());
        let is_alone =
            |it: &&BenchResult| it.algorithm == algorithm && it.digits == digits && it.threads == 1;
        let alone = if threads == 1 {
            Some(seconds)
        } else {
            self.results.iter().rfind(is_alone).map(|it| it.seconds)
        };
        self.results.push(BenchResult {
            algorithm,
            backend,
            digits,
            threads,
            seconds,
            phases,
            digits_per_second: (digits as f64 / seconds).round(),
            speedup: alone.map(|alone| alone / seconds),
            peak_memory_bytes,
            digit_hash: digit_hash.to_string(),
            checked,
        });
    }

    pub fn wrong_results(&self) -> u64 {
        self.results.iter().filter(|result| !result.checked).count() as u64
    }
}

/// A size as people type it, such as `2.5M` or `1B`, if that is exact and short.
pub fn short(digits: u64) -> String {
    let units = [(1_000_000_000, "B"), (1_000_000, "M"), (1000, "k")];
    match units.into_iter().find(|&(unit, _)| digits >= unit && digits.is_multiple_of(unit / 10)) {
        Some((unit, letter)) => format!("{}{letter}", digits as f64 / unit as f64),
        None => digits.to_string(),
    }
}
