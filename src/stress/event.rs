//! What a run tells whoever is watching it. The fields are the keys of `--json`.

use serde::Serialize;

use super::load::Load;
use super::protocol::Workload;
use super::setup::Mode;
use super::standing::{Place, Standing};
use super::summary::Summary;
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
    /// The visits of one lap, in cycle mode.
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
