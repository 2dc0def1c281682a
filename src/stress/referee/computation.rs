//! One computation, and how to run it again.

use std::time::Duration;

use crate::stress::protocol::{RoundWork, Workload};
use crate::stress::setup::{Setup, StressMode, StressTest};
use crate::system::cpu::CpuList;

#[derive(Clone, Copy)]
pub struct Computation {
    /// The index of the group that runs it.
    pub group: usize,
    /// Rounds are numbered from 1. It is 0 if the computation serves only the reference.
    pub round: u64,
    pub work: RoundWork,
    pub injected: bool,
    /// When it began, on the clock that leaves out the rests.
    pub began: Duration,
    /// How long it took. This is zero until it has ended.
    pub seconds: f64,
}

/// A command for one round of this size on these CPUs.
pub fn repeat_command(setup: &Setup, cpus: &CpuList, work: Option<RoundWork>) -> String {
    let mode = match setup.request.mode {
        StressMode::Shared => format!(" --mode shared --threads {}", setup.threads),
        StressMode::Cycle if cpus.count() > 1 => " --mode cycle".into(),
        StressMode::All | StressMode::Cycle => String::new(),
    };
    let work = match work {
        None => String::new(),
        Some(RoundWork::Pi(Workload { algorithm, backend })) => {
            format!(" --algos {} --backend {backend}", algorithm.name())
        }
        Some(RoundWork::Transforms { backend }) => format!(" --backend {backend}"),
    };
    let size = match (setup.request.test, setup.block) {
        (StressTest::Memory, Some(block)) => {
            let alone = Setup { cpus: cpus.clone(), ..setup.clone() };
            format!(
                "--test memory --memory {}M",
                alone.memory_with_blocks_of(block.bytes).div_ceil(1 << 20)
            )
        }
        (StressTest::Cache, _) => "--test cache".to_owned(),
        _ => format!("-d {}", setup.digits),
    };
    let load = setup.request.load.partial_percent();
    let load = load.map_or_else(String::new, |percent| format!(" --load {percent}"));
    format!("pidigits stress{mode} --cpus {cpus}{load}{work} {size} --rounds 1")
}
