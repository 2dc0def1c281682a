//! The CPUs that run a round together, and the results of their rounds.

use super::setup::{Setup, StressMode, StressTest};
use super::speed::Speeds;
use super::tally::{CpuLocation, CpuTally};
use crate::system::cpu::{Cpu, CpuList};

/// One CPU or, in shared mode, all the CPUs of the test.
#[derive(Default)]
pub struct CpuGroup {
    pub cpus: Vec<Cpu>,
    /// Rounds that have ended, well or badly, judged or not.
    pub ended: u64,
    pub passed: u64,
    pub failures: u64,
    pub speeds: Speeds,
}

impl CpuGroup {
    /// The groups of a run, in the order of their CPU numbers.
    pub fn all(setup: &Setup, describe: impl Fn(usize) -> Cpu) -> Vec<Self> {
        let cpus: Vec<Cpu> = setup.cpus.iter().map(describe).collect();
        let size = if setup.request.mode == StressMode::Shared { cpus.len() } else { 1 };
        cpus.chunks(size).map(|cpus| Self { cpus: cpus.to_vec(), ..Self::default() }).collect()
    }

    pub fn cpu_list(&self) -> CpuList {
        self.cpus.iter().map(|cpu| cpu.number).collect()
    }

    pub fn place(&self) -> CpuLocation {
        if let [cpu] = &self.cpus[..] { cpu.into() } else { CpuLocation::default() }
    }

    pub fn tally(&self, setup: &Setup) -> CpuTally {
        let seconds = self.speeds.median_seconds();
        let of_pi = seconds.filter(|_| setup.block.is_none());
        CpuTally {
            place: self.place(),
            rounds: self.passed,
            failures: self.failures,
            digits_per_second: of_pi.map(|time| (setup.digits as f64 / time).round()),
            bytes_per_second: setup
                .block
                .zip(seconds)
                .map(|(size, time)| size.bytes_per_second(time)),
        }
    }

    /// Whether two groups should be equally fast: cores of one design, shared by as many workers.
    pub fn is_like(&self, other: &Self, setup: &Setup) -> bool {
        let is_loaded =
            |&cpu: &usize| setup.request.mode == StressMode::All && setup.cpus.contains(cpu);
        let sharers = |cpu: &Cpu| cpu.siblings.iter().filter(is_loaded).count();
        let (own, other) = (&self.cpus[0], &other.cpus[0]);
        // In cycle mode one block serves all CPUs, and its memory may be nearer to some of them.
        let shares_memory =
            setup.request.mode == StressMode::Cycle && setup.request.test == StressTest::Memory;
        own.design.is_like(&other.design) && sharers(own) == sharers(other) && !shares_memory
    }
}
