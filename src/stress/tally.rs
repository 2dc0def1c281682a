//! Where work ran, and how it has gone there. The fields are keys of `--json`.

use serde::Serialize;

use crate::system::cpu::Cpu;

/// Where something ran. It is all `None` when no single CPU did the work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct CpuLocation {
    pub cpu: Option<usize>,
    pub core: Option<u32>,
    pub package: Option<u32>,
}

impl From<&Cpu> for CpuLocation {
    fn from(cpu: &Cpu) -> Self {
        Self { cpu: Some(cpu.number), core: cpu.core, package: cpu.package }
    }
}

/// How a CPU has done so far.
#[derive(Clone, Debug, Serialize)]
pub struct CpuTally {
    #[serde(flatten)]
    pub place: CpuLocation,
    /// How many rounds were good.
    pub rounds: u64,
    pub failures: u64,
    /// The median speed of each workload, combined by their geometric mean.
    pub digits_per_second: Option<f64>,
    /// The same for the memory and cache tests, of the bytes read and written together.
    pub bytes_per_second: Option<f64>,
}
