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
use crate::progress::Timing;
use crate::system::backend::Backend;
use crate::system::cpu::CpuList;

/// The most digits in one reply, so that neither side ever holds a second copy of them all.
pub const DIGITS_SHOWN: usize = 1 << 18;

/// The most damaged words in one reply. A dead module would otherwise give millions.
pub const MOST_DAMAGE: usize = 256;

/// One way to load a CPU with π.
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
    backend: Backend,
}

impl Workload {
    pub fn job(self, digits: u64, threads: usize, verify: bool) -> Job {
        let Self { algorithm, backend } = self;
        Job { algorithm, digits, base: Base::DECIMAL, backend, threads, verify }
    }
}

impl From<Workload> for WorkloadNames {
    fn from(Workload { algorithm, backend }: Workload) -> Self {
        Self { algorithm: algorithm.name().into(), backend }
    }
}

impl TryFrom<WorkloadNames> for Workload {
    type Error = Error;

    fn try_from(names: WorkloadNames) -> Result<Self, Error> {
        Ok(Self { algorithm: names.algorithm.parse()?, backend: names.backend })
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}", self.algorithm.name(), self.backend)
    }
}

/// What a round of any test runs, as the events name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum RoundWork {
    Pi(Workload),
    Transforms { backend: Backend },
}

impl fmt::Display for RoundWork {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pi(workload) => workload.fmt(f),
            Self::Transforms { backend } => write!(f, "transforms on {backend}"),
        }
    }
}

/// The size of a round of the memory test or the cache test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BlockSize {
    /// The size of one worker's block.
    pub bytes: u64,
    /// The passes over it that make a round.
    pub passes: u64,
}

impl BlockSize {
    /// The bytes that a round of so many `seconds` reads and writes together in each of them.
    pub fn bytes_per_second(self, seconds: f64) -> f64 {
        (2.0 * (self.bytes * self.passes) as f64 / seconds.max(1e-9)).round()
    }
}

/// One round of passes over the worker's block, which is made if the worker has none yet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PassTask {
    pub cpus: CpuList,
    pub backend: Backend,
    pub size: BlockSize,
    pub threads: usize,
    /// Whether the worker first flips a bit in its block.
    pub flip: bool,
}

/// Wrong data that a worker found in its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Damage {
    /// The word at this offset in the block has these `bits` flipped.
    Word { address: u64, bits: u64 },
    /// The check failed, though the data was right when it was read again.
    Fleeting,
}

/// What a worker measured of one computation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timed {
    pub seconds: f64,
    pub phases: Vec<Timing>,
    pub peak_memory_bytes: u64,
    pub digit_hash: u64,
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
    /// Computes, and measures that closely.
    Time(WorkerTask),
    Pass(PassTask),
    /// Reads the block a last time.
    Check,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply {
    Computed {
        sha256: String,
        seconds: f64,
    },
    Digits(String),
    Timed(Timed),
    /// The result of a round of passes, or of the last check.
    Read {
        damage: Vec<Damage>,
        seconds: f64,
    },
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
