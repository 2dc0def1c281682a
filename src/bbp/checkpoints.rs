//! Sums of ranges of rounds, as pieces of a work folder.
//!
//! A process only ever extends a piece of its own, so each names the one host that summed it.

use std::ops::Range;

use rug::Integer;
use rug::integer::Order;

use super::fraction::Fraction;
use super::kernel::ROUND_ALIGNMENT;
use super::summation::{Summation, TASK_ROUNDS, confirm};
use crate::error::Result;
use crate::system::threads;
use crate::work::{Checked, Cover, Folder, Key, Part, Partition, Reader, Role, Writer};

const KIND: &str = "rounds";

/// A thread's tasks between two chances of a checkpoint: so many that waiting for the last costs
/// little, and still about a second's work at most.
const STEP_TASKS: u64 = 256;
/// A short sum gets this many chances all the same.
const LEAST_STEPS: u64 = 16;

impl Summation<'_> {
    /// The rounds of the head that are a role's to sum.
    pub fn share(&self, role: Role) -> Range<u64> {
        match role {
            Role::Part(part) => self.shares().of(part),
            Role::Whole | Role::ReadOnly => self.head(),
        }
    }

    /// Late rounds have shorter exponents, so late parts get more of them.
    fn shares(&self) -> Partition {
        Partition::new(self.head().end, ROUND_ALIGNMENT, |k| self.round_cost(k))
    }

    pub fn cover(&self, folder: &Folder) -> Cover {
        self.cover_of(folder, self.head())
    }

    fn cover_of(&self, folder: &Folder, rounds: Range<u64>) -> Cover {
        Cover::best(folder.keys(), rounds, |key| self.rounds_of(key))
    }

    /// The rounds that a piece holds, if it is of use to this sum.
    fn rounds_of(&self, key: &Key) -> Option<Range<u64>> {
        let [shift, period, bits, start, end] = key.numbers(KIND)?;
        let is_of_use =
            (shift, period) == (self.target.shift, self.target.period) && bits >= self.bits;
        is_of_use.then_some(start..end)
    }

    /// The sum of the head, from the folder's pieces and what they lack.
    pub fn join(&self, folder: &Folder) -> Result<Fraction> {
        let (head, cover) = (self.head(), self.cover(folder));
        self.announce(folder, &cover, &head);
        if self.target.period == 1 {
            let shares = self.shares();
            folder.name_missing_parts(|part| !cover.gaps(&shares.of(part)).is_empty())?;
        }
        self.gather(folder, head)
    }

    /// The sum of `rounds`, from the pieces within them and what those lack.
    fn gather(&self, folder: &Folder, rounds: Range<u64>) -> Result<Fraction> {
        let (cover, mut total) = (self.cover_of(folder, rounds.clone()), self.zero());
        for (held, key) in cover.touching(&rounds) {
            let stored = self.load(folder, held, key)?;
            total = total + stored.map_or_else(|| self.gather(folder, held.clone()), Ok)?;
        }
        let mut gaps = cover.gaps(&rounds).into_iter();
        gaps.try_fold(total, |total, gap| Ok(total + self.fill(folder, gap)?))
    }

    /// Sees to it that the folder holds all of a part's rounds.
    pub fn contribute(&self, folder: &Folder, part: Part) -> Result<()> {
        let (share, cover) = (self.share(Role::Part(part)), self.cover(folder));
        self.announce(folder, &cover, &share);
        for (rounds, key) in cover.touching(&share) {
            // A piece that starts earlier is another part's to look after.
            if rounds.start >= share.start {
                self.load(folder, rounds, key)?;
            }
        }
        while let Some(gap) = self.cover(folder).gaps(&share).into_iter().next() {
            self.fill(folder, gap)?;
            folder.refresh()?;
        }
        folder.remove_unreadable(|key| self.rounds_of(key).is_some_and(|it| it.end <= share.end))
    }

    fn announce(&self, folder: &Folder, cover: &Cover, rounds: &Range<u64>) {
        let (done, all) = (cover.terms_in(rounds), rounds.end - rounds.start);
        if done > 0 {
            folder.resume_from(format!("{}% of the BBP sum", 100 * done / all));
            self.progress.inherit(done as f64 * self.round_share * self.ways());
        }
    }

    /// `None` if the piece is damaged or wrong, and so is no longer among the folder's.
    fn load(&self, folder: &Folder, rounds: &Range<u64>, key: &Key) -> Result<Option<Fraction>> {
        let share = (rounds.end - rounds.start) as f64 * self.round_share;
        let Some((sum, origin)) = folder.load(key, |reader| read(key, reader))? else {
            self.progress.inherit(-share * self.ways());
            return Ok(None);
        };
        if !self.verify || origin.checked == Checked::Yes {
            return Ok(Some(sum));
        }
        // One disagreement could be this machine's fault, so it takes two to blame another.
        self.progress.inherit(-share);
        let agreeing =
            (0..2).map(|_| self.cross_sum(rounds.clone())).find(|it| sum.agrees_with(it));
        let Some(cross) = agreeing else {
            self.progress.inherit(-share * self.ways());
            return folder.remove_faulty(key, origin).map(|()| None);
        };
        folder.save(
            key,
            Checked::Yes,
            |_| false,
            |writer| {
                write(&sum, writer);
                confirm(&sum, &cross)
            },
        )?;
        Ok(Some(sum))
    }

    /// Sums `rounds` into one piece, which grows with each checkpoint.
    fn fill(&self, folder: &Folder, rounds: Range<u64>) -> Result<Fraction> {
        let longest = STEP_TASKS * TASK_ROUNDS * threads::team_size() as u64;
        let step = (rounds.end - rounds.start).div_ceil(LEAST_STEPS).min(longest);
        let (mut done, mut saved) = (rounds.start, None);
        let (mut sum, mut cross) = (self.zero(), self.zero());
        while done < rounds.end {
            let end = (done + step).next_multiple_of(ROUND_ALIGNMENT).min(rounds.end);
            if self.verify {
                let (more, more_cross) = folder.retrying(|| {
                    let (sum, cross) = (self.sum(done..end), self.cross_sum(done..end));
                    confirm(&sum, &cross).map(|()| (sum, cross))
                })?;
                (sum, cross) = (sum + more, cross + more_cross);
            } else {
                sum = sum + self.sum(done..end);
            }
            done = end;
            if done == rounds.end || folder.is_due() {
                let target = self.target;
                let key = Key::new(
                    KIND,
                    [target.shift, target.period, sum.bits.into(), rounds.start, done],
                );
                let is_replaced = |other: &Key| Some(other) == saved.as_ref();
                folder.save(&key, self.verify.into(), is_replaced, |writer| {
                    write(&sum, writer);
                    if self.verify { confirm(&sum, &cross) } else { Ok(()) }
                })?;
                saved = Some(key);
            }
        }
        Ok(sum)
    }

    /// With more bits than any sum, so that adding it loses none.
    fn zero(&self) -> Fraction {
        Fraction::new(Integer::new(), self.bits as u32 + 128, 0, self.target.period)
    }
}

fn write(sum: &Fraction, writer: &mut Writer) {
    writer.words(&[sum.error, sum.value.as_limbs().len() as u64]);
    writer.words(sum.value.as_limbs());
}

fn read(key: &Key, reader: &mut Reader) -> Option<Fraction> {
    let [_, period, bits, _, _] = key.numbers(KIND)?;
    let error = reader.word();
    let mut limbs = vec![0; reader.length(8)?];
    reader.words(&mut limbs);
    Some(Fraction {
        value: Integer::from_digits(&limbs, Order::Lsf),
        bits: bits.try_into().ok()?,
        error,
        period,
    })
}
