//! How fast a CPU's rounds are, in memory that does not grow with their number.
//!
//! Workloads differ tenfold in speed, so rounds are compared only with others of their workload,
//! and the workloads' figures are then combined by a geometric mean.

use std::collections::{BTreeMap, VecDeque};

/// The histogram has this many buckets for each factor of e in time, so a bucket is 0.2% wide.
const BUCKETS_PER_E: f64 = 500.0;
/// How many of the first and of the latest rounds are kept, to show a slowdown.
const WINDOW: usize = 15;
/// Fewer rounds than this are too noisy to compare.
const FEWEST: usize = 3;
/// A CPU is slow below this fraction of the speed of the CPUs that are like it.
pub const SLOW: f64 = 0.8;

/// The rounds of one CPU, by the name of their workload.
#[derive(Default)]
pub struct Speeds(BTreeMap<String, RoundTimes>);

/// The times of the rounds of one workload on one CPU.
#[derive(Default)]
struct RoundTimes {
    count: usize,
    histogram: BTreeMap<i32, usize>,
    first: Vec<f64>,
    latest: VecDeque<f64>,
}

/// A CPU's median time for each workload that it ran often enough to be compared.
pub struct MedianTimes(BTreeMap<String, f64>);

impl RoundTimes {
    fn record(&mut self, seconds: f64) {
        self.count += 1;
        *self.histogram.entry((seconds.ln() * BUCKETS_PER_E).round() as i32).or_default() += 1;
        if self.first.len() < WINDOW {
            self.first.push(seconds);
        }
        self.latest.truncate(WINDOW - 1);
        self.latest.push_front(seconds);
    }

    fn median(&self) -> Option<f64> {
        let mut seen = 0;
        let (&bucket, _) = self.histogram.iter().find(|&(_, count)| {
            seen += count;
            2 * seen >= self.count
        })?;
        Some((f64::from(bucket) / BUCKETS_PER_E).exp())
    }

    /// The speed of the latest rounds over that of the first, from windows that do not overlap.
    fn speed_kept(&self) -> Option<f64> {
        let window = Some(WINDOW.min(self.count / 2)).filter(|&window| window >= FEWEST)?;
        let first = median(self.first.iter().copied().take(window))?;
        Some(first / median(self.latest.iter().copied().take(window))?)
    }
}

impl Speeds {
    pub fn record(&mut self, workload: impl ToString, seconds: f64) {
        self.0.entry(workload.to_string()).or_default().record(seconds.max(1e-9));
    }

    pub fn median_seconds(&self) -> Option<f64> {
        geometric_mean(self.0.values().filter_map(RoundTimes::median))
    }

    /// The fraction of its first speed that the CPU has lost; negative if it gained.
    pub fn slowdown(&self) -> Option<f64> {
        geometric_mean(self.0.values().filter_map(RoundTimes::speed_kept)).map(|kept| 1.0 - kept)
    }

    pub fn profile(&self) -> MedianTimes {
        let usable = self.0.iter().filter(|(_, times)| times.count >= FEWEST);
        MedianTimes(
            usable.filter_map(|(name, times)| Some((name.clone(), times.median()?))).collect(),
        )
    }
}

impl MedianTimes {
    /// This CPU's speed over the median of its peers', on the workloads that they share.
    pub fn relative_to(&self, peers: &[&Self]) -> Option<f64> {
        geometric_mean(self.0.iter().filter_map(|(name, own)| {
            Some(median(peers.iter().filter_map(|peer| peer.0.get(name).copied()))? / own)
        }))
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len().checked_sub(1)? / 2).copied()
}

fn geometric_mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let logs: Vec<f64> = values.map(f64::ln).collect();
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stress::protocol::Workload;
    use crate::system::backend::Backend;

    /// Rounds of agm and of chudnovsky that took these times.
    fn speeds(agm: &[f64], chudnovsky: &[f64]) -> Speeds {
        let mut speeds = Speeds::default();
        for (name, times) in [("agm", agm), ("chudnovsky", chudnovsky)] {
            let workload = Workload { algorithm: name.parse().unwrap(), backend: Backend::Gmp };
            times.iter().for_each(|&seconds| speeds.record(workload, seconds));
        }
        speeds
    }

    #[track_caller]
    fn assert_near(value: Option<f64>, expected: f64) {
        assert!((value.unwrap() / expected - 1.0).abs() < 0.003, "{value:?} is not {expected}");
    }

    #[test]
    fn the_median_of_many_rounds_is_kept_in_little_memory() {
        let mut random = fastrand::Rng::with_seed(1);
        let all: Vec<f64> = (0..200_000).map(|_| 0.05 + random.f64().powi(3)).collect();
        let mut times = RoundTimes::default();
        all.iter().for_each(|&seconds| times.record(seconds));
        assert_near(times.median(), median(all.into_iter()).unwrap());
        assert!(times.histogram.len() + times.first.len() + times.latest.len() < 1600);
    }

    #[test]
    fn throttling_shows_as_a_slowdown_and_one_stalled_round_does_not() {
        let throttled = [[1.0; 20], [1.25; 20], [1.25; 20]].concat();
        assert_near(speeds(&throttled, &[]).slowdown(), 0.2);
        assert_eq!(speeds(&[1.0, 1.0, 1.0, 1.0, 1.0, 9.0], &[]).slowdown(), Some(0.0));
        assert_eq!(speeds(&[1.0, 1.0, 2.0, 2.0], &[]).slowdown(), None);
    }

    #[test]
    fn cpus_are_compared_only_on_workloads_that_both_ran_often() {
        let light = speeds(&[1.0; 9], &[10.0]).profile();
        let heavy = speeds(&[1.0; 3], &[20.0; 9]).profile();
        let slow = speeds(&[2.0; 3], &[]).profile();
        assert_near(heavy.relative_to(&[&light]), 1.0);
        assert_near(slow.relative_to(&[&light, &heavy]), 0.5);
        assert_near(light.relative_to(&[&slow, &heavy]), 1.0);
        assert_eq!(slow.relative_to(&[]), None);
    }
}
