//! A recording, as the binary writes it and the scaling benchmark reads it.

use serde::{Deserialize, Serialize};

/// The environment variable that names the folder to record into.
pub const FOLDER_VARIABLE: &str = "PIDIGITS_RECORD";
/// Every [`Strand`], in the order that one thread runs them.
pub const STRANDS_FILE: &str = "strands";
/// The [`RecordingSummary`], as JSON.
pub const SUMMARY_FILE: &str = "summary.json";

/// Work with no fork in it, which leads to a fork or to the end of its task. After a fork come
/// the strands of its first task, then those of its second, and then the forking task goes on.
///
/// A billion digits take some 10⁸ strands, so each is packed into 32 bits: its nanoseconds as an
/// `f32`, which is negative if it ends at a fork, and whose lowest byte is replaced by its site.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Strand(u32);

/// What a strand leads to: a fork, or the end of its task.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum StrandEnd {
    Fork,
    Return,
}

/// An index in [`RecordingSummary::sites`].
pub type SiteIndex = u8;

/// The site of a section's last strand, and of forks past the 255th.
pub const NO_SITE: SiteIndex = SiteIndex::MAX;

impl Strand {
    pub fn new(nanoseconds: u64, ending: StrandEnd, site: SiteIndex) -> Self {
        let sign = if ending == StrandEnd::Fork { -1.0 } else { 1.0 };
        Self((nanoseconds as f32).copysign(sign).to_bits() & !0xff | u32::from(site))
    }

    pub fn nanoseconds(self) -> u64 {
        f32::from_bits(self.0 & !0xff).abs() as u64
    }

    pub fn ending(self) -> StrandEnd {
        if f32::from_bits(self.0).is_sign_negative() { StrandEnd::Fork } else { StrandEnd::Return }
    }

    /// The fork that the strand leads to, or whose task it ends.
    pub fn site(self) -> SiteIndex {
        self.0 as SiteIndex
    }
}

/// The part of a recording from one phase's beginning to the next's. It is one task.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Section {
    pub phase: String,
    pub strands: usize,
    /// The size of each team that was started.
    pub teams_started: Vec<usize>,
    /// The size of the largest team that forked.
    pub team_size: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct RecordingSummary {
    pub sections: Vec<Section>,
    /// The places in the source that fork.
    pub sites: Vec<String>,
    /// All the processor time that the recording thread used, the recorder's own share included.
    pub cpu_nanoseconds: u64,
}
