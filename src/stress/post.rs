//! A place where rounds run, with its record: one CPU, or in shared mode all of them together.

use super::setup::{Mode, Setup};
use super::speed::Speeds;
use super::standing::{Place, Standing};
use crate::system::cpu::{Cpu, CpuList};

#[derive(Default)]
pub struct Post {
    pub cpus: Vec<Cpu>,
    /// Rounds that have ended, well or badly, judged or not.
    pub ended: u64,
    pub passed: u64,
    pub failures: u64,
    pub speeds: Speeds,
}

impl Post {
    pub fn all(setup: &Setup, describe: impl Fn(usize) -> Cpu) -> Vec<Self> {
        let cpus: Vec<Cpu> = setup.cpus.iter().map(describe).collect();
        let size = if setup.request.mode == Mode::Shared { cpus.len() } else { 1 };
        cpus.chunks(size).map(|cpus| Self { cpus: cpus.to_vec(), ..Self::default() }).collect()
    }

    pub fn cpu_list(&self) -> CpuList {
        self.cpus.iter().map(|cpu| cpu.number).collect()
    }

    pub fn place(&self) -> Place {
        if let [cpu] = &self.cpus[..] { cpu.into() } else { Place::default() }
    }

    pub fn standing(&self, digits: u64) -> Standing {
        Standing {
            place: self.place(),
            rounds: self.passed,
            failures: self.failures,
            digits_per_second: self
                .speeds
                .median_seconds()
                .map(|time| (digits as f64 / time).round()),
        }
    }

    /// Whether the two should be equally fast: cores of one design, shared by as many workers.
    pub fn is_like(&self, other: &Self, setup: &Setup) -> bool {
        let is_loaded = |&cpu: &usize| setup.request.mode == Mode::All && setup.cpus.contains(cpu);
        let sharers = |cpu: &Cpu| cpu.siblings.iter().filter(is_loaded).count();
        let (own, other) = (&self.cpus[0], &other.cpus[0]);
        own.design.is_like(&other.design) && sharers(own) == sharers(other)
    }
}
