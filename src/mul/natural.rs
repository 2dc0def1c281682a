//! Natural numbers of any length: rug's integers, or bare limbs once they are too long for GMP or
//! for the memory that the job's workspace allows.

use rug::Integer;

use super::gmp;
use super::limbs::{self, Sign};
use crate::store::{Limbs, LimbsMut, Number, Stored, Workspace};

/// A natural number. Its highest limb is not zero, so zero has no limbs.
pub struct Natural(Number<Integer>);

impl Natural {
    /// The number whose `len` limbs `fill` writes.
    pub fn build(len: usize, fill: impl FnOnce(LimbsMut)) -> Self {
        if Workspace::suits_rug(len) {
            return gmp::natural(len, |limbs| fill(limbs.into())).into();
        }
        let mut stored = Stored::new(len);
        fill(stored.limbs_mut());
        stored.trim();
        Self(Number::Bare(stored))
    }

    pub fn limbs(&self) -> Limbs<'_> {
        match &self.0 {
            Number::Rug(integer) => integer.as_limbs().into(),
            Number::Bare(stored) => stored.limbs(),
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
            Number::Rug(integer) => gmp::modify(integer, |limbs| add(limbs.into())),
            Number::Bare(stored) => add(stored.limbs_mut()),
        }
        self
    }

    /// `self` − `term`, for a term that is no larger.
    pub fn minus(&self, term: &Self) -> Self {
        Self::build(self.len(), |mut out| {
            limbs::copy(out.slice(..), self.limbs().into());
            let borrows = limbs::accumulate(out, Sign::Minus, term.limbs().into());
            assert!(term.len() <= self.len() && !borrows, "the difference would be negative");
        })
    }

    /// Turns the number into rug's, reading it from the disk if need be. It must fit in memory, and
    /// be short enough for GMP.
    #[inline]
    pub fn into_integer(self) -> Integer {
        match self.0 {
            Number::Rug(integer) => integer,
            Number::Bare(_) => gmp::natural(self.len(), |out| self.limbs().read(out)),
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
    #[inline]
    fn from(integer: Integer) -> Self {
        assert!(!integer.is_negative());
        Self(Number::Rug(integer))
    }
}
