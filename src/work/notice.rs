//! What a run has to say about its work folder along the way.

use std::fmt;
use std::path::PathBuf;

use super::{Origin, Part};
use crate::error::Stage;

/// More missing parts than this are counted, not named.
const MOST_NAMED_PARTS: usize = 8;

/// A message to the user about the work folder. It prints as one line, unescaped, so it may hold
/// any character that a path or a host name can.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// Work of an earlier attempt, or of parts, is taken up.
    Resumed {
        from: String,
    },
    Damaged {
        file: PathBuf,
    },
    Missing {
        file: PathBuf,
    },
    /// The join lacks all or some of these parts, which are in order.
    MissingParts {
        parts: Vec<Part>,
    },
    /// A piece passed its checksums but holds a wrong result, so the host that made it is suspect.
    Faulty {
        file: PathBuf,
        origin: Origin,
    },
    /// A check of this process's own work failed.
    Redoing {
        stage: Stage,
        maker: Origin,
        from_the_start: bool,
    },
    Unlocked,
    /// The folder lies on a file system such as tmpfs.
    InMemory,
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const AGAIN: &str = "computing it again";
        match self {
            Self::Resumed { from } => write!(f, "resuming from {from}"),
            Self::Damaged { file } => write!(f, "{} is damaged; {AGAIN}", file.display()),
            Self::Missing { file } => write!(f, "{} is missing; {AGAIN}", file.display()),
            Self::MissingParts { parts } => {
                let named: Vec<_> =
                    parts.iter().take(MOST_NAMED_PARTS).map(Part::to_string).collect();
                let plural = if parts.len() == 1 { "" } else { "s" };
                write!(f, "computing what is missing of part{plural} {}", named.join(", "))?;
                match parts.len() - named.len() {
                    0 => Ok(()),
                    more => write!(f, " and {more} more"),
                }
            }
            Self::Faulty { file, origin } => write!(
                f,
                "{origin} made a wrong piece, {}; suspect that hardware; {AGAIN}",
                file.display()
            ),
            Self::Redoing { stage, maker, from_the_start } => write!(
                f,
                "the check of {stage} failed in {maker}; suspect the hardware; going back to the {}",
                if *from_the_start { "start" } else { "last checkpoint" }
            ),
            Self::Unlocked => {
                f.write_str("the work folder's file system has no locks; start no second run in it")
            }
            Self::InMemory => f.write_str(
                "the work folder's file system is kept in RAM, as tmpfs is: its files count as \
                 memory, and will not outlive a power cut",
            ),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.part {
            Some(part) => write!(f, "part {part} on {}", self.host),
            None => write!(f, "the run on {}", self.host),
        }
    }
}
