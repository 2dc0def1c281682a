//! Checkpoints of an iteration: the state after a step.
//!
//! A state has no cheap check. So under `--verify`, when a checkpoint is due, the steps since the
//! last are taken again, and must give the same bits.

use super::confirm;
use crate::algorithms::method::{Iterate, Iteration};
use crate::ball::Precision;
use crate::error::Result;
use crate::progress::Progress;
use crate::system::backend::Backend;
use crate::work::{self, Checked, Folder, Key, Reader, Writer};

const KIND: &str = "step";

/// Where an iteration stands.
struct Stand {
    step: u64,
    state: Box<dyn Iterate>,
    /// Whether all that it was resumed from was checked.
    checked: Checked,
}

impl Stand {
    fn next(self) -> Self {
        Self { step: self.step + 1, state: self.state.step(self.step + 1), ..self }
    }

    fn write(&mut self, writer: &mut Writer) {
        self.state.balls().into_iter().for_each(|ball| writer.ball(ball));
    }
}

impl Iteration {
    /// The state after the last step.
    pub fn resume(
        &self,
        precision: Precision,
        progress: &Progress,
        folder: &Folder,
    ) -> Result<Box<dyn Iterate>> {
        let (last, share) = (self.steps_for(precision.bits()), self.step_share(precision));
        let mut stand = self.last_stand(precision, folder)?;
        progress.rewind();
        if stand.step > self.first_step {
            folder.resume_from(format!("step {} of {last}", stand.step));
            progress.inherit((stand.step - self.first_step) as f64 * share);
        }
        while stand.step < last {
            stand = stand.next();
            progress.advance(share);
            if folder.is_due() {
                stand = self.save(stand, precision, folder)?;
            }
        }
        Ok(stand.state)
    }

    fn save(&self, mut stand: Stand, precision: Precision, folder: &Folder) -> Result<Stand> {
        let step = stand.step;
        let expected = folder.verifies().then(|| work::digest(|writer| stand.write(writer)));
        if expected.is_some() {
            drop(stand);
            stand = self.last_stand(precision, folder)?;
            while stand.step < step {
                stand = stand.next();
            }
        }
        let checked = if folder.verifies() { stand.checked } else { Checked::No };
        let bits = precision.bits();
        let is_replaced = |old: &Key| {
            old.numbers(KIND)
                .is_some_and(|[old_step, old_bits]| old_step <= step || old_bits < bits)
        };
        folder.save(&Key::new(KIND, [step, bits]), checked, is_replaced, |writer| {
            stand.write(writer);
            confirm(expected.is_none_or(|digest| digest == writer.digest()))
        })?;
        Ok(stand)
    }

    /// From the latest piece that can be read, or else from the start.
    fn last_stand(&self, precision: Precision, folder: &Folder) -> Result<Stand> {
        while let Some((step, key)) = self.latest(precision, folder) {
            if let Some((state, origin)) =
                folder.load(&key, |reader| self.read(precision, reader))?
            {
                return Ok(Stand { step, state, checked: origin.checked });
            }
        }
        Ok(Stand { step: self.first_step, state: (self.start)(precision), checked: Checked::Yes })
    }

    fn latest(&self, precision: Precision, folder: &Folder) -> Option<(u64, Key)> {
        let steps = self.first_step..=self.steps_for(precision.bits());
        let of_use = folder.keys().into_iter().filter_map(|key| {
            let [step, bits] = key.numbers(KIND)?;
            (steps.contains(&step) && bits >= precision.bits()).then_some((step, key))
        });
        of_use.max()
    }

    fn read(&self, precision: Precision, reader: &mut Reader) -> Option<Box<dyn Iterate>> {
        let mut state = self.blank();
        for ball in state.balls() {
            *ball = reader.ball(precision)?;
        }
        Some(state)
    }

    /// A state that costs nothing.
    fn blank(&self) -> Box<dyn Iterate> {
        (self.start)(Precision::new(64, Backend::Gmp))
    }

    pub(super) fn done_share(&self, precision: Precision, folder: &Folder) -> f64 {
        let steps = self.latest(precision, folder).map_or(0, |(step, _)| step - self.first_step);
        steps as f64 * self.step_share(precision)
    }

    pub(super) fn state_bits(&self, precision: Precision) -> f64 {
        self.blank().balls().len() as f64 * precision.bits() as f64
    }
}
