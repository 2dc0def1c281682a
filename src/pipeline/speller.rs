//! The last stage of the pipeline, which spells out packed digits and gives them to the caller.
//!
//! It works a chunk at a time, so that the digits never have to be in memory as text all at once.

use super::job::Job;
use super::sink::{
    Ascii, DigitBlock, DigitSink, Halt, PackedBlock, PackedSink, for_each_overlapped,
};
use crate::digits::Packing;
use crate::progress::{Phase, Progress};

/// A sink of packed digits that passes them on as ASCII.
pub struct Speller<'a, 'sink> {
    job: &'a Job,
    progress: &'a Progress,
    sink: &'a mut DigitSink<'sink>,
    /// How many digits after the point the caller's sink has.
    pub count: usize,
}

impl<'a, 'sink> Speller<'a, 'sink> {
    pub fn new(job: &'a Job, progress: &'a Progress, sink: &'a mut DigitSink<'sink>) -> Self {
        Self { job, progress, sink, count: 0 }
    }
}

impl PackedSink for Speller<'_, '_> {
    fn resume(&mut self, _whole: &str) -> Result<usize, Halt> {
        Ok(self.count)
    }

    fn write(&mut self, block: &mut PackedBlock) -> Result<(), Halt> {
        assert_eq!(block.range.start, self.count);
        // Earlier blocks are written during the conversion, and their time counts as part of it.
        if block.range.end as u64 == self.job.digits {
            self.progress.begin(Phase::Output, 0.0);
        }
        let packing = Packing::new(self.job.base);
        let spelled = block.ascii.take();
        let unspelled = spelled.is_none().then(|| block.chunks(packing)).into_iter().flatten();
        let spell = |chunk: PackedBlock| Ascii::new(packing, chunk.range, &chunk.words.load());
        let (whole, mut hashes) = (block.whole, block.checked_hashes.iter().copied());
        for_each_overlapped(spelled.into_iter().chain(unspelled.map(spell)), |mut ascii| {
            let (start, checked_hash) = (ascii.range.start as u64, hashes.next());
            self.count = ascii.range.end;
            let flow =
                (self.sink)(DigitBlock { whole, start, digits: ascii.bytes(), checked_hash });
            flow.continue_value().ok_or(Halt::SinkClosed)
        })
    }
}
