//! Where work ran, and how it has gone there. The fields are keys of `--json`.

use serde::Serialize;

use crate::system::cpu::Cpu;

/// Where something ran. It is all `None` when no single CPU did the work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Place {
    pub cpu: Option<usize>,
    pub core: Option<u32>,
    pub package: Option<u32>,
}

impl From<&Cpu> for Place {
    fn from(cpu: &Cpu) -> Self {
        Self { cpu: Some(cpu.number), core: cpu.core, package: cpu.package }
    }
}

/// How a CPU has done so far.
#[derive(Clone, Debug, Serialize)]
pub struct Standing {
    #[serde(flatten)]
    pub place: Place,
    /// Those that were right.
    pub rounds: u64,
    pub failures: u64,
    /// The median.
    pub digits_per_second: Option<f64>,
}
