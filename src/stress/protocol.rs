//! What the supervisor and a worker say to each other: a line of JSON for each instruction, and one
//! in reply.

use std::fmt;
use std::io::{self, BufRead, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::algorithms::Algorithm;
use crate::digits::Base;
use crate::error::Error;
use crate::pipeline::Job;
use crate::system::backend::Backend;
use crate::system::cpu::CpuList;

/// The most digits in one reply, so that neither side ever holds a second copy of them all.
pub const DIGITS_SHOWN: usize = 1 << 18;

/// One way to load a CPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "WorkloadNames", try_from = "WorkloadNames")]
pub struct Workload {
    pub algorithm: Algorithm,
    pub backend: Backend,
}

/// A workload as JSON has it.
#[derive(Serialize, Deserialize)]
struct WorkloadNames {
    algorithm: String,
    backend: String,
}

impl Workload {
    pub fn job(self, digits: u64, threads: usize, verify: bool) -> Job {
        let Self { algorithm, backend } = self;
        Job { algorithm, digits, base: Base::DECIMAL, backend, threads, verify }
    }
}

impl From<Workload> for WorkloadNames {
    fn from(Workload { algorithm, backend }: Workload) -> Self {
        Self { algorithm: algorithm.name().into(), backend: backend.name().into() }
    }
}

impl TryFrom<WorkloadNames> for Workload {
    type Error = Error;

    fn try_from(names: WorkloadNames) -> Result<Self, Error> {
        Ok(Self { algorithm: names.algorithm.parse()?, backend: names.backend.parse()? })
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}", self.algorithm.name(), self.backend)
    }
}

/// One computation, as a worker is told of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WorkerTask {
    pub cpus: CpuList,
    pub workload: Workload,
    pub digits: u64,
    pub threads: usize,
    pub verify: bool,
    /// If it is set, the worker flips a bit. The number counts the earlier flips that did no harm.
    pub flip: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Instruction {
    Compute(WorkerTask),
    /// Asks for some of the last result's digits after the point, from this index.
    Show(usize),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply {
    Computed {
        sha256: String,
        seconds: f64,
    },
    Digits(String),
    FailedCheck(String),
    /// The system stood in the way, through no fault of the hardware.
    Unable(String),
}

pub fn send(mut pipe: impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    pipe.write_all(&line)?;
    pipe.flush()
}

/// Reads one message. It is `None` when the other side is gone, even in the middle of a line.
pub fn receive<T: DeserializeOwned>(mut pipe: impl BufRead) -> io::Result<Option<T>> {
    let mut line = Vec::new();
    pipe.read_until(b'\n', &mut line)?;
    Ok(line.ends_with(b"\n").then(|| serde_json::from_slice(&line)).transpose()?)
}
