//! What a run tells whoever is watching it. The fields are the keys of `--json`.

use serde::Serialize;

use super::protocol::Workload;
use super::setup::Mode;
use super::summary::Summary;
use crate::system::affinity::CpuList;
use crate::system::topology::Cpu;

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event {
    Start(Start),
    /// The right digits are known.
    Reference {
        algorithms: [&'static str; 2],
        sha256: String,
    },
    /// Cycle mode is about to load this CPU.
    Turn(Place),
    Round(Round),
    Failure(Failure),
    Notice {
        message: String,
    },
    /// How things stand, a few times a second. It is for people only.
    Status {
        elapsed: f64,
        standings: Vec<Standing>,
    },
    Summary(Summary),
}

#[derive(Clone, Debug, Serialize)]
pub struct Start {
    pub version: &'static str,
    pub processor: String,
    pub mode: Mode,
    pub cpus: CpuList,
    pub digits: u64,
    pub algorithms: Vec<&'static str>,
    pub backends: Vec<&'static str>,
    pub memory_bytes: u64,
    pub duration: Option<f64>,
    pub rounds: Option<u64>,
}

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

/// A round whose digits were all right.
#[derive(Clone, Debug, Serialize)]
pub struct Round {
    pub cpu: Option<usize>,
    pub round: u64,
    #[serde(flatten)]
    pub workload: Workload,
    pub seconds: f64,
    pub elapsed: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    WrongDigits,
    FailedCheck,
    Crash,
    Hang,
    NoReference,
}

#[derive(Clone, Debug, Serialize)]
pub struct Failure {
    pub kind: Kind,
    #[serde(flatten)]
    pub place: Place,
    /// From 1, or 0 for work that served only the reference.
    pub round: u64,
    #[serde(flatten)]
    pub workload: Option<Workload>,
    pub elapsed: f64,
    pub first_wrong: Option<u64>,
    pub injected: bool,
    pub detail: String,
    pub repeat: String,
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
