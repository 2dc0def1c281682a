//! What a run tells whoever is watching it. The fields are the keys of `--json`.

use serde::Serialize;

use super::load::Load;
use super::protocol::RoundWork;
use super::setup::{StressMode, StressTest};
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
    pub test: StressTest,
    pub mode: StressMode,
    pub cpus: CpuList,
    /// In cycle mode, the order in which the CPUs are visited.
    pub order: Option<CpuOrder>,
    pub load: Load,
    /// The size of a round: the digits of π, or the bytes of a worker's block.
    pub digits: Option<u64>,
    pub block_bytes: Option<u64>,
    pub algorithms: Vec<&'static str>,
    pub backends: Vec<&'static str>,
    pub memory_bytes: u64,
    pub duration: Option<f64>,
    pub rounds: Option<u64>,
}

/// A round in which nothing was wrong.
#[derive(Clone, Debug, Serialize)]
pub struct Round {
    pub cpu: Option<usize>,
    pub round: u64,
    #[serde(flatten)]
    pub work: RoundWork,
    pub seconds: f64,
    /// What the memory and cache tests read and write together.
    pub bytes_per_second: Option<f64>,
    pub elapsed: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum FailureKind {
    WrongDigits,
    WrongData,
    FailedCheck,
    Crash,
    Hang,
    NoReference,
}

/// What went wrong.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub kind: FailureKind,
    /// The position of the first wrong digit, if that is known.
    pub first_wrong: Option<u64>,
    /// The offset of a wrong word in the worker's block, and the mask of its flipped bits.
    pub address: Option<u64>,
    pub bits: Option<u64>,
    pub detail: String,
}

impl Finding {
    pub fn new(kind: FailureKind, detail: String) -> Self {
        Self { kind, first_wrong: None, address: None, bits: None, detail }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct FailureReport {
    #[serde(flatten)]
    pub finding: Finding,
    #[serde(flatten)]
    pub place: CpuLocation,
    /// Rounds are numbered from 1. It is 0 for work that served only the reference.
    pub round: u64,
    #[serde(flatten)]
    pub work: Option<RoundWork>,
    pub elapsed: f64,
    pub injected: bool,
    /// A command that runs the same round again.
    pub repeat: String,
}
