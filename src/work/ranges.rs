//! The one way to finish a sum over a range of indices, of which a folder may hold any stretches.
//!
//! The indices may count the terms of a series, the rounds of a BBP sum, or anything else whose
//! sums over neighbouring ranges can be merged. The caller says how to load, compute and merge such
//! sums, by implementing [`RangeSum`]. The code here chooses the pieces, finds the gaps between
//! them, and falls back on other pieces or on computing when one turns out to be unreadable or
//! wrong.

use std::ops::Range;

use super::cover::{Cover, StoredRange, lies_in};
use super::folder::Folder;
use super::name::Key;
use crate::error::Result;

pub trait RangeSum: Sized {
    /// The sum over some range.
    type Sum;

    /// Where the pieces are. Without a folder, every range is one gap.
    fn folder(&self) -> Option<&Folder>;

    /// The range that a piece holds, if the piece is of use to this sum.
    fn range_of(&self, key: &Key) -> Option<Range<u64>>;

    /// The sum that a piece holds. `None` if the piece is unreadable or wrong, in which case it
    /// must have left the folder's keys.
    fn load(&self, folder: &Folder, piece: &StoredRange) -> Result<Option<Self::Sum>>;

    /// Computes the sum over a range of which nothing is stored, and may save checkpoints
    /// meanwhile.
    fn compute(&mut self, gap: Range<u64>) -> Result<Self::Sum>;

    /// An index strictly inside `range` that cuts no `stored` piece. At least one piece touches the
    /// range, and none holds all of it.
    fn split_point(range: &Range<u64>, stored: &Cover) -> u64;

    /// Gets the sums on both sides of `middle` from `sum_of`, and merges them.
    fn merge(
        &mut self,
        range: Range<u64>,
        middle: u64,
        sum_of: impl Fn(&mut Self, Range<u64>) -> Result<Self::Sum>,
    ) -> Result<Self::Sum>;

    /// The best choice among the folder's pieces within `range`.
    fn cover(&self, range: &Range<u64>) -> Cover {
        Cover::best(&self.folder().map_or(Vec::new(), Folder::keys), range, |key| {
            self.range_of(key)
        })
    }

    /// The sum over `range`, from the pieces within it and by computing the gaps between them.
    fn gather(&mut self, range: Range<u64>) -> Result<Self::Sum> {
        let stored = self.cover(&range);
        gather_from(self, range, &stored)
    }

    /// Sees to it that the folder holds a part's `share` of the `needed` range. `store` must save
    /// at least the start of the gap that it is given. The folder is listed anew after each, since
    /// a second copy of the part may be at work too.
    fn fill_share(
        &mut self,
        needed: &Range<u64>,
        share: &Range<u64>,
        store: impl Fn(&mut Self, Range<u64>) -> Result<()>,
    ) -> Result<()> {
        let own = share.start..share.end.min(needed.end);
        while let Some(gap) = self.cover(needed).gaps(&own).into_iter().next() {
            store(self, gap)?;
            self.folder().map_or(Ok(()), Folder::refresh)?;
        }
        // Only now do other pieces hold all the work of the unreadable ones within the share.
        let is_replaced = |key: &Key| self.range_of(key).is_some_and(|it| lies_in(&it, share));
        self.folder().map_or(Ok(()), |folder| folder.remove_unreadable(is_replaced))
    }
}

fn gather_from<S: RangeSum>(sum: &mut S, range: Range<u64>, stored: &Cover) -> Result<S::Sum> {
    match (sum.folder(), stored.touching(&range)) {
        (None, _) | (_, []) => sum.compute(range),
        // If the piece fails, there may be shorter ones from an attempt that began to replace it.
        (Some(folder), [piece]) if piece.range == range => {
            sum.load(folder, piece)?.map_or_else(|| sum.gather(range), Ok)
        }
        _ => {
            let middle = S::split_point(&range, stored);
            sum.merge(range, middle, |sum, half| gather_from(sum, half, stored))
        }
    }
}
