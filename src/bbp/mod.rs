//! Bits of π from far behind the point, without those before them.
//!
//! Whole numbers do not change a fractional part, so each term 2ᵉ/m of the series for 2ⁿπ shrinks
//! to (2ᵉ mod m)/m. The terms are summed in fixed point, with a bound on all that was rounded off.
//! The work is shared among the caller's team of threads.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod checkpoints;
mod doubles;
mod formula;
mod fraction;
mod kernel;
mod powers;
mod rounding;
mod scalar;
mod summation;
#[cfg(test)]
mod tests;
mod wholes;

use self::checkpoints::StoredSummation;
use self::formula::ScaledPi;
pub use self::fraction::Fraction;
use self::summation::{Summation, error_bound};
use crate::error::{Result, within};
use crate::progress::Progress;
use crate::system::backend::Backend;
use crate::work::{Folder, JobName, PIECE_HEAD_BYTES, Part, RangeSum, Role, confirm};

/// The last hex position at which digits may start. Its moduli still fit the kernels.
pub const MAX_POSITION: u64 = 100_000_000_000_000;

/// The most hex digits in one request.
pub const MAX_DIGITS: u64 = 10_000;

/// The largest shift of a [`residue`], which is enough for 4·10¹³ decimals.
pub const MOST_RESIDUE_SHIFT: u64 = wholes::MODULUS_LIMIT - 4;

/// Guard bits beyond the digits and the error bound. With this many, only about one request in a
/// million leaves a digit in doubt and must be summed again.
const GUARD_BITS: u64 = 21;

/// Before this position, starting threads takes longer than the sum.
const FIRST_SHARED_POSITION: u64 = 100_000;

/// The number of threads to use for [`hex_digits`]: all on offer, or one if that is quicker.
pub fn useful_threads(position: u64, offered: impl FnOnce() -> usize) -> usize {
    if position < FIRST_SHARED_POSITION { 1 } else { offered() }
}

/// `count` hex digits of π, from `position` on. Position 1 is the first after the point.
pub fn hex_digits(
    position: u64,
    count: u64,
    backend: Backend,
    progress: &Progress,
) -> Result<String> {
    HexRequest::new(position, count, backend, false)?.digits(progress, None)
}

/// A request for hex digits, whose position and count have been checked against the limits.
#[derive(Clone, Copy)]
pub struct HexRequest {
    position: u64,
    count: u64,
    backend: Backend,
    /// Whether to sum everything in two ways, against hardware faults.
    verify: bool,
}

/// What a request, or a part of it, will take.
pub struct HexForecast {
    pub rounds: u64,
    /// How many of the rounds the work folder holds already.
    pub done: u64,
    /// The estimated time of the remaining rounds, on one thread.
    pub seconds: f64,
    /// The largest size of one checkpoint file.
    pub piece_bytes: u64,
}

impl HexRequest {
    pub fn new(position: u64, count: u64, backend: Backend, verify: bool) -> Result<Self> {
        within("the position", position, 1..=MAX_POSITION)?;
        within("the number of hex digits", count, 1..=MAX_DIGITS)?;
        Ok(Self { position, count, backend, verify })
    }

    pub fn name(self) -> JobName {
        JobName::bbp(self.position, self.count)
    }

    pub fn digits(self, progress: &Progress, folder: Option<&Folder>) -> Result<String> {
        self.settle(self.first_bits(), |bits| {
            self.summation(bits, Role::Whole, progress).total(folder)
        })
    }

    /// Sums one share into the folder.
    pub fn contribute(self, progress: &Progress, folder: &Folder, part: Part) -> Result<()> {
        let summation = self.summation(self.first_bits(), Role::Part(part), progress);
        folder.mark_as_taken()?;
        folder.retrying(|| StoredSummation { summation, folder }.contribute(part))
    }

    pub fn forecast(self, role: Role, folder: Option<&Folder>) -> HexForecast {
        let unwatched = Progress::default();
        let summation = self.summation(self.first_bits(), role, &unwatched);
        let share = summation.share(role);
        let rounds = share.end - share.start;
        let cover = |folder| StoredSummation { summation, folder }.cover(&summation.head());
        let done = folder.map_or(0, |folder| cover(folder).count_in(&share));
        HexForecast {
            rounds,
            done,
            seconds: (rounds - done) as f64 * summation.round_seconds(),
            piece_bytes: summation.bits / 8 + PIECE_HEAD_BYTES,
        }
    }

    fn target(self) -> ScaledPi {
        ScaledPi { shift: 4 * (self.position - 1), divisor: 1, period: 1 }
    }

    fn first_bits(self) -> u64 {
        4 * self.count + error_bits(self.target()) + GUARD_BITS
    }

    fn summation(self, bits: u64, role: Role, progress: &Progress) -> Summation<'_> {
        let Self { backend, verify, .. } = self;
        Summation { target: self.target(), bits, backend, verify, progress, round_share: 0.0 }
            .paced_for(role)
    }

    /// Asks for more bits until the digits are certain, which they become as π is irrational.
    fn settle(self, mut bits: u64, total: impl Fn(u64) -> Result<Fraction>) -> Result<String> {
        loop {
            let total = total(bits)?;
            if let Some(digits) = total.certain_hex_digits(self.count) {
                return Ok(digits);
            }
            bits = u64::from(total.bits) + GUARD_BITS;
        }
    }
}

/// 2^shift · π modulo a prime of over 50 bits, with an error below 2^−`bits`.
///
/// Its whole part is ⌊2^shift · π⌋ modulo that prime, and the rest is π's bits after position
/// `shift`.
pub fn residue(
    shift: u64,
    bits: u64,
    backend: Backend,
    progress: &Progress,
    folder: Option<&Folder>,
) -> Result<Fraction> {
    within("the bits to be checked", shift, 0..=MOST_RESIDUE_SHIFT)?;
    let target = ScaledPi { shift, divisor: 1, period: wholes::PRIME };
    let bits = bits + error_bits(target);
    let summation = Summation { target, bits, backend, verify: false, progress, round_share: 0.0 };
    summation.paced_for(Role::Whole).total(folder)
}

/// The length in bits of the sum's error bound, allowing for 32 rounds of tail after the head.
fn error_bits(target: ScaledPi) -> u64 {
    u64::from(error_bound(target.rounds() + 32).ilog2()) + 1
}

impl Summation<'_> {
    /// Scales the progress reports so that this role's share of the rounds fills the current phase.
    fn paced_for(self, role: Role) -> Self {
        let share = self.share(role);
        Self { round_share: 1.0 / (self.ways() * (share.end - share.start).max(1) as f64), ..self }
    }

    /// Sums the whole series, head and tail, using and saving checkpoints if there is a `folder`.
    fn total(&self, folder: Option<&Folder>) -> Result<Fraction> {
        let join = |folder| -> Result<Fraction> {
            Ok(StoredSummation { summation: *self, folder }.join()? + self.tail()?)
        };
        let total = match folder {
            None => self.checked_sum(self.head())? + self.tail()?,
            Some(folder) if !self.verify => join(folder)?,
            // The second join finds every piece in the folder, and so checks only the adding up.
            Some(folder) => folder.retrying(|| {
                let total = join(folder)?;
                confirm(total.agrees_with(&join(folder)?)).map(|()| total)
            })?,
        };
        if !self.verify {
            return Ok(total);
        }
        // The check passes whenever the two sums' error intervals overlap, so a fault of up to
        // twice their combined error can go unnoticed. Widen the error bound to cover such a fault.
        let total = total.cut(self.bits as u32);
        let hidden = 4 * error_bound(self.head().end + self.bits / 10 + 8);
        Ok(Fraction { error: total.error + hidden, ..total })
    }
}
