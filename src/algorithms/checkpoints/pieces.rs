//! Saving and loading the tails and the runs of a series.
//!
//! Under `--verify` a piece is checked after its fields are written and before it gets its name, so
//! that no bit can flip between the check and the write.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::inventory::{Inventory, SeriesJob, TAIL};
use crate::algorithms::series::{Ratio, Run};
use crate::error::Result;
use crate::work::{self, Checked, Folder, Key, Reader, StoredRange, Writer, confirm};

/// The sum of a series from some term on.
pub struct Tail {
    pub job: SeriesJob,
    /// The key of the piece that holds this tail, or will once it is saved.
    pub key: Key,
    pub terms: Range<u64>,
    pub sum: Ratio,
    /// Under `--verify`, what [`Ratio::digest`] gives as long as the sum is right.
    pub digest: Option<u64>,
    pub checked: Checked,
    /// Whether the folder has the sum as it is here. It may have it undivided under the same key.
    pub is_saved: AtomicBool,
}

impl Tail {
    /// Loads the longest tail that can be read, and lists the runs that go with it.
    pub fn restore(
        job: SeriesJob,
        folder: Option<&Folder>,
    ) -> Result<(Inventory, Option<Box<Self>>)> {
        // A piece that cannot be read is dropped from the folder's keys, so the next turn of the
        // loop finds a shorter tail, or none.
        loop {
            let inventory = Inventory::new(job, &folder.map_or(Vec::new(), Folder::keys));
            let Some((folder, StoredRange { range: terms, key })) =
                folder.zip(inventory.tail.clone())
            else {
                return Ok((inventory, None));
            };
            let precision = job.series.precision_from(terms.start, job.precision);
            let read = |it: &mut Reader| {
                Some(Ratio { numerator: it.ball(precision)?, denominator: it.ball(precision)? })
            };
            if let Some((sum, origin)) = folder.load(&key, read)? {
                let (digest, checked) = (folder.verifies().then(|| sum.digest()), origin.checked);
                let tail = Self { job, key, terms, sum, digest, checked, is_saved: true.into() };
                return Ok((inventory, Some(Box::new(tail))));
            }
        }
    }

    /// Saves the tail, unless the folder has it. It replaces the runs of its own terms, and every
    /// tail of its series that is shorter or less precise.
    pub fn save(&self, folder: &Folder) -> Result<()> {
        let Self { job, key, terms, .. } = self;
        if self.is_saved.load(Relaxed) && folder.holds(key) {
            return Ok(());
        }
        let is_replaced = |old: &Key| {
            let is_lesser_tail = old.numbers(TAIL).is_some_and(|[index, start, _, bits]| {
                index == job.index && (start >= terms.start || bits < job.precision.bits())
            });
            is_lesser_tail || job.run_terms(old).is_some_and(|old| old.start >= terms.start)
        };
        folder.save(key, self.checked, is_replaced, |writer| {
            self.sum.write(writer);
            confirm(self.digest.is_none_or(|digest| digest == writer.digest()))
        })?;
        self.is_saved.store(true, Relaxed);
        Ok(())
    }
}

impl Ratio {
    fn write(&self, writer: &mut Writer) {
        writer.ball(&self.numerator);
        writer.ball(&self.denominator);
    }

    /// A hash of the fields that a piece would hold.
    pub fn digest(&self) -> u64 {
        work::digest(|writer| self.write(writer))
    }
}

impl SeriesJob {
    /// Saves the run of `terms`, unless the folder has it. It replaces the runs within those terms.
    pub fn save_run(self, folder: &Folder, terms: &Range<u64>, run: &Run) -> Result<()> {
        let key = self.run_key(terms);
        if folder.holds(&key) {
            return Ok(());
        }
        let is_replaced =
            |old: &Key| self.run_terms(old).is_some_and(|it| work::lies_in(&it, terms));
        folder.save(&key, folder.verifies().into(), is_replaced, |writer| {
            [&run.p, &run.q, &run.t].iter().for_each(|number| writer.limbs(number.limbs()));
            confirm(!folder.verifies() || self.series.has_run(terms.clone(), run))
        })
    }

    /// A stored run, which `--verify` checks against its terms. `None` if the piece is damaged or
    /// wrong, in which case it is no longer among the folder's keys.
    pub fn load_run(self, folder: &Folder, piece: &StoredRange) -> Result<Option<Run>> {
        let read =
            |it: &mut Reader| Some(Run { p: it.natural()?, q: it.natural()?, t: it.natural()? });
        // A single failed check could be this machine's fault, so the piece is loaded and checked
        // twice before the host that made it is blamed.
        for is_last_chance in [false, true] {
            let Some((run, origin)) = folder.load(&piece.key, read)? else { break };
            if !folder.verifies() || self.series.has_run(piece.range.clone(), &run) {
                return Ok(Some(run));
            }
            if is_last_chance {
                folder.remove_faulty(&piece.key, origin)?;
            }
        }
        Ok(None)
    }
}
