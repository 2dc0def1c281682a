//! The last stage of `--verify`: from sealed digits to the bytes that leave.
//!
//! A seal vouches only for all the digits together, and a pipe cannot take anything back. So the
//! digits are first hashed against the seal, with the running hash noted after each chunk. Each
//! chunk's bytes must then reproduce its checkpoint before they are written.

use anyhow::Result;

use crate::digits::layout::{CHUNK_DIGITS, passes};
use crate::digits::{Base, DigitHash};
use crate::error::Stage;
use crate::pipeline::Seal;

pub struct Proof {
    /// Of all the digits so far, printed or not.
    hash: DigitHash,
    seal: Option<Seal>,
}

/// The running hash on either side of a chunk.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    pub before: DigitHash,
    pub after: DigitHash,
}

impl Proof {
    pub fn new(whole: &str, base: Base) -> Self {
        let mut hash = DigitHash::new(base);
        hash.extend(whole.as_bytes());
        Self { hash, seal: None }
    }

    /// Checks the next digits against their seal, which they must have. Each printed chunk gets a
    /// checkpoint.
    pub fn admit(
        &mut self,
        skipped: &[u8],
        printed: &[u8],
        seal: Option<Seal>,
    ) -> Result<Vec<Checkpoint>> {
        self.hash.extend(skipped);
        let checkpoint = |chunk| {
            let before = self.hash;
            self.hash.extend(chunk);
            Checkpoint { before, after: self.hash }
        };
        let checkpoints = printed.chunks(CHUNK_DIGITS).map(checkpoint).collect();
        self.seal = seal;
        passes(seal.is_some_and(|seal| seal.hash == self.hash))?;
        Ok(checkpoints)
    }

    /// The stages that have passed, once the bytes are out.
    pub fn stages(self) -> Vec<Stage> {
        let sealed = self.seal.iter().flat_map(|seal| seal.stages).copied();
        sealed.chain([Stage::Output]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    #[test]
    fn digits_that_changed_after_sealing_are_not_admitted() {
        let mut hash = DigitHash::new(Base::DECIMAL);
        hash.extend(b"3141592");
        let seal = Some(Seal { stages: &[], hash });
        let failure = |whole, skipped: &[u8], printed: &[u8], seal| {
            let error = Proof::new(whole, Base::DECIMAL).admit(skipped, printed, seal).err();
            error.map(|error| error.downcast::<Error>().unwrap())
        };
        let at_output = Some(Error::FailedCheck { stage: Stage::Output });
        assert_eq!(failure("3", b"14", b"1592", seal), None);
        assert_eq!(failure("2", b"14", b"1592", seal), at_output);
        assert_eq!(failure("3", b"15", b"1592", seal), at_output);
        assert_eq!(failure("3", b"14", b"1593", seal), at_output);
        assert_eq!(failure("3", b"14", b"1592", None), at_output);
    }
}
