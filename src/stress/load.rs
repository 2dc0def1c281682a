//! A load that comes and goes: when the workers work, and when they rest.
//!
//! It is the step between idle and busy that makes a core's voltage dip. All workers change
//! together, which makes the step as large as it can be.

use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;
use xxhash_rust::xxh3::xxh3_64;

/// An interval of work and one of rest take this long together, on average.
const MEAN_PERIOD: Duration = Duration::from_millis(200);
/// An interval is longer or shorter than its mean by up to this part of it.
const SPREAD: f64 = 0.75;

/// The percentage of the time in which the workers work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Load(u8);

impl Load {
    pub const FULL: Self = Self(100);

    pub fn fraction(self) -> f64 {
        f64::from(self.0) / 100.0
    }

    /// The percentage, unless the load is steady.
    pub fn partial_percent(self) -> Option<u8> {
        (self != Self::FULL).then_some(self.0)
    }
}

impl FromStr for Load {
    type Err = &'static str;

    fn from_str(typed: &str) -> Result<Self, Self::Err> {
        let percent = typed.strip_suffix('%').unwrap_or(typed).trim().parse().ok();
        let load = percent.filter(|percent| (1..=100).contains(percent)).map(Self);
        load.ok_or("it must be a whole percentage from 1 to 100")
    }
}

/// Divides a run into intervals of work and of rest, in turn and beginning with work. All times
/// count from the start of the run.
pub struct DutyCycle {
    load: Load,
    /// How many intervals have ended.
    intervals: u64,
    interval_began: Duration,
    now: Duration,
    worked: Duration,
}

impl DutyCycle {
    pub fn new(load: Load) -> Self {
        let zero = Duration::ZERO;
        Self { load, intervals: 0, interval_began: zero, now: zero, worked: zero }
    }

    /// Moves on to `now`, and says whether a new interval begins.
    pub fn advance(&mut self, now: Duration) -> bool {
        if !self.is_resting() {
            self.worked += now - self.now;
        }
        self.now = now;
        let is_over = self.time_left().is_zero();
        if is_over {
            (self.intervals, self.interval_began) = (self.intervals + 1, now);
        }
        is_over
    }

    /// Makes the load steady from now on, and says whether that ends a rest.
    pub fn stop_resting(&mut self) -> bool {
        let was_resting = self.is_resting();
        (self.load, self.intervals) = (Load::FULL, 0);
        was_resting
    }

    pub fn is_resting(&self) -> bool {
        self.intervals % 2 == 1
    }

    /// The time so far without the rests. Speeds and hangs are judged by it.
    pub fn worked(&self) -> Duration {
        self.worked
    }

    /// The time until the present interval ends.
    pub fn time_left(&self) -> Duration {
        if self.load == Load::FULL {
            return Duration::MAX;
        }
        let work = self.load.fraction();
        let mean = MEAN_PERIOD.mul_f64(if self.is_resting() { 1.0 - work } else { work });
        // The lengths are irregular, so that the CPU's frequency governor cannot adapt to them.
        let chance = xxh3_64(&self.intervals.to_le_bytes()) as f64 / u64::MAX as f64;
        let length = mean.mul_f64(1.0 + SPREAD * (2.0 * chance - 1.0));
        length.saturating_sub(self.now - self.interval_began)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn intervals_are_irregular_come_several_times_a_second_and_add_up_to_the_load() {
        for percent in [1, 30, 50, 99] {
            let mut duty_cycle = DutyCycle::new(Load(percent));
            let mut lengths = BTreeSet::new();
            for _ in 0..4000 {
                lengths.insert(duty_cycle.time_left());
                assert!(duty_cycle.advance(duty_cycle.now + duty_cycle.time_left()));
            }
            let share = duty_cycle.worked().div_duration_f64(duty_cycle.now);
            assert!((share / Load(percent).fraction() - 1.0).abs() < 0.05, "{percent}: {share}");
            assert!(lengths.len() > 3900 && *lengths.last().unwrap() < MEAN_PERIOD * 2);
        }
    }

    #[test]
    fn a_rest_can_be_ended_for_good() {
        let mut duty_cycle = DutyCycle::new(Load(1));
        assert!(duty_cycle.advance(duty_cycle.time_left()) && duty_cycle.stop_resting());
        assert!(!duty_cycle.advance(Duration::from_secs(60)) && !duty_cycle.is_resting());
    }

    #[test]
    fn a_full_load_never_rests() {
        let (mut duty_cycle, day) = (DutyCycle::new(Load::FULL), Duration::from_secs(86_400));
        assert!(!duty_cycle.advance(day) && !duty_cycle.is_resting());
        assert_eq!(duty_cycle.worked(), day);
    }
}
