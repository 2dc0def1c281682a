//! A BBP sum in a work folder, whole or in parts.
//!
//! A piece holds the sum of a range of the head. A process only ever extends a piece of its own, so
//! each piece names the one host that summed it.

use std::ops::Range;

use rug::Integer;

use super::fraction::Fraction;
use super::summands::Piece;
use super::summation::Summation;
use crate::error::Result;
use crate::work::{Checked, Cover, Folder, Key, RangeSum, Reader, StoredRange, confirm};

/// A summation that keeps its work in a folder.
pub struct StoredSummation<'a> {
    pub summation: &'a Summation<'a>,
    pub folder: &'a Folder,
}

impl StoredSummation<'_> {
    /// The sum of the head, from the folder's pieces and by computing what they lack.
    pub fn join(&mut self) -> Result<Fraction> {
        let (summands, stored) = (&self.summation.summands, self.announce());
        // The residue of `--verify`, whose period is a prime, is never split among parts.
        if summands.period() == 1 {
            let strata = summands.strata();
            let is_lacking =
                |part| strata.iter().any(|it| !stored.gaps(&it.share(part)).is_empty());
            self.folder.name_missing_parts(is_lacking)?;
        }
        self.gather(summands.head())
    }

    /// Computes whatever the folder lacks of one part's share, and saves it there.
    pub fn contribute(&mut self) -> Result<()> {
        let (summation, stored) = (self.summation, self.announce());
        for range in &summation.share {
            // Load each piece of this share, so that a damaged one is found and summed again. A
            // piece that starts before the share belongs to another part.
            for piece in stored.touching(range).iter().filter(|it| it.range.start >= range.start) {
                self.load(self.folder, piece)?;
            }
            self.fill_share(&summation.summands.head(), range, |sum, gap| {
                sum.compute(gap).map(drop)
            })?;
        }
        Ok(())
    }

    /// The best choice among the folder's pieces of the whole head.
    pub fn stored(&self) -> Cover {
        self.cover(&self.summation.summands.head())
    }

    /// Tells the user how much of the share the folder holds. Returns the pieces of the whole head.
    fn announce(&self) -> Cover {
        let (summation, stored) = (self.summation, self.stored());
        if summation.share.iter().any(|range| stored.count_in(range) > 0) {
            let done = summation.weight_of_stored(&stored);
            self.folder.resume_from(format!("{}% of the BBP sum", (100.0 * done) as u64));
            summation.progress.inherit(done);
        }
        stored
    }

    /// Takes back the report that an earlier attempt has summed `range` in so many `ways`.
    fn disinherit(&self, range: &Range<u64>, ways: f64) {
        let summation = self.summation;
        summation.progress.inherit(-summation.weight(range) * ways / summation.ways());
    }

    fn read(&self, key: &Key, reader: &mut Reader) -> Option<Fraction> {
        let summands = &self.summation.summands;
        let (error, value) = (reader.word(), reader.natural()?.into_integer());
        let bits = summands.piece(key)?.bits.try_into().ok()?;
        Some(Fraction { value, bits, error, period: summands.period() })
    }
}

impl RangeSum for StoredSummation<'_> {
    type Sum = Fraction;

    fn folder(&self) -> Option<&Folder> {
        Some(self.folder)
    }

    fn range_of(&self, key: &Key) -> Option<Range<u64>> {
        let summands = &self.summation.summands;
        summands.piece(key).filter(|piece| piece.bits >= summands.bits()).map(|piece| piece.range)
    }

    /// Under `--verify`, a piece that was saved unchecked is compared with a cross sum, and then
    /// saved again as checked.
    fn load(&self, folder: &Folder, piece: &StoredRange) -> Result<Option<Fraction>> {
        let (Self { summation, .. }, StoredRange { range, key }) = (self, piece);
        let Some((sum, origin)) = folder.load(key, |reader| self.read(key, reader))? else {
            self.disinherit(range, summation.ways());
            return Ok(None);
        };
        if !summation.verify || origin.checked == Checked::Yes {
            return Ok(Some(sum));
        }
        self.disinherit(range, 1.0);
        // A single disagreement could be this machine's fault, so the cross sum is tried twice
        // before the host that made the piece is blamed.
        let mut cross_sums = (0..2).map(|_| summation.cross_sum(range.clone()));
        let Some(cross) = cross_sums.find(|cross| sum.agrees_with(cross)) else {
            self.disinherit(range, summation.ways());
            return folder.remove_faulty(key, origin).map(|()| None);
        };
        save(folder, key, None, &sum, Some(&cross))?;
        Ok(Some(sum))
    }

    /// Sums `range` into one piece, which each checkpoint replaces with a longer one.
    fn compute(&mut self, range: Range<u64>) -> Result<Fraction> {
        let Self { summation, folder } = *self;
        let (summands, verify) = (&summation.summands, summation.verify);
        // This zero has more bits than any sum, so adding it cuts none off.
        let mut sum =
            Fraction::new(Integer::new(), summands.bits() as u32 + 128, 0, summands.period());
        let (mut cross, mut done, mut saved) = (sum.clone(), range.start, None);
        while done < range.end {
            let end = summands.step_end(done, &range);
            if verify {
                let (more, more_cross) = folder.retrying(|| {
                    let (sum, cross) = (summation.sum(done..end), summation.cross_sum(done..end));
                    confirm(sum.agrees_with(&cross)).map(|()| (sum, cross))
                })?;
                (sum, cross) = (sum + more, cross + more_cross);
            } else {
                sum = sum + summation.sum(done..end);
            }
            done = end;
            if done == range.end || folder.is_due() {
                let key = summands.key(Piece { bits: sum.bits.into(), range: range.start..done });
                save(folder, &key, saved.as_ref(), &sum, verify.then_some(&cross))?;
                saved = Some(key);
            }
        }
        Ok(sum)
    }

    /// Splits at an end of the middle stored piece. No gap between pieces is ever cut, so each gap
    /// is computed and saved as one piece.
    fn split_point(range: &Range<u64>, stored: &Cover) -> u64 {
        let pieces = stored.touching(range);
        stored.snap_inside(range, pieces[pieces.len() / 2].range.start)
    }

    fn merge(
        &mut self,
        range: Range<u64>,
        middle: u64,
        sum_of: impl Fn(&mut Self, Range<u64>) -> Result<Fraction>,
    ) -> Result<Fraction> {
        Ok(sum_of(self, range.start..middle)? + sum_of(self, middle..range.end)?)
    }
}

/// Saves `sum` in place of the `replaced` piece. With a `cross` sum the piece counts as checked,
/// and the two are compared after the write, so that no bit can flip between the check and the
/// write.
fn save(
    folder: &Folder,
    key: &Key,
    replaced: Option<&Key>,
    sum: &Fraction,
    cross: Option<&Fraction>,
) -> Result<()> {
    let is_replaced = |old: &Key| Some(old) == replaced;
    folder.save(key, cross.is_some().into(), is_replaced, |writer| {
        writer.word(sum.error);
        writer.limbs(sum.value.as_limbs().into());
        confirm(cross.is_none_or(|cross| sum.agrees_with(cross)))
    })
}
