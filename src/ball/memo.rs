//! Lets a caller keep the results of long operations, and of their first halves, across an
//! interruption.
//!
//! The operators of a ball take no argument for this, so that the algorithms read like their
//! formulas. Instead, [`with_memo`] names a memo for the operations that the calling thread makes.

use super::enclosure::{Ball, BallRef};
use super::precision::Precision;

/// An operation whose result is worth keeping.
#[derive(Clone, Copy)]
pub enum Operation<'a> {
    Quotient { dividend: BallRef<'a>, divisor: BallRef<'a> },
    OverRoot { dividend: BallRef<'a>, radicand: BallRef<'a> },
    Power { base: BallRef<'a>, exponent: u64 },
}

pub trait Memo {
    /// The ball that was kept for this operation and precision, or else the one that `compute`
    /// gives. Calls nest, since an operation's guess is the same operation at half the precision.
    fn recall_or(
        &self,
        operation: Operation,
        precision: Precision,
        compute: &dyn Fn() -> Ball,
    ) -> Ball;
}

scoped_tls_hkt::scoped_thread_local!(static MEMO: for<'a> &'a (dyn Memo + 'a));

pub fn with_memo<T>(memo: &dyn Memo, work: impl FnOnce() -> T) -> T {
    MEMO.set(memo, work)
}

impl Operation<'_> {
    /// Its result at `precision`, from this thread's memo if there is one.
    pub(super) fn recall_or(self, precision: Precision, compute: impl Fn() -> Ball) -> Ball {
        if MEMO.is_set() {
            MEMO.with(|memo| memo.recall_or(self, precision, &compute))
        } else {
            compute()
        }
    }
}
