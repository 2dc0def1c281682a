//! Telling a hang from a suspension, and a crash from a kill that is not the hardware's doing.

use std::time::Duration;

use crate::system::process::{Termination, TerminationCause};

/// The supervisor looks at the clock many times a second, so a longer gap means that it slept.
const LONGEST_GAP: Duration = Duration::from_secs(2);

/// The time for which the run has been awake. Every deadline is measured on it.
#[derive(Default)]
pub struct AwakeClock {
    last_reading: Duration,
    awake: Duration,
}

impl AwakeClock {
    /// Takes the real time since the start, and returns the length of a suspension just ended.
    pub fn advance(&mut self, reading: Duration) -> Option<Duration> {
        let gap = reading.saturating_sub(self.last_reading);
        self.last_reading = reading;
        if gap > LONGEST_GAP {
            return Some(gap);
        }
        self.awake += gap;
        None
    }

    pub fn now(&self) -> Duration {
        self.awake
    }
}

/// The processor time after which a round counts as an endless loop. The margins cover a slower
/// kind of core that is throttled hard, and a plan that was made for a far faster machine.
pub fn allowance(planned_seconds: f64, longest_seen: Option<f64>, threads: usize) -> Duration {
    let seconds = longest_seen.map_or(200.0 * planned_seconds, |seen| 30.0 * seen);
    Duration::try_from_secs_f64((seconds + 30.0) * threads as f64).unwrap_or(Duration::MAX)
}

/// Watches a worker while it carries out one instruction. It goes by processor time, so that a busy
/// machine is not taken for a hung one.
pub struct Watchdog {
    /// How long the worker may go without any processor time.
    patience: Duration,
    /// How much processor time the instruction may take.
    allowance: Duration,
    /// The processor time that the worker had used at the first check, and at the latest.
    first_used: Option<Duration>,
    last_used: Option<Duration>,
    /// When its processor time was last seen to grow.
    last_progress: Duration,
}

impl Watchdog {
    pub fn new(now: Duration, patience: Duration, allowance: Duration) -> Self {
        Self { patience, allowance, first_used: None, last_used: None, last_progress: now }
    }

    /// Describes the hang, if a worker that has `used` this much processor time is in one.
    pub fn check(&mut self, now: Duration, used: Duration) -> Option<String> {
        if self.last_used.replace(used) != Some(used) {
            self.last_progress = now;
        }
        let idle = now - self.last_progress;
        let spent = used.saturating_sub(*self.first_used.get_or_insert(used));
        if idle > self.patience {
            Some(format!("the worker has not run for {} s", idle.as_secs()))
        } else if spent > self.allowance {
            Some(format!("no result after {} s of processor time", spent.as_secs()))
        } else {
            None
        }
    }
}

/// Why a worker ended unasked.
#[derive(Debug, PartialEq, Eq)]
pub enum WorkerExit {
    Crash(String),
    /// The system or a person ended it, which says nothing about the hardware.
    Blameless(String),
}

impl WorkerExit {
    /// `memory_ran_out` says whether the system has killed any process for lack of memory since the
    /// worker started. `last_words` is the first line of the worker's stderr.
    pub fn explain(termination: &Termination, memory_ran_out: bool, last_words: &str) -> Self {
        /// The exit code with which this program says that the system refused it something.
        const REFUSED: i32 = 3;
        let colon = if last_words.is_empty() { "" } else { ": " };
        let account = format!("the worker {}{colon}{last_words}", termination.description);
        match termination.cause {
            TerminationCause::Killed if memory_ran_out => Self::Blameless(
                "the worker was killed for lack of memory; lower --memory or -d".into(),
            ),
            TerminationCause::Requested | TerminationCause::Exited(REFUSED) => {
                Self::Blameless(account)
            }
            _ => Self::Crash(account),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(count: u64) -> Duration {
        Duration::from_secs(count)
    }

    /// The second at which a hang is called, given the processor time used by each second.
    fn hang_at(used: impl Fn(u64) -> Duration) -> Option<u64> {
        let mut watchdog = Watchdog::new(seconds(0), seconds(10), seconds(60));
        (0..1000).find(|&now| watchdog.check(seconds(now), used(now)).is_some())
    }

    #[test]
    fn a_worker_that_stops_running_hangs() {
        assert_eq!(hang_at(|now| seconds(now.min(5))), Some(16));
    }

    #[test]
    fn a_worker_that_spins_hangs_once_this_instruction_has_used_its_allowance() {
        assert_eq!(hang_at(|now| seconds(5000 + now)), Some(61));
    }

    #[test]
    fn a_worker_that_is_starved_does_not_hang() {
        assert_eq!(hang_at(|now| Duration::from_millis(now / 5 * 10)), None);
    }

    #[test]
    fn a_suspension_is_not_counted() {
        let mut clock = AwakeClock::default();
        let gaps = [1, 2, 3602, 3603].map(|reading| clock.advance(seconds(reading)));
        assert_eq!(gaps, [None, None, Some(seconds(3600)), None]);
        assert_eq!(clock.now(), seconds(3));
    }

    #[test]
    fn a_measured_round_replaces_the_plan() {
        assert_eq!(allowance(1.0, None, 1), seconds(230));
        assert_eq!(allowance(1.0, Some(2.0), 4), seconds(360));
    }

    #[test]
    fn only_deaths_that_hardware_can_cause_are_crashes() {
        use TerminationCause::{Crashed, Exited, Killed, Requested};

        let is_crash = |cause, memory_ran_out| {
            let termination = Termination { cause, description: String::new() };
            matches!(WorkerExit::explain(&termination, memory_ran_out, ""), WorkerExit::Crash(_))
        };
        assert!(is_crash(Crashed, false) && is_crash(Crashed, true));
        assert!(is_crash(Killed, false) && !is_crash(Killed, true));
        assert!(!is_crash(Requested, false));
        assert!(is_crash(Exited(0), false) && is_crash(Exited(101), false));
        assert!(!is_crash(Exited(3), false));
    }
}
