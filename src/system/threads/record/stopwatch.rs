//! Timing strands of a microsecond, without the time that goes to other processes or to timing.

use std::time::{Duration, Instant};

use crate::system::process::thread_cpu_time;

/// Reading the thread's CPU clock takes a system call, so only laps of this length are timed by it.
/// A shorter lap cannot have lost its CPU for long, and is timed by the wall clock.
const LONG_LAP: Duration = Duration::from_micros(20);

pub struct Stopwatch {
    lap_start: Instant,
    /// What an empty lap reads.
    overhead: Duration,
    /// The wall clock and the CPU clock, when they were last read together.
    checked_at: Instant,
    checked_cpu: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        let (checked_cpu, now) = (thread_cpu_time(), Instant::now());
        let mut watch =
            Self { lap_start: now, overhead: Duration::ZERO, checked_at: now, checked_cpu };
        let mut empty_laps: [Duration; 101] = std::array::from_fn(|_| watch.lap());
        empty_laps.sort();
        watch.overhead = empty_laps[empty_laps.len() / 2];
        watch.restart();
        watch
    }

    /// The time that this thread has run since the last lap.
    pub fn lap(&mut self) -> Duration {
        let now = Instant::now();
        let lap = now - self.lap_start;
        if lap < LONG_LAP {
            self.lap_start = now;
            return lap.saturating_sub(self.overhead);
        }
        // The CPU clock was last read before some short laps, whose time is subtracted. The wall
        // clock cannot help here: the call that reads the CPU clock may itself end the thread's
        // turn.
        let (short_laps, checked_cpu) = (self.lap_start - self.checked_at, self.checked_cpu);
        self.restart();
        (self.checked_cpu - checked_cpu).saturating_sub(short_laps).min(lap)
    }

    /// Begins the lap anew.
    pub fn restart(&mut self) {
        self.checked_cpu = thread_cpu_time();
        self.checked_at = Instant::now();
        self.lap_start = self.checked_at;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lap_holds_the_time_on_the_cpu_and_no_other() {
        let mut watch = Stopwatch::start();
        let (start, busy) = (thread_cpu_time(), Duration::from_millis(2));
        while thread_cpu_time() < start + busy {}
        std::thread::sleep(25 * busy);
        let lap = watch.lap();
        assert!(busy <= lap && lap <= thread_cpu_time() - start + busy, "{lap:?}");
    }
}
