//! The loop that steps an iteration, and its checkpoints.
//!
//! A checkpoint is the piece `step-N-BITS`, which holds the iterate after step N. An iterate has no
//! cheap check. So under `--verify`, when a checkpoint is due, the steps since the last checkpoint
//! are taken a second time, and must give the same bits.

use super::method::{Iterate, Iteration};
use crate::ball::Precision;
use crate::error::Result;
use crate::progress::Progress;
use crate::system::backend::Backend;
use crate::work::{self, Checked, Folder, Key, Reader, Writer, confirm};

const KIND: &str = "step";

/// An iterate, with the number of its step.
struct NumberedIterate {
    step: u64,
    iterate: Box<dyn Iterate>,
    /// `No` if it descends from a checkpoint that was saved without `--verify`.
    checked: Checked,
}

impl NumberedIterate {
    fn next(self) -> Self {
        Self { step: self.step + 1, iterate: self.iterate.step(self.step + 1), ..self }
    }

    fn write(&mut self, writer: &mut Writer) {
        self.iterate.balls().into_iter().for_each(|ball| writer.ball(ball));
    }
}

impl Iteration {
    /// The iterate after as many steps as `precision` needs.
    pub(super) fn last_iterate(
        &self,
        precision: Precision,
        progress: &Progress,
        folder: Option<&Folder>,
    ) -> Result<Box<dyn Iterate>> {
        let (last, share) = (self.steps_for(precision.bits()), self.step_share(precision));
        let mut current = self.restore(precision, folder)?;
        progress.rewind();
        if let Some(folder) = folder.filter(|_| current.step > self.first_step) {
            folder.resume_from(format!("step {} of {last}", current.step));
            progress.inherit((current.step - self.first_step) as f64 * share);
        }
        while current.step < last {
            current = current.next();
            progress.advance(share);
            // The checkpoints within the finish need the last iterate.
            let ahead = if current.step == last { self.cost(precision).finish } else { 0.0 };
            if let Some(folder) = folder.filter(|it| it.is_due_during(ahead, precision.backend())) {
                current = self.save(current, precision, folder)?;
            }
        }
        Ok(current.iterate)
    }

    /// Saves `current` and hands it back. Under `--verify` it is dropped and computed again, so
    /// that two iterates are never in memory at once.
    fn save(
        &self,
        mut current: NumberedIterate,
        precision: Precision,
        folder: &Folder,
    ) -> Result<NumberedIterate> {
        let (step, bits) = (current.step, precision.bits());
        let expected = folder.verifies().then(|| work::digest(|writer| current.write(writer)));
        if expected.is_some() {
            drop(current);
            current = self.restore(precision, Some(folder))?;
            while current.step < step {
                current = current.next();
            }
        }
        let checked = if folder.verifies() { current.checked } else { Checked::No };
        let is_replaced = |old: &Key| {
            old.numbers(KIND)
                .is_some_and(|[old_step, old_bits]| old_step <= step || old_bits < bits)
        };
        folder.save(&Key::new(KIND, [step, bits]), checked, is_replaced, |writer| {
            current.write(writer);
            confirm(expected.is_none_or(|digest| digest == writer.digest()))
        })?;
        Ok(current)
    }

    /// The iterate of the latest checkpoint that can be read, or else the first iterate.
    fn restore(&self, precision: Precision, folder: Option<&Folder>) -> Result<NumberedIterate> {
        let read = |reader: &mut Reader| {
            let mut iterate = self.blank();
            for ball in iterate.balls() {
                *ball = reader.ball(precision)?;
            }
            Some(iterate)
        };
        // A piece that cannot be read is dropped from the folder's keys, so the next turn of the
        // loop finds an earlier checkpoint, or none.
        while let Some(folder) = folder
            && let Some((step, key)) = self.latest(precision, folder)
        {
            if let Some((iterate, origin)) = folder.load(&key, read)? {
                return Ok(NumberedIterate { step, iterate, checked: origin.checked });
            }
        }
        let iterate = (self.start)(precision);
        Ok(NumberedIterate { step: self.first_step, iterate, checked: Checked::Yes })
    }

    /// The step and the key of the latest checkpoint that is precise enough.
    fn latest(&self, precision: Precision, folder: &Folder) -> Option<(u64, Key)> {
        let steps = self.first_step..=self.steps_for(precision.bits());
        let usable = folder.keys().into_iter().filter_map(|key| {
            let [step, bits] = key.numbers(KIND)?;
            (steps.contains(&step) && bits >= precision.bits()).then_some((step, key))
        });
        usable.max()
    }

    /// An iterate of so few bits that it costs nothing, to count or to overwrite its balls.
    fn blank(&self) -> Box<dyn Iterate> {
        (self.start)(Precision::new(64, Backend::Gmp))
    }

    /// The fraction of the steps that the folder's latest checkpoint has behind it.
    pub(super) fn done_share(&self, precision: Precision, folder: &Folder) -> f64 {
        let steps = self.latest(precision, folder).map_or(0, |(step, _)| step - self.first_step);
        steps as f64 * self.step_share(precision)
    }

    /// The size of one checkpoint.
    pub(super) fn piece_bits(&self, precision: Precision) -> f64 {
        self.blank().balls().len() as f64 * precision.bits() as f64
    }
}
