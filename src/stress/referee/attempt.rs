//! One computation, and how to run it again.

use std::time::Duration;

use crate::stress::protocol::Workload;
use crate::stress::setup::{Mode, Setup};
use crate::system::cpu::CpuList;

#[derive(Clone, Copy)]
pub struct Attempt {
    pub post: usize,
    /// From 1, or 0 if it serves only the reference.
    pub round: u64,
    pub workload: Workload,
    pub injected: bool,
    /// On the clock that leaves out the rests.
    pub began: Duration,
    /// Known once it has ended.
    pub seconds: f64,
}

/// A command for one round of this size on these CPUs.
pub fn repeat_command(setup: &Setup, cpus: &CpuList, workload: Option<Workload>) -> String {
    let mode = match setup.request.mode {
        Mode::Shared => format!(" --mode shared --threads {}", setup.threads),
        Mode::Cycle if cpus.count() > 1 => " --mode cycle".into(),
        Mode::All | Mode::Cycle => String::new(),
    };
    let workload = workload.map_or_else(String::new, |Workload { algorithm, backend }| {
        format!(" --algos {} --backend {backend}", algorithm.name())
    });
    let load = setup.request.load.partial_percent();
    let load = load.map_or_else(String::new, |percent| format!(" --load {percent}"));
    format!("pidigits stress{mode} --cpus {cpus}{load}{workload} -d {} --rounds 1", setup.digits)
}
