//! Sums of any range of a formula's summands, with their checks and their progress.

use std::ops::Range;

use rug::Integer;
use rug::integer::Order;

use super::fraction::Fraction;
use super::summands::{Divided, Summands};
use crate::error::Result;
use crate::fault::{self, Site};
use crate::progress::Progress;
use crate::work::{Cover, Role, confirm};

pub struct Summation<'a> {
    pub summands: Box<dyn Summands>,
    /// The ranges of the head that this process is to sum.
    pub share: Vec<Range<u64>>,
    /// Whether to check every sum against a `cross_sum`, to catch hardware faults.
    pub verify: bool,
    pub progress: &'a Progress,
    /// The estimated time of summing the share once. Its sums fill the current phase of progress.
    pub share_seconds: f64,
}

impl<'a> Summation<'a> {
    pub fn new(
        summands: Box<dyn Summands>,
        role: Role,
        verify: bool,
        progress: &'a Progress,
    ) -> Self {
        let share = match role {
            Role::Part(part) => summands.strata().iter().map(|it| it.share(part)).collect(),
            Role::Whole | Role::ReadOnly => vec![summands.head()],
        };
        let share_seconds = share.iter().map(|range| summands.seconds(range)).sum();
        Self { summands, share, verify, progress, share_seconds }
    }

    /// How often each summand is summed.
    pub fn ways(&self) -> f64 {
        if self.verify { 2.0 } else { 1.0 }
    }

    /// The fraction of the share's time that a range of the head takes.
    pub fn weight(&self, range: &Range<u64>) -> f64 {
        self.summands.seconds(range) / self.share_seconds.max(f64::MIN_POSITIVE)
    }

    /// The fraction of the share's time that the `stored` pieces save.
    pub fn weight_of_stored(&self, stored: &Cover) -> f64 {
        let gaps = self.share.iter().flat_map(|range| stored.gaps(range));
        let missing: f64 = gaps.map(|gap| self.summands.seconds(&gap)).sum();
        let saved = (self.share_seconds - missing) / self.share_seconds.max(f64::MIN_POSITIVE);
        // The margin keeps a rounding error from lowering a whole percentage by one.
        saved.max(0.0) * (1.0 + 1e-12)
    }

    pub fn tail(&self) -> Result<Fraction> {
        let sum = self.checked_sum(self.summands.tail())?;
        Ok(Fraction { error: sum.error + 1, ..sum })
    }

    pub fn checked_sum(&self, range: Range<u64>) -> Result<Fraction> {
        let sum = self.sum(range.clone());
        if self.verify {
            confirm(sum.agrees_with(&self.cross_sum(range)))?;
        }
        Ok(sum)
    }

    pub fn sum(&self, range: Range<u64>) -> Fraction {
        self.sum_of(&*self.summands, range)
    }

    /// Computes the same as [`Self::sum`] by different operations, and with nothing in common.
    pub fn cross_sum(&self, range: Range<u64>) -> Fraction {
        let Divided { summands, divisor } = self.summands.divided();
        self.sum_of(&*summands, range).times(divisor)
    }

    fn sum_of(&self, summands: &dyn Summands, range: Range<u64>) -> Fraction {
        let report = |range| self.progress.advance(self.weight(&range) / self.ways());
        let mut sum = summands.sum(range, &report);
        if sum.period == 1 {
            let mut limbs = sum.value.as_limbs().to_vec();
            fault::expose(Site::Result, &mut limbs);
            sum.value = Integer::from_digits(&limbs, Order::Lsf).keep_bits(sum.bits);
        }
        sum
    }
}
