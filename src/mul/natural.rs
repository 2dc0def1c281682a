//! Natural numbers of any length: rug's integers, or scratch files once they outgrow the memory
//! that the job's workspace allows.

use std::borrow::Cow;

use rug::Integer;

use super::gmp;
use super::limbs::{self, Sign};
use crate::store::{Limbs, LimbsMut, Stored, Workspace};

/// A natural number. Its highest limb is not zero, so zero has no limbs.
pub struct Natural(Stored<Integer>);

impl Natural {
    /// The number whose `len` limbs `fill` writes.
    pub fn build(len: usize, fill: impl FnOnce(LimbsMut)) -> Self {
        let Some(mut file) = Workspace::file_for(len) else {
            return gmp::natural(len, |limbs| fill(limbs.into())).into();
        };
        fill(file.limbs_mut());
        file.trim();
        Self(Stored::Disk(file))
    }

    pub fn limbs(&self) -> Limbs<'_> {
        match &self.0 {
            Stored::Memory(integer) => integer.as_limbs().into(),
            Stored::Disk(file) => file.limbs(),
        }
    }

    /// Its length in limbs.
    pub fn len(&self) -> usize {
        self.limbs().len()
    }

    /// `self` + `term`, in place if the sum is sure to need no further limb.
    pub fn plus(mut self, term: &Self) -> Self {
        let (len, term) = (self.len(), term.limbs());
        if len <= term.len() || self.limbs().limb(len - 1) == u64::MAX {
            let sum =
                |out: LimbsMut| limbs::combine(out, self.limbs().into(), Sign::Plus, term.into());
            return Self::build(len.max(term.len()) + 1, sum);
        }
        let add = |out: LimbsMut| _ = limbs::accumulate(out, Sign::Plus, term.into());
        match &mut self.0 {
            Stored::Memory(integer) => gmp::modify(integer, |limbs| add(limbs.into())),
            Stored::Disk(file) => add(file.limbs_mut()),
        }
        self
    }

    /// The number as rug's, read from the disk if need be. It must fit in memory.
    pub fn to_integer(&self) -> Cow<'_, Integer> {
        match &self.0 {
            Stored::Memory(integer) => Cow::Borrowed(integer),
            Stored::Disk(_) => Cow::Owned(gmp::natural(self.len(), |out| self.limbs().read(out))),
        }
    }

    /// Turns the number into rug's, reading it from the disk if need be. It must fit in memory.
    pub fn into_integer(self) -> Integer {
        match self.0 {
            Stored::Memory(integer) => integer,
            Stored::Disk(_) => self.to_integer().into_owned(),
        }
    }
}

impl Clone for Natural {
    fn clone(&self) -> Self {
        Self::build(self.len(), |out| limbs::copy(out, self.limbs().into()))
    }
}

impl Default for Natural {
    fn default() -> Self {
        Integer::new().into()
    }
}

impl From<Integer> for Natural {
    fn from(integer: Integer) -> Self {
        assert!(!integer.is_negative());
        Self(Stored::Memory(integer))
    }
}
