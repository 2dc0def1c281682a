//! A recording, as the binary writes it and the scaling benchmark reads it.

use serde::{Deserialize, Serialize};

/// The environment variable that names the folder to record into.
pub const FOLDER_VARIABLE: &str = "PIDIGITS_RECORD";
/// Every [`Strand`], in the order that one thread runs them.
pub const STRANDS_FILE: &str = "strands";
/// The [`Summary`], as JSON.
pub const SUMMARY_FILE: &str = "summary.json";

/// Work with no fork in it, which leads to a fork or to the end of its task. After a fork come
/// the strands of its first task, then those of its second, and then the forking task goes on.
///
/// A billion digits take some 10⁸ strands, so each is only its nanoseconds, negated at a fork.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Strand(f32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Fork,
    Return,
}

impl Strand {
    pub fn new(nanoseconds: u64, ending: Ending) -> Self {
        let nanoseconds = nanoseconds as f32;
        Self(if ending == Ending::Fork { -nanoseconds } else { nanoseconds })
    }

    pub fn nanoseconds(self) -> u64 {
        self.0.abs() as u64
    }

    pub fn ending(self) -> Ending {
        if self.0.is_sign_negative() { Ending::Fork } else { Ending::Return }
    }
}

/// The part of a recording from one phase's beginning to the next's. It is one task.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Section {
    pub phase: String,
    pub strands: usize,
    /// Read or written by passes over blocks larger than a core's cache.
    pub traffic_bytes: u64,
    /// The size of each team that was started.
    pub teams_started: Vec<usize>,
    /// The size of the largest team that forked.
    pub team_size: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Summary {
    pub sections: Vec<Section>,
    /// All that the recording thread used, the recorder's own share included.
    pub cpu_nanoseconds: u64,
}
