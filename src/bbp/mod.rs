//! Bits of π from far behind the point, without those before them.
//!
//! Both formulas write 2ⁿπ, modulo 1, as a sum of fractions whose numerators are modular powers of
//! two. Those are summed in fixed point, with a bound on all that was rounded off. The work is
//! shared among the caller's team of threads.

mod bellard;
mod checkpoints;
mod fraction;
mod powers;
mod primes;
mod summands;
mod summation;
#[cfg(test)]
mod tests;

pub use self::bellard::MOST_RESIDUE_SHIFT;
use self::bellard::{Bellard, RESIDUE_PRIME};
use self::checkpoints::StoredSummation;
pub use self::fraction::Fraction;
use self::primes::ByPrimes;
use self::summands::Summands;
use self::summation::Summation;
use crate::error::{Result, within};
use crate::progress::Progress;
use crate::system::backend::Backend;
use crate::work::{Folder, JobName, PIECE_HEAD_BYTES, Part, Role, confirm};

/// The most hex digits in one request.
pub const MAX_DIGITS: u64 = 10_000;

/// Guard bits beyond the digits and the error bound. With this many, only about one request in a
/// million leaves a digit in doubt and must be summed again.
const GUARD_BITS: u64 = 21;

/// Before this position, starting threads takes longer than the sum.
const FIRST_SHARED_POSITION: u64 = 100_000;

/// From this position on, the formula by primes is the quicker one for any number of digits. For
/// thousands of digits it wins a little earlier, but there both take only milliseconds.
const FIRST_POSITION_BY_PRIMES: u64 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum HexFormula {
    /// One modular power for each prime
    Primes,
    /// One modular power for each term
    Bellard,
}

const FORMULAS: [HexFormula; 2] = [HexFormula::Primes, HexFormula::Bellard];

impl HexFormula {
    pub fn name(self) -> &'static str {
        match self {
            Self::Primes => "primes",
            Self::Bellard => "bellard",
        }
    }

    /// The last hex position at which digits may start.
    fn last_position(self) -> u64 {
        match self {
            Self::Primes => primes::MAX_POSITION,
            Self::Bellard => bellard::MAX_POSITION,
        }
    }

    /// The choice depends on nothing that may differ between the parts of a job.
    fn quickest(position: u64) -> Self {
        if position < FIRST_POSITION_BY_PRIMES { Self::Bellard } else { Self::Primes }
    }
}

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
    HexRequest::new(position, count, None, backend, false)?.digits(progress, None)
}

/// A request for hex digits, whose position and count have been checked against the limits.
#[derive(Clone, Copy)]
pub struct HexRequest {
    position: u64,
    count: u64,
    pub formula: HexFormula,
    backend: Backend,
    /// Whether to sum everything in two ways, against hardware faults.
    verify: bool,
}

/// What a request, or a part of it, will take.
pub struct HexForecast {
    /// The indices of the formula: Bellard's rounds, or the numbers that are sieved for primes.
    pub rounds: u64,
    /// How many of the rounds the work folder holds already, and what fraction of the time that is.
    pub rounds_done: u64,
    pub fraction_done: f64,
    /// The estimated time of the remaining rounds, on one thread.
    pub seconds: f64,
    /// The checkpoint files that the run adds, and the largest size of one.
    pub pieces: u64,
    pub piece_bytes: u64,
}

impl HexRequest {
    /// Without a `formula`, it takes the quicker one.
    pub fn new(
        position: u64,
        count: u64,
        formula: Option<HexFormula>,
        backend: Backend,
        verify: bool,
    ) -> Result<Self> {
        let formula = formula.unwrap_or(HexFormula::quickest(position));
        within("the position", position, 1..=formula.last_position())?;
        within("the number of hex digits", count, 1..=MAX_DIGITS)?;
        Ok(Self { position, count, formula, backend, verify })
    }

    /// This request, and then the same by any other formula that reaches its position.
    pub fn alternatives(self) -> impl Iterator<Item = Self> {
        let reaches = move |formula: &HexFormula| self.position <= formula.last_position();
        let others = FORMULAS.into_iter().filter(move |it| *it != self.formula && reaches(it));
        std::iter::once(self).chain(others.map(move |formula| Self { formula, ..self }))
    }

    /// The alternative of whose work the folder holds most, if it holds any.
    pub fn begun_in(self, folder: &Folder) -> Option<Self> {
        let (mut begun, mut most_done) = (None, 0.0);
        for request in self.alternatives() {
            let done = request.forecast(Role::Whole, Some(folder)).fraction_done;
            if done > most_done {
                (begun, most_done) = (Some(request), done);
            }
        }
        begun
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
        let summation = &self.summation(self.first_bits(), Role::Part(part), progress);
        folder.mark_as_taken()?;
        folder.retrying(|| StoredSummation { summation, folder }.contribute())
    }

    pub fn forecast(self, role: Role, folder: Option<&Folder>) -> HexForecast {
        let unwatched = Progress::default();
        let summation = &self.summation(self.first_bits(), role, &unwatched);
        let stored = folder.map(|folder| StoredSummation { summation, folder }.stored());
        let stored = stored.unwrap_or_default();
        let fraction_done = summation.weight_of_stored(&stored);
        HexForecast {
            rounds: summation.share.iter().map(|range| range.end - range.start).sum(),
            rounds_done: summation.share.iter().map(|range| stored.count_in(range)).sum(),
            fraction_done,
            seconds: summation.ways() * summation.share_seconds * (1.0 - fraction_done).max(0.0),
            pieces: summation.share.len() as u64,
            piece_bytes: summation.summands.bits() / 8 + PIECE_HEAD_BYTES,
        }
    }

    /// A bound on the memory of the sum, besides the process and its threads.
    pub fn memory_bytes(self, threads: usize) -> u64 {
        self.summands(self.first_bits()).memory_bytes(threads)
    }

    fn summands(self, bits: u64) -> Box<dyn Summands> {
        let shift = 4 * (self.position - 1);
        match self.formula {
            HexFormula::Primes => Box::new(ByPrimes::new(shift, bits, self.backend)),
            HexFormula::Bellard => Box::new(Bellard::new(shift, 1, bits, self.backend)),
        }
    }

    fn first_bits(self) -> u64 {
        4 * self.count + error_bits(&*self.summands(0)) + GUARD_BITS
    }

    fn summation(self, bits: u64, role: Role, progress: &Progress) -> Summation<'_> {
        Summation::new(self.summands(bits), role, self.verify, progress)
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
/// `shift`. Only Bellard's formula can give that, since the other works modulo 1.
pub fn residue(
    shift: u64,
    bits: u64,
    backend: Backend,
    progress: &Progress,
    folder: Option<&Folder>,
) -> Result<Fraction> {
    within("the bits to be checked", shift, 0..=MOST_RESIDUE_SHIFT)?;
    let summands = |bits| Bellard::new(shift, RESIDUE_PRIME, bits, backend);
    let summands = Box::new(summands(bits + error_bits(&summands(0))));
    Summation::new(summands, Role::Whole, false, progress).total(folder)
}

/// The length in bits of a sum's error bound, allowing for 32 summands of tail after the head.
fn error_bits(summands: &dyn Summands) -> u64 {
    u64::from(summands.error_bound(summands.head().end + 32).ilog2()) + 1
}

impl Summation<'_> {
    /// Sums the head and the tail, using and saving checkpoints if there is a `folder`.
    fn total(&self, folder: Option<&Folder>) -> Result<Fraction> {
        let join = |folder| -> Result<Fraction> {
            Ok(StoredSummation { summation: self, folder }.join()? + self.tail()?)
        };
        let total = match folder {
            None => self.checked_sum(self.summands.head())? + self.tail()?,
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
        let total = total.cut(self.summands.bits() as u32);
        let hidden = 4 * self.summands.error_bound(self.summands.tail().end + 1);
        Ok(Fraction { error: total.error + hidden, ..total })
    }
}
