//! Where the digits come from: π is enclosed in a ball, which is checked if the job is verified,
//! and converted to blocks of digits.
//!
//! A ball is a binary midpoint with a radius that bounds its error. It is computed with some *guard
//! bits* beyond those that the digits need. If a long run of nines or zeros still leaves a digit in
//! doubt, another *attempt* is made with twice the guard bits. The digits that were certain stay
//! with the sink, and the new attempt goes on from them.

use super::check::{self, ExpectedHash};
use super::checkpoints::{Checkpoints, Enclosure};
use super::job::{GUARD_BITS, Job, MOST_GUARD_BITS, PhaseSeconds};
use super::sink::{Ascii, Halt, PackedBlock, PackedSink, for_each_overlapped};
use crate::ball::{Ball, Precision};
use crate::digits::Packing;
use crate::error::{Error, Result, Stage};
use crate::fault::Site;
use crate::mul::tuning::LARGE_TEAM;
use crate::progress::{Phase, Progress};
use crate::radix::{Conversion, InDoubt, PackedDigits, Powers};
use crate::store::Workspace;
use crate::system::threads;

/// Calls `attempt` with `guard_bits`, and then with twice as many each time that it returns `None`.
/// A doubt that outlasts [`MOST_GUARD_BITS`] can only come from a fault, and is reported as one.
pub fn until_certain<T>(
    mut guard_bits: u64,
    mut attempt: impl FnMut(u64) -> Result<Option<T>>,
) -> Result<T> {
    while guard_bits <= MOST_GUARD_BITS {
        if let Some(certain) = attempt(guard_bits)? {
            return Ok(certain);
        }
        guard_bits *= 2;
    }
    Err(Error::FailedCheck { stage: Stage::Algorithm })
}

/// The source of the digits of one job.
pub struct DigitSource<'a> {
    pub job: &'a Job,
    pub checkpoints: Option<Checkpoints<'a>>,
    pub progress: &'a Progress,
}

/// What a source reports once its sink has all the digits that it wants.
pub struct Drained {
    /// The number of steps that the algorithm took in the last attempt.
    pub steps: u64,
    /// In a verified job, the hash that the digits must have. Nothing has compared them with it
    /// yet.
    pub expected_hash: Option<ExpectedHash>,
}

impl DigitSource<'_> {
    /// Gives `sink` all the digits that it lacks, in as many attempts as that takes.
    pub fn drain(&self, sink: &mut dyn PackedSink) -> Result<Drained> {
        until_certain(GUARD_BITS, |guard_bits| self.attempt(self.job.precision(guard_bits), sink))
    }

    /// Gives `sink` the digits that a ball of this precision settles. Returns `None` if those are
    /// not all that it wants.
    pub fn attempt(
        &self,
        precision: Precision,
        sink: &mut dyn PackedSink,
    ) -> Result<Option<Drained>> {
        let Self { job, progress, .. } = *self;
        let seconds = job.phase_seconds(precision);
        progress.expect(seconds.total());
        let mut powers = Powers::new(job.base, job.digits, job.backend);
        let mut enclosure = match self.load(precision, &seconds)? {
            Some(enclosure) => enclosure,
            None => self.enclose(precision, &seconds, &mut powers)?,
        };
        if job.verify
            && enclosure.expected_hash.is_none()
            && !self.check(&mut enclosure, &seconds)?
        {
            return Ok(None);
        }
        let Enclosure { pi, expected_hash } = enclosure;
        progress.begin(Phase::Conversion, seconds.conversion);
        let converted = convert(job, pi, powers, progress, sink)?;
        Ok(converted.map(|()| Drained { steps: job.steps(precision), expected_hash }))
    }

    /// A ball of at least this precision from the checkpoints, if they have one.
    fn load(&self, precision: Precision, seconds: &PhaseSeconds) -> Result<Option<Enclosure>> {
        let Some(checkpoints) = self.checkpoints else { return Ok(None) };
        Ok(checkpoints.load_ball(precision)?.inspect(|enclosure| {
            let check = enclosure.expected_hash.map_or(0.0, |_| seconds.check);
            self.progress.inherit_phases(seconds.enclosing() + check);
        }))
    }

    /// Runs the algorithm. The first of the conversion's `powers` are computed beside its last
    /// step.
    fn enclose(
        &self,
        precision: Precision,
        seconds: &PhaseSeconds,
        powers: &mut Powers,
    ) -> Result<Enclosure> {
        let Self { job, progress, .. } = *self;
        let folder = self.checkpoints.map(|it| it.folder);
        let mut pi =
            job.algorithm.enclose_pi_in(precision, progress, folder, || powers.prepare())?;
        pi.expose(Site::Result);
        let enclosure = Enclosure { pi, expected_hash: None };
        let next_phase = if job.verify { seconds.check } else { seconds.conversion };
        self.save(&enclosure, next_phase, None)?;
        Ok(enclosure)
    }

    /// Checks the ball against hardware faults, and gives it the hash that its digits must have.
    /// Returns `false` if the ball is too wide for that.
    fn check(&self, enclosure: &mut Enclosure, seconds: &PhaseSeconds) -> Result<bool> {
        let Self { job, progress, .. } = *self;
        let folder = self.checkpoints.map(|it| it.folder);
        progress.begin(Phase::Check, seconds.check);
        // With this, a bit that flips after the check cannot be saved as part of a checked ball.
        let digest = folder.map(|_| enclosure.digest());
        enclosure.expected_hash =
            check::check_ball(&mut enclosure.pi, job.base, job.digits, progress, folder)?;
        if enclosure.expected_hash.is_some() {
            self.save(enclosure, seconds.conversion, digest)?;
            enclosure.pi.expose(Site::Result);
        }
        Ok(enclosure.expected_hash.is_some())
    }

    /// Saves the ball if a checkpoint may fall due during the next phase, which takes one thread
    /// `next_seconds`.
    fn save(&self, enclosure: &Enclosure, next_seconds: f64, digest: Option<u64>) -> Result<()> {
        let Some(checkpoints) = self.checkpoints else { return Ok(()) };
        if checkpoints.folder.is_due_during(next_seconds, self.job.backend) {
            checkpoints.save_ball(enclosure, digest)?;
        }
        Ok(())
    }
}

/// Converts `pi` to the digits of `job` that `sink` lacks. The sink takes each block while the next
/// one is converted. Returns `None` if a digit that the sink wants is in doubt.
pub fn convert(
    job: &Job,
    pi: Ball,
    powers: Powers,
    progress: &Progress,
    sink: &mut dyn PackedSink,
) -> Result<Option<()>> {
    // The sink's thread gets little help while the rest of the team converts, and in a large team
    // it would fall behind. So such a team spells out each block as part of converting it, if the
    // digits are about to leave and there is memory to spare.
    let spells = !job.verify && threads::team_size() >= LARGE_TEAM && Workspace::is_unlimited();
    let spell = |PackedDigits { range, words }: &PackedDigits| {
        spells.then(|| Ascii::new(Packing::new(job.base), range.clone(), words))
    };
    let feed_sink = || {
        let mut conversion = Conversion::new(pi, powers, progress)?;
        let whole = conversion.whole().to_owned();
        conversion.skip_digits(sink.resume(&whole)?);
        let blocks = conversion.map(|digits| digits.map(|digits| (spell(&digits), digits)));
        for_each_overlapped(blocks, |block: Result<_, InDoubt>| {
            let (ascii, PackedDigits { range, words }) = block?;
            let block = PackedBlock::new(&whole, range, words[..].into());
            sink.write(&mut PackedBlock { ascii, ..block })
        })
    };
    match feed_sink() {
        Ok(()) | Err(Halt::SinkClosed) => Ok(Some(())),
        Err(Halt::InDoubt) => Ok(None),
        Err(Halt::Failed(error)) => Err(error),
    }
}
