//! Decides whether the positions of a file's digits can be trusted, without checking them all.
//!
//! A layout that was misread, or a line that was lost, puts every later digit out of place. Near
//! the start of a file of π, a comparison with π shows that. Further on, and in files of other
//! numbers, only the layout can show it, by the [`Slip`](super::slips::Slip)s that the reader
//! reports.

use std::collections::HashMap;
use std::ops::Range;

use memchr::memmem;

use super::check::{LOOKAHEAD, goes_on_as};
use super::contents::{Contents, Doubt, Oracle, Summary, digits_worth};
use super::error::Result;
use super::file::DigitFile;
use crate::digits::Base;

/// How many of a file's digits are compared with π's, and how far into π a fragment may start.
const AUDITED_DIGITS: u64 = 1_000_000;
/// How far past the last wanted digit the comparison goes, to see where π resumes after junk.
const MARGIN_DIGITS: u64 = 1 << 16;
/// How many of a fragment's first digits are sought in π, and how far from their stated position.
const OPENING_DIGITS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audit {
    /// Nothing speaks against the digits or their positions.
    Clear,
    /// Some digits are not π's, but no digit of π is out of place. Position 0 is the whole part.
    Wrong { count: u64, first: u64 },
    /// From `position` on, π goes on with so many digits lost (or, below 0, added).
    OutOfPlace { position: u64, lost: i64 },
}

/// Judges the positions up to `wanted`, which may lie past the file's end. `summary` is that of a
/// scan that went so far.
pub fn audit(file: &DigitFile, summary: &Summary, wanted: u64, pi: Oracle) -> Result<Audit> {
    let last = wanted.min(summary.last);
    let (mut audit, mut confirmed) = (Audit::Clear, 0);
    if let Some(comparison) = Comparison::of(file, summary, last, pi)? {
        if let Some(displaced) = comparison.displacement(last, pi)? {
            return Ok(displaced);
        }
        if let Some(doubt) = comparison.digits_in_footer(summary).filter(|_| wanted > last) {
            return Err(doubt.into());
        }
        (audit, confirmed) = (comparison.wrong_up_to(last), comparison.confirmed());
    }
    // A few digits after a slip may be right by chance, so π must confirm more than those.
    let margin = in_step(file.contents.base) as u64;
    let slips = summary
        .slips
        .irregular()
        .filter(|slip| slip.after < last && (slip.end + margin).min(last) > confirmed);
    let Some(slip) = slips.min_by_key(|slip| slip.after) else { return Ok(audit) };
    Err(Doubt { line: slip.line, why: slip.kind.in_words() }.into())
}

/// So many right digits in a row show that a file is in step with π.
fn in_step(base: Base) -> usize {
    digits_worth(40, base)
}

/// The first digits of a file beside π's. Indices count from the file's first digit.
struct Comparison<'a> {
    contents: &'a Contents,
    found: Vec<u8>,
    /// π's digits at the positions of `found`, and [`LOOKAHEAD`] more.
    right: Vec<u8>,
    is_whole_wrong: bool,
    /// The stretches that start and end with a wrong digit, and have only short runs of right ones.
    faults: Vec<Range<usize>>,
}

impl<'a> Comparison<'a> {
    /// `None` if the file does not start as π does, or starts too far into it.
    fn of(file: &'a DigitFile, summary: &Summary, last: u64, pi: Oracle) -> Result<Option<Self>> {
        let contents @ &Contents { base, first, .. } = &file.contents;
        let skipped = first - 1;
        if skipped > AUDITED_DIGITS || !starts_as_pi(file, summary, pi)? {
            return Ok(None);
        }
        let count = (last.saturating_sub(skipped) + MARGIN_DIGITS).min(AUDITED_DIGITS);
        let found = first_digits(file, count as usize)?;
        let mut pi = pi(base, skipped + found.len() as u64 + LOOKAHEAD)?;
        let right = pi.fraction.split_off(skipped as usize);

        let mut faults = Vec::<Range<usize>>::new();
        for index in (0..found.len()).filter(|&index| found[index] != right[index]) {
            match faults.last_mut() {
                Some(fault) if index - fault.end < in_step(base) => fault.end = index + 1,
                _ => faults.push(index..index + 1),
            }
        }
        let is_whole_wrong = !contents.whole.is_empty() && contents.whole != pi.whole;
        Ok(Some(Self { contents, found, right, is_whole_wrong, faults }))
    }

    fn position(&self, index: usize) -> u64 {
        self.contents.first + index as u64
    }

    /// The faults that are more than a wrong or rounded digit or two.
    fn long_faults(&self) -> impl Iterator<Item = &Range<usize>> {
        self.faults.iter().filter(|fault| fault.len() > 2)
    }

    /// The last position at which the file is known to be in step with π.
    fn confirmed(&self) -> u64 {
        let enough = in_step(self.contents.base);
        let at_the_end = self.long_faults().find(|fault| self.found.len() - fault.end < enough);
        self.position(at_the_end.map_or(self.found.len(), |fault| fault.start)) - 1
    }

    fn wrong_up_to(&self, last: u64) -> Audit {
        let indices = self.faults.iter().cloned().flatten();
        let wrong = indices.filter(|&index| self.found[index] != self.right[index]);
        let positions = wrong.map(|index| self.position(index)).take_while(|&it| it <= last);
        let mut positions = self.is_whole_wrong.then_some(0).into_iter().chain(positions);
        match positions.next() {
            Some(first) => Audit::Wrong { count: 1 + positions.count() as u64, first },
            None => Audit::Clear,
        }
    }

    /// The first fault up to position `last` that holds digits from elsewhere in π.
    fn displacement(&self, last: u64, pi: Oracle) -> Result<Option<Audit>> {
        let Contents { base, first, .. } = *self.contents;
        let mut far: Option<Concordance> = None;
        for fault in self.long_faults().take_while(|fault| self.position(fault.start) <= last) {
            let mut lost = self.nearby_shift(fault.start);
            if lost.is_none() && fault.len() >= Concordance::width(base) {
                let far = match &mut far {
                    Some(far) => far,
                    none => none.insert(Concordance::new(base, first - 1 + AUDITED_DIGITS, pi)?),
                };
                lost = far.shift(&self.found[fault.clone()], self.position(fault.start));
            }
            if let Some(lost) = lost {
                return Ok(Some(Audit::OutOfPlace { position: self.position(fault.start), lost }));
            }
        }
        Ok(None)
    }

    /// How many digits were lost or added just at `index`, if few were. A shift of n digits needs a
    /// match worth 18 + 2 log₂ n bits, so that all of them together match by chance about once in
    /// 50,000 times, and yet a lost zero is seen in the last group of a file.
    fn nearby_shift(&self, index: usize) -> Option<i64> {
        (1..LOOKAHEAD as usize).find_map(|shift| {
            let count = digits_worth(18 + 2 * shift.ilog2(), self.contents.base);
            let matches = |found: usize, right: usize| {
                let found = self.found.get(found..found + count);
                found.is_some() && found == self.right.get(right..right + count)
            };
            let lost = matches(index, index + shift).then_some(shift as i64);
            lost.or(matches(index + shift, index).then_some(-(shift as i64)))
        })
    }

    /// Text after the last digit that was taken for a footer or an ending, but goes on with π.
    fn digits_in_footer(&self, summary: &Summary) -> Option<Doubt> {
        let ending = summary.ending.as_ref().map(|_| summary.last_line);
        let line = ending.or(summary.footer.as_ref().map(|lines| *lines.start()))?;
        let is_at_the_end = self.position(self.found.len()) == summary.last + 1;
        let next = &self.right[self.found.len()..];
        (is_at_the_end && goes_on_as(&summary.sequel, next, self.contents.base)).then_some(Doubt {
            line,
            why: "π goes on in the text from there, which is not understood",
        })
    }
}

/// Whether the file opens with π's digits at its first position. Those from a place nearby count
/// too if its start may have been misread or misstated: after a header or a `3.`, and in a
/// fragment.
fn starts_as_pi(file: &DigitFile, summary: &Summary, pi: Oracle) -> Result<bool> {
    let Contents { base, first, ref whole, recognised, ref first_digits } = file.contents;
    if recognised && first_digits.is_none() {
        return Ok(true);
    }
    let (opening, skipped) = (self::first_digits(file, OPENING_DIGITS)?, first as usize - 1);
    let pi = pi(base, (skipped + 2 * OPENING_DIGITS) as u64)?;
    let nearby = &pi.fraction[skipped.saturating_sub(OPENING_DIGITS)..];
    let is_nearby = |stretch| memmem::find(nearby, stretch).is_some();
    let right = opening.iter().zip(&pi.fraction[skipped..]).take_while(|(a, b)| a == b).count();
    let may_be_shifted = first > 1 || *whole == pi.whole || summary.header.is_some();
    Ok(right >= digits_worth(16, base)
        || may_be_shifted && opening.windows(in_step(base)).any(is_nearby))
}

/// The file's first `count` digits, or all that it has.
fn first_digits(file: &DigitFile, count: usize) -> Result<Vec<u8>> {
    let (mut scan, mut digits) = (file.scan(file.contents.first)?, Vec::new());
    while digits.len() < count
        && let Some(run) = scan.next()?
    {
        digits.extend_from_slice(run);
    }
    digits.truncate(count);
    Ok(digits)
}

/// π's first digits, cut into stretches that are too long to occur in other digits by chance.
struct Concordance {
    width: usize,
    /// The position of each stretch.
    positions: HashMap<Vec<u8>, u64>,
}

impl Concordance {
    /// The length of a stretch, chosen so that a million wrong digits have a chance of only about
    /// 2⁻²⁰ to hold one.
    fn width(base: Base) -> usize {
        digits_worth(56, base)
    }

    fn new(base: Base, last: u64, pi: Oracle) -> Result<Self> {
        let (width, digits) = (Self::width(base), pi(base, last + LOOKAHEAD)?.fraction);
        let stretches = digits.chunks_exact(width).map(<[u8]>::to_vec);
        Ok(Self { width, positions: stretches.zip((1..).step_by(width)).collect() })
    }

    /// How much further on π has some of `digits`, which a file has from position `start` on.
    fn shift(&self, digits: &[u8], start: u64) -> Option<i64> {
        let mut stretches = digits.windows(self.width).zip(start..);
        stretches.find_map(|(stretch, at)| Some(*self.positions.get(stretch)? as i64 - at as i64))
    }
}
