//! Compares a file's digits with π's, which come in blocks and are never all held.
//!
//! Only π can tell damage from a layout that was not understood: damage stands in the place of
//! digits, or has lost some, while foreign text merely stands between them.

use memchr::memmem;

use super::contents::{STRAY, Spot, Summary, digits_worth};
use super::error::{ReadError, Result};
use super::file::{DigitFile, Format, Scan};
use crate::digits::Base;

/// The digits past a file's last that a check needs, to judge its ending and find dropped lines.
pub const LOOKAHEAD: u64 = 1024;
/// The digits shown on either side of a wrong one.
const CONTEXT: usize = 10;
/// The digits kept from the first wrong one on. A rounded ending differs in fewer, even if it
/// carries through a run of nines.
const EVIDENCE: usize = 128;
/// How far on either side of the first wrong digit displaced digits are sought.
const REACH: usize = 1 << 16;

#[derive(Clone, Debug)]
pub struct Verdict {
    pub summary: Summary,
    /// How many digits differ. A wrong whole part counts once.
    pub wrong: u64,
    pub first_wrong: Option<Mismatch>,
    /// Whether the digits differ only in being correctly rounded, which is not counted as wrong.
    pub rounded: bool,
}

impl Verdict {
    pub fn ok(&self) -> bool {
        self.wrong == 0 && self.summary.wrong_counter.is_none()
    }
}

#[derive(Clone, Debug)]
pub struct Mismatch {
    /// The position of the first wrong digit, or 0 if the whole part is wrong.
    pub position: u64,
    pub spot: Spot,
    /// The right digits that lead up to it.
    pub before: String,
    /// The file's digits from it on.
    pub found: String,
    pub expected: String,
    /// If the digits after it are π's but out of place: how many were lost (or, below 0, added).
    pub lost: Option<i64>,
}

/// Some digits, and the position of the first.
#[derive(Default)]
struct Excerpt {
    position: u64,
    digits: Vec<u8>,
}

impl Excerpt {
    /// The `count` digits from `position` on, or as many of them as the excerpt has.
    fn from(&self, position: u64, count: usize) -> &[u8] {
        let rest =
            position.checked_sub(self.position).and_then(|it| self.digits.get(it as usize..));
        rest.map_or(&[], |rest| &rest[..count.min(rest.len())])
    }
}

pub struct Check<'a> {
    file: &'a DigitFile,
    summary: Summary,
    /// The pass over the file. It is open only while π's digits are at positions that the file has.
    scan: Option<Scan<'a>>,
    /// The file's digits that are read, and how many of them are compared.
    run: (Vec<u8>, usize),
    /// The position of π's next digit.
    next: u64,
    /// π's first digits, for a `.ycd` header.
    opening: Vec<u8>,
    /// π's digits around the first wrong one, or else the latest.
    pi: Excerpt,
    /// The file's digits from the first wrong one on.
    evidence: Option<Excerpt>,
    wrong: u64,
}

impl<'a> Check<'a> {
    /// Starts a check of `file`, whose [survey](DigitFile::survey) gave `summary`.
    pub fn new(file: &'a DigitFile, summary: Summary) -> Self {
        let pi = Excerpt { position: 1, digits: Vec::new() };
        let (run, opening) = Default::default();
        Self { file, summary, scan: None, run, next: 1, opening, pi, evidence: None, wrong: 0 }
    }

    /// Whether it has had all of π's digits that it can use.
    pub fn is_sated(&self) -> bool {
        self.next > self.summary.last.saturating_add(LOOKAHEAD)
    }

    /// Takes π's next digits after the point.
    pub fn add(&mut self, pi: &[u8]) -> Result<()> {
        let (first, last) = (self.file.contents.first, self.summary.last);
        let pi =
            &pi[..(last + LOOKAHEAD + 1).saturating_sub(self.next).min(pi.len() as u64) as usize];
        let shown = self.file.contents.first_digits.as_ref().map_or(0, String::len);
        self.opening.extend(pi.iter().take(shown - self.opening.len()));
        for chunk in pi.chunks(REACH) {
            let index = |position: u64| position.saturating_sub(self.next).min(chunk.len() as u64);
            let (start, end) = (index(first), index(last + 1));
            self.compare_with_file(self.next + start, &chunk[start as usize..end as usize])?;
            self.next += chunk.len() as u64;
            let Excerpt { position, digits } = &mut self.pi;
            if self.next + (REACH as u64) < first {
                *position = self.next;
            } else if self.evidence.is_none() || digits.len() < 4 * REACH {
                digits.extend(chunk);
            }
            if self.evidence.is_none() && digits.len() > 2 * REACH {
                *position += digits.drain(..digits.len() - REACH).len() as u64;
            }
        }
        Ok(())
    }

    fn compare_with_file(&mut self, mut position: u64, mut pi: &[u8]) -> Result<()> {
        let (mut run, mut used) = std::mem::take(&mut self.run);
        while !pi.is_empty() {
            if used == run.len() {
                let scan = self.scan.take().map_or_else(|| self.file.scan(position), Ok)?;
                let digits = self.scan.insert(scan).next()?.ok_or(ReadError::Changed)?;
                digits.clone_into(&mut run);
                used = 0;
            }
            let count = pi.len().min(run.len() - used);
            self.compare(position, &run[used..][..count], &pi[..count]);
            (position, pi, used) = (position + count as u64, &pi[count..], used + count);
        }
        if position > self.summary.last
            && let Some(mut scan) = self.scan.take()
        {
            let is_over = used == run.len() && scan.next()?.is_none();
            return if is_over { Ok(()) } else { Err(ReadError::Changed) };
        }
        self.run = (run, used);
        Ok(())
    }

    fn compare(&mut self, position: u64, mut found: &[u8], pi: &[u8]) {
        if found != pi {
            let same = || found.iter().zip(pi).map(|(found, right)| found == right);
            self.wrong += (found.len() - same().filter(|&same| same).count()) as u64;
            if self.evidence.is_none() {
                let right = same().take_while(|&same| same).count();
                let position = position + right as u64;
                self.evidence = Some(Excerpt { position, digits: Vec::new() });
                found = &found[right..];
            }
        }
        if let Some(Excerpt { digits, .. }) = &mut self.evidence {
            digits.extend(found.iter().take(EVIDENCE - digits.len()));
        }
    }

    /// Gives the verdict. π's digits must have been added up to the file's last position, and
    /// should go [`LOOKAHEAD`] further. `whole` is π's digits before the point.
    pub fn finish(mut self, whole: &str) -> Result<Verdict> {
        assert!(self.next > self.summary.last, "π ends before the file");
        self.claim_damaged_ending();
        let contents = &self.file.contents;
        let is_whole_wrong = !contents.whole.is_empty() && contents.whole != whole;
        // Only a text can have a rounded ending, since y-cruncher never rounds in a `.ycd` file.
        let rounded =
            matches!(self.file.format, Format::Text(_)) && !is_whole_wrong && self.is_rounded();
        let first_wrong = match &self.evidence {
            _ if is_whole_wrong => Some(self.wrong_whole(whole)?),
            Some(evidence) if !rounded => Some(self.wrong_fraction(evidence)?),
            _ => None,
        };
        if first_wrong.is_none() {
            self.summary.beyond_doubt()?;
            let right = whole.bytes().chain([b'.']).chain(self.opening.iter().copied());
            let shown = contents.first_digits.iter().flat_map(|digits| digits.bytes());
            if shown.zip(right).any(|(shown, right)| shown != right) {
                return Err(ReadError::YcdFirstDigits);
            }
        }
        let wrong = if rounded { 0 } else { self.wrong + u64::from(is_whole_wrong) };
        Ok(Verdict { summary: self.summary, wrong, first_wrong, rounded })
    }

    fn base(&self) -> Base {
        self.file.contents.base
    }

    /// Checks the text after the last digit too, if it is really more digits.
    fn claim_damaged_ending(&mut self) {
        let (next, sequel) = (self.summary.last + 1, std::mem::take(&mut self.summary.sequel));
        let pi = self.pi.from(next, LOOKAHEAD as usize / 2).to_vec();
        if goes_on_as(&sequel, &pi, self.base()) {
            let count = sequel.len().min(pi.len());
            self.compare(next, &sequel[..count], &pi[..count]);
            self.summary.last += count as u64;
            (self.summary.ending, self.summary.footer) = (None, None);
        }
    }

    fn is_rounded(&self) -> bool {
        let Some(ending) = &self.evidence else { return false };
        let (base, next) = (self.base().get(), self.summary.last + 1);
        let digit = |value| char::from_digit(value, base).map_or(0, |digit| digit as u8);
        // One half is 0.5 in base 10, and 0.111… in base 3.
        let mut half = vec![digit(base / 2); if base.is_multiple_of(2) { 1 } else { EVIDENCE }];
        half.push(0);
        let Some((&raised, carried)) =
            self.pi.from(ending.position, ending.digits.len()).split_first()
        else {
            return false;
        };
        ending.position + ending.digits.len() as u64 == next
            && self.pi.from(next, EVIDENCE) >= &half[..]
            && char::from(raised).to_digit(base).map(|it| digit(it + 1)) == Some(ending.digits[0])
            && carried.iter().all(|&it| it == digit(base - 1))
            && ending.digits[1..].iter().all(|&it| it == b'0')
    }

    fn wrong_whole(&self, whole: &str) -> Result<Mismatch> {
        let spot = self.file.locate(0)?;
        if let Some(doubt) = spot.doubt().filter(|_| self.evidence.is_some()) {
            return Err(doubt);
        }
        let (found, expected) = (self.file.contents.whole.clone(), whole.to_owned());
        Ok(Mismatch { position: 0, spot, before: String::new(), found, expected, lost: None })
    }

    fn wrong_fraction(&self, evidence: &Excerpt) -> Result<Mismatch> {
        let Excerpt { position, ref digits } = *evidence;
        let (spot, lost) = (self.file.locate(position)?, self.displacement(evidence));
        let pi = self.pi.from(position, digits.len());
        let legible: Vec<_> = digits.iter().zip(pi).filter(|&(&found, _)| found != STRAY).collect();
        let strays = digits.len() - legible.len();
        let wrong = legible.iter().filter(|(found, right)| found != right).count();
        let is_in_place =
            legible.len() >= digits_worth(9, self.base()) && 8 * wrong <= legible.len();
        let has_lost = lost.is_some_and(|lost| lost + strays as i64 > 0);
        // Marks that recur between right digits are separators of an unknown kind.
        let only_parts = strays > 2
            && legible.len() >= digits_worth(16, self.base())
            && legible.iter().map(|pair| pair.0).eq(&pi[..legible.len()])
            && digits.chunk_by(|a, b| (*a == STRAY) == (*b == STRAY)).count() > 4;
        let foreign = spot.foreign.clone().or_else(|| only_parts.then(|| spot.character.into()));
        if !is_in_place
            && !has_lost
            && let Some(doubt) = (Spot { foreign, ..spot.clone() }).doubt()
        {
            return Err(doubt);
        }
        let shown =
            |digits: &[u8]| digits.iter().take(CONTEXT + 1).map(|&it| char::from(it)).collect();
        let lead = (position - self.file.contents.first).min(CONTEXT as u64);
        let before = shown(self.pi.from(position - lead, lead as usize));
        Ok(Mismatch { position, spot, before, found: shown(digits), expected: shown(pi), lost })
    }

    /// How many digits were lost, if the last digits of the evidence occur elsewhere in π nearby.
    fn displacement(&self, evidence: &Excerpt) -> Option<i64> {
        let skipped = evidence.digits.len().checked_sub(digits_worth(40, self.base()))?;
        let found = memmem::find(&self.pi.digits, &evidence.digits[skipped..])?;
        let lost =
            (self.pi.position + found as u64) as i64 - (evidence.position as i64 + skipped as i64);
        (lost != 0).then_some(lost)
    }
}

/// Whether `sequel`, the text after a file's last digit, opens as the next digits of `pi` do, or
/// shares a longer stretch with them. It is then digits so damaged that they looked like prose.
pub fn goes_on_as(sequel: &[u8], pi: &[u8], base: Base) -> bool {
    let digits: Vec<_> = sequel.iter().copied().filter(|&it| it != STRAY).collect();
    let (opening, stretch) = (digits_worth(16, base), digits_worth(36, base));
    let first = sequel.iter().position(|&it| it != STRAY).unwrap_or_default();
    let opens_alike = |start: usize| {
        let legible = sequel[start..].iter().zip(pi).filter(|pair| *pair.0 != STRAY);
        legible.take_while(|(found, right)| found == right).count() >= opening
    };
    (first.saturating_sub(1)..=first).any(opens_alike)
        || digits.windows(stretch).any(|stretch| memmem::find(pi, stretch).is_some())
}
