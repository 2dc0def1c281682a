//! What a run tells whoever is watching it. The fields are the keys of `--json`.

use serde::Serialize;

use super::load::Load;
use super::protocol::Workload;
use super::setup::StressMode;
use super::summary::StressSummary;
use super::tally::{CpuLocation, CpuTally};
use crate::system::cpu::{CpuList, CpuOrder};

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
    Turn(CpuLocation),
    Round(Round),
    Failure(FailureReport),
    Notice {
        message: String,
    },
    /// How things stand, a few times a second. It is for people only.
    Status {
        elapsed: f64,
        tallies: Vec<CpuTally>,
    },
    Summary(StressSummary),
}

#[derive(Clone, Debug, Serialize)]
pub struct Start {
    pub version: &'static str,
    pub processor: String,
    pub mode: StressMode,
    pub cpus: CpuList,
    /// In cycle mode, the order in which the CPUs are visited.
    pub order: Option<CpuOrder>,
    pub load: Load,
    pub digits: u64,
    pub algorithms: Vec<&'static str>,
    pub backends: Vec<&'static str>,
    pub memory_bytes: u64,
    pub duration: Option<f64>,
    pub rounds: Option<u64>,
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
pub enum FailureKind {
    WrongDigits,
    FailedCheck,
    Crash,
    Hang,
    NoReference,
}

#[derive(Clone, Debug, Serialize)]
pub struct FailureReport {
    pub kind: FailureKind,
    #[serde(flatten)]
    pub place: CpuLocation,
    /// Rounds are numbered from 1. It is 0 for work that served only the reference.
    pub round: u64,
    #[serde(flatten)]
    pub workload: Option<Workload>,
    pub elapsed: f64,
    /// The position of the first wrong digit, if that is known.
    pub first_wrong: Option<u64>,
    pub injected: bool,
    pub detail: String,
    /// A command that runs the same computation again.
    pub repeat: String,
}
