//! The verdict on a whole run.

use serde::Serialize;

use super::group::CpuGroup;
use super::setup::{Setup, StressTest};
use super::speed::{MedianTimes, SLOW};
use super::tally::CpuTally;
use crate::system::cpu::CpuList;
use crate::system::signals::Signal;

/// Why a run stopped.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case", tag = "ended_by")]
pub enum Ending {
    Duration,
    Rounds,
    Failure,
    Signal {
        signal: Signal,
    },
    /// Nobody is reading any more.
    ClosedPipe,
    /// Something other than the hardware kept the test from going on.
    System {
        #[serde(skip)]
        cause: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum StressVerdict {
    Pass,
    Fail,
    Inconclusive,
}

#[derive(Clone, Debug, Serialize)]
pub struct StressSummary {
    #[serde(skip)]
    pub test: StressTest,
    pub result: StressVerdict,
    /// Why the result is inconclusive.
    pub reason: Option<String>,
    #[serde(flatten)]
    pub ending: Ending,
    pub rounds: u64,
    pub failures: u64,
    pub elapsed: f64,
    /// In the memory and cache tests, what the workers that run at once read and write together.
    pub bytes_per_second: Option<f64>,
    pub cpus: Vec<CpuSummary>,
}

/// One CPU's row of the summary.
#[derive(Clone, Debug, Serialize)]
pub struct CpuSummary {
    #[serde(flatten)]
    pub tally: CpuTally,
    /// The fraction of its first speed that the CPU had lost by the end.
    pub slowdown: Option<f64>,
    /// The CPU's speed over that of the CPUs that should be as fast.
    pub relative_speed: Option<f64>,
    pub slow: bool,
}

impl StressSummary {
    pub fn new(
        setup: &Setup,
        groups: &[CpuGroup],
        failures: u64,
        ending: Ending,
        elapsed: f64,
    ) -> Self {
        let reason = if failures == 0 { doubt(setup, groups, &ending) } else { None };
        let result = match reason {
            Some(_) => StressVerdict::Inconclusive,
            None if failures == 0 => StressVerdict::Pass,
            None => StressVerdict::Fail,
        };
        let rounds = groups.iter().map(|group| group.passed).sum();
        let (test, cpus) = (setup.request.test, figures(setup, groups));
        let paces = Vec::from_iter(groups.iter().filter_map(|it| it.tally(setup).bytes_per_second));
        let mean = (!paces.is_empty()).then(|| paces.iter().sum::<f64>() / paces.len() as f64);
        let bytes_per_second = mean.map(|mean| (mean * setup.workers() as f64).round());
        Self { test, result, reason, ending, rounds, failures, elapsed, bytes_per_second, cpus }
    }
}

/// Why a run without failures is still no pass.
fn doubt(setup: &Setup, groups: &[CpuGroup], ending: &Ending) -> Option<String> {
    let untested = groups.iter().filter(|group| group.passed == 0).flat_map(|group| &group.cpus);
    let untested: CpuList = untested.map(|cpu| cpu.number).collect();
    match ending {
        Ending::System { cause } => Some(cause.clone()),
        _ if setup.request.inject_fault => {
            Some("the run ended before the fault could be injected and found".into())
        }
        _ if untested.count() > 0 => Some(format!(
            "CPU {untested} finished no checked round; allow more time, or use smaller rounds"
        )),
        _ => None,
    }
}

/// One entry for each CPU, so those that share a group share its figures.
fn figures(setup: &Setup, groups: &[CpuGroup]) -> Vec<CpuSummary> {
    let profiles: Vec<MedianTimes> = groups.iter().map(|group| group.speeds.profile()).collect();
    let thousandths = |value: f64| (value * 1e3).round() / 1e3;
    let of_group = |(index, group): (usize, &CpuGroup)| -> Vec<CpuSummary> {
        let peers =
            (0..groups.len()).filter(|&it| it != index && group.is_like(&groups[it], setup));
        let peers: Vec<&MedianTimes> = peers.map(|peer| &profiles[peer]).collect();
        let relative_speed = profiles[index].relative_to(&peers).map(thousandths);
        let of_cpu = |place| CpuSummary {
            tally: CpuTally { place, ..group.tally(setup) },
            slowdown: group.speeds.slowdown().map(thousandths),
            relative_speed,
            slow: relative_speed.is_some_and(|speed| speed < SLOW),
        };
        group.cpus.iter().map(Into::into).map(of_cpu).collect()
    };
    groups.iter().enumerate().flat_map(of_group).collect()
}

#[cfg(test)]
mod tests {
    use super::super::setup::tests::{on_cpus, request};
    use super::super::setup::{StressMode, StressRequest};
    use super::*;
    use crate::system::cpu::Cpu;

    /// CPUs 0 and 1 share a core. Each has run five rounds of the given length, if it has one.
    fn groups(setup: &Setup, seconds: &[f64]) -> Vec<CpuGroup> {
        let mut groups = CpuGroup::all(setup, |number| {
            let siblings = if number < 2 { 0..=1 } else { number..=number }.collect();
            Cpu { number, siblings, ..Cpu::default() }
        });
        for (group, &seconds) in groups.iter_mut().zip(seconds) {
            group.passed = 5;
            (0..5).for_each(|_| group.speeds.record(setup.workload(0, 0), seconds));
        }
        groups
    }

    #[test]
    fn a_failure_outranks_any_doubt_and_any_doubt_outranks_a_pass() {
        let result = |inject_fault, tested: &[f64], failures, ending: &Ending| {
            let setup = on_cpus(StressRequest { inject_fault, ..request(StressMode::All) }, 2);
            StressSummary::new(&setup, &groups(&setup, tested), failures, ending.clone(), 1.0)
                .result
        };
        let system = Ending::System { cause: "no memory".into() };
        for ending in
            [Ending::Duration, Ending::Signal { signal: Signal::Interrupt }, Ending::ClosedPipe]
        {
            assert_eq!(result(false, &[1.0, 1.0], 0, &ending), StressVerdict::Pass);
            assert_eq!(result(false, &[1.0], 0, &ending), StressVerdict::Inconclusive);
            assert_eq!(result(true, &[1.0, 1.0], 0, &ending), StressVerdict::Inconclusive);
            assert_eq!(result(false, &[], 1, &ending), StressVerdict::Fail);
        }
        assert_eq!(result(false, &[1.0, 1.0], 0, &system), StressVerdict::Inconclusive);
        assert_eq!(result(false, &[1.0, 1.0], 1, &system), StressVerdict::Fail);
    }

    #[test]
    fn a_cpu_is_slow_only_beside_those_that_share_their_core_as_much() {
        let slow = |mode| -> Vec<bool> {
            let setup = on_cpus(request(mode), 6);
            let groups = groups(&setup, &[1.7, 1.7, 1.0, 1.1, 1.0, 1.5]);
            figures(&setup, &groups).iter().map(|cpu| cpu.slow).collect()
        };
        assert_eq!(slow(StressMode::All), [false, false, false, false, false, true]);
        assert_eq!(slow(StressMode::Cycle), [true, true, false, false, false, true]);
    }
}
