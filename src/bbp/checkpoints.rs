//! A BBP sum in a work folder, and its division into parts.
//!
//! The piece `rounds-SHIFT-PERIOD-BITS-START-END` holds the sum of a range of the head's rounds. A
//! process only ever extends a piece of its own, so each piece names the one host that summed it.

use std::ops::Range;

use rug::Integer;

use super::fraction::Fraction;
use super::kernel::ROUND_ALIGNMENT;
use super::summation::{Summation, TASK_ROUNDS};
use crate::error::Result;
use crate::system::threads;
use crate::work::{
    Checked, Cover, Folder, Key, Part, Partition, RangeSum, Reader, Role, StoredRange, confirm,
};

const KIND: &str = "rounds";

/// The most tasks that each thread does between two chances of a checkpoint. They are so many that
/// waiting for the last one costs little, and still take about a second at most.
const STEP_TASKS: u64 = 256;
/// A range of rounds that the folder lacks is summed in about this many steps or more, so that even
/// a short one has chances of a checkpoint.
const LEAST_STEPS: u64 = 16;

impl Summation<'_> {
    /// The rounds of the head that a process in this `role` is to sum.
    pub fn share(&self, role: Role) -> Range<u64> {
        match role {
            Role::Part(part) => self.partition().of(part),
            Role::Whole | Role::ReadOnly => self.head(),
        }
    }

    /// Divides the head into shares of equal cost. Late rounds have shorter exponents and so are
    /// cheaper, which gives late parts more of them.
    fn partition(&self) -> Partition {
        Partition::new(self.head().end, ROUND_ALIGNMENT, |k| self.round_cost(k))
    }
}

/// A summation that keeps its work in a folder.
pub struct StoredSummation<'a> {
    pub summation: Summation<'a>,
    pub folder: &'a Folder,
}

impl StoredSummation<'_> {
    /// The sum of the head, from the folder's pieces and by computing what they lack.
    pub fn join(&mut self) -> Result<Fraction> {
        let head = self.summation.head();
        let stored = self.announce(&head);
        // The residue of `--verify`, whose period is a prime, is never split among parts.
        if self.summation.target.period == 1 {
            let partition = self.summation.partition();
            self.folder.name_missing_parts(|part| !stored.gaps(&partition.of(part)).is_empty())?;
        }
        self.gather(head)
    }

    /// Computes whatever the folder lacks of one part's rounds, and saves it there.
    pub fn contribute(&mut self, part: Part) -> Result<()> {
        let share = self.summation.share(Role::Part(part));
        // Load each piece of this share, so that a damaged one is found and summed again. A piece
        // that starts before the share belongs to another part.
        for piece in self.announce(&share).touching(&share) {
            if piece.range.start >= share.start {
                self.load(self.folder, piece)?;
            }
        }
        self.fill_share(&self.summation.head(), &share, |sum, gap| sum.compute(gap).map(drop))
    }

    /// Tells the user how many of `rounds` the folder holds. Returns the pieces of the whole head.
    fn announce(&self, rounds: &Range<u64>) -> Cover {
        let stored = self.cover(&self.summation.head());
        let (done, all) = (stored.count_in(rounds), rounds.end - rounds.start);
        if done > 0 {
            self.folder.resume_from(format!("{}% of the BBP sum", 100 * done / all));
            self.inherit(done as f64 * self.summation.ways());
        }
        stored
    }

    /// Reports `rounds` rounds to the progress as done by an earlier attempt. A round counts once
    /// for each time that it is summed. A negative number takes the report back.
    fn inherit(&self, rounds: f64) {
        self.summation.progress.inherit(rounds * self.summation.round_share);
    }
}

impl RangeSum for StoredSummation<'_> {
    type Sum = Fraction;

    fn folder(&self) -> Option<&Folder> {
        Some(self.folder)
    }

    fn range_of(&self, key: &Key) -> Option<Range<u64>> {
        let Summation { target, bits: needed, .. } = self.summation;
        let [shift, period, bits, start, end] = key.numbers(KIND)?;
        (shift == target.shift && period == target.period && bits >= needed).then_some(start..end)
    }

    /// Under `--verify`, a piece that was saved unchecked is compared with a cross sum, and then
    /// saved again as checked.
    fn load(&self, folder: &Folder, piece: &StoredRange) -> Result<Option<Fraction>> {
        let (Self { summation, .. }, StoredRange { range, key }) = (self, piece);
        let rounds = (range.end - range.start) as f64;
        let Some((sum, origin)) = folder.load(key, |reader| read(key, reader))? else {
            self.inherit(-rounds * summation.ways());
            return Ok(None);
        };
        if !summation.verify || origin.checked == Checked::Yes {
            return Ok(Some(sum));
        }
        self.inherit(-rounds);
        // A single disagreement could be this machine's fault, so the cross sum is tried twice
        // before the host that made the piece is blamed.
        let mut cross_sums = (0..2).map(|_| summation.cross_sum(range.clone()));
        let Some(cross) = cross_sums.find(|cross| sum.agrees_with(cross)) else {
            self.inherit(-rounds * summation.ways());
            return folder.remove_faulty(key, origin).map(|()| None);
        };
        save(folder, key, None, &sum, Some(&cross))?;
        Ok(Some(sum))
    }

    /// Sums `rounds` into one piece, which each checkpoint replaces with a longer one.
    fn compute(&mut self, rounds: Range<u64>) -> Result<Fraction> {
        let Self { summation, folder } = *self;
        let Summation { target, bits, verify, .. } = summation;
        let longest = STEP_TASKS * TASK_ROUNDS * threads::team_size() as u64;
        let step = (rounds.end - rounds.start).div_ceil(LEAST_STEPS).min(longest);
        // This zero has more bits than any sum, so adding it cuts none off.
        let mut sum = Fraction::new(Integer::new(), bits as u32 + 128, 0, target.period);
        let (mut cross, mut done, mut saved) = (sum.clone(), rounds.start, None);
        while done < rounds.end {
            let end = (done + step).next_multiple_of(ROUND_ALIGNMENT).min(rounds.end);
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
            if done == rounds.end || folder.is_due() {
                let numbers = [target.shift, target.period, sum.bits.into(), rounds.start, done];
                let key = Key::new(KIND, numbers);
                save(folder, &key, saved.as_ref(), &sum, verify.then_some(&cross))?;
                saved = Some(key);
            }
        }
        Ok(sum)
    }

    /// Splits at an end of the middle stored piece. No gap between pieces is ever cut, so each gap
    /// is computed and saved as one piece.
    fn split_point(rounds: &Range<u64>, stored: &Cover) -> u64 {
        let pieces = stored.touching(rounds);
        stored.snap_inside(rounds, pieces[pieces.len() / 2].range.start)
    }

    fn merge(
        &mut self,
        rounds: Range<u64>,
        middle: u64,
        sum_of: impl Fn(&mut Self, Range<u64>) -> Result<Fraction>,
    ) -> Result<Fraction> {
        Ok(sum_of(self, rounds.start..middle)? + sum_of(self, middle..rounds.end)?)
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

fn read(key: &Key, reader: &mut Reader) -> Option<Fraction> {
    let [_, period, bits, _, _] = key.numbers(KIND)?;
    let (error, value) = (reader.word(), reader.natural()?.into_integer());
    Some(Fraction { value, bits: bits.try_into().ok()?, error, period })
}
