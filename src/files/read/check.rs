//! Compares a file's digits with π's.

use memchr::memmem;

use super::{DigitFile, Digits, Format, ReadError, Run, Spot, WrongCounter, digits_worth};

/// The digits past a file's last that a check needs, to judge its ending and find dropped lines.
pub const LOOKAHEAD: u64 = 1024;
/// The digits shown on either side of a wrong one.
const CONTEXT: usize = 10;
/// The digits kept from the first wrong one on: more than any carry of a rounding has crossed.
const EVIDENCE: usize = 128;

#[derive(Clone, Debug, Default)]
pub struct Verdict {
    /// How many digits differ. A wrong whole part counts once.
    pub wrong: u64,
    pub first_wrong: Option<Mismatch>,
    /// Whether the digits differ only in being correctly rounded, which is not counted as wrong.
    pub rounded: bool,
    pub wrong_counter: Option<WrongCounter>,
}

impl Verdict {
    pub fn ok(&self) -> bool {
        self.wrong == 0 && self.wrong_counter.is_none()
    }
}

#[derive(Clone, Debug)]
pub struct Mismatch {
    /// 0 for the whole part.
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

/// `pi` must reach the file's last position, and should go [`LOOKAHEAD`] digits further.
pub fn check(file: &mut DigitFile, pi: &Digits) -> Result<Verdict, ReadError> {
    if let Format::Text(text) = &mut file.format {
        let sequel = &pi.fraction[file.contents.last() as usize..];
        text.claim_damaged_last_line(sequel, &mut file.contents);
    }
    let first = file.contents.first as usize - 1;
    let mut tally = Tally { pi, first, next: first, wrong: 0, whole: None, fraction: None };
    let wrong_counter = file.scan(|run| tally.add(run))?;
    // y-cruncher never rounds.
    if matches!(file.format, Format::Text(_)) && tally.is_rounded() {
        return Ok(Verdict { rounded: true, wrong_counter, ..Verdict::default() });
    }
    let wrong_whole = tally.wrong_whole();
    Ok(Verdict {
        wrong: tally.wrong + u64::from(wrong_whole.is_some()),
        first_wrong: wrong_whole.or_else(|| tally.wrong_fraction()),
        rounded: false,
        wrong_counter,
    })
}

/// Some of the file's digits, and where they start.
struct Excerpt {
    /// Into π's digits after the point.
    index: usize,
    spot: Spot,
    digits: Vec<u8>,
}

struct Tally<'a> {
    pi: &'a Digits,
    /// Indexes into `pi.fraction`: of the file's first digit, and of its next.
    first: usize,
    next: usize,
    /// After the point.
    wrong: u64,
    whole: Option<Excerpt>,
    /// From the first wrong digit on.
    fraction: Option<Excerpt>,
}

impl Tally<'_> {
    fn add(&mut self, run: &Run) {
        let excerpt = |index, at| Excerpt { index, spot: (run.locate)(at), digits: Vec::new() };
        if !run.whole.is_empty() {
            self.whole.get_or_insert_with(|| excerpt(0, 0)).digits.extend(run.whole);
        }
        let expected = self.pi_from(self.next, run.fraction.len());
        let mut unseen = run.fraction;
        if run.fraction != expected {
            let same = || run.fraction.iter().zip(expected).map(|(found, right)| found == right);
            let wrong = run.fraction.len() - same().filter(|&same| same).count();
            if self.fraction.is_none() {
                let at = same().take_while(|&same| same).count();
                self.fraction = Some(excerpt(self.next + at, run.whole.len() + at));
                unseen = &unseen[at..];
            }
            self.wrong += wrong as u64;
        }
        if let Some(Excerpt { digits, .. }) = &mut self.fraction {
            digits.extend(unseen.iter().take(EVIDENCE - digits.len()));
        }
        self.next += run.fraction.len();
    }

    /// As many of the digits asked for as were computed.
    fn pi_from(&self, index: usize, count: usize) -> &[u8] {
        let rest = self.pi.fraction.get(index..).unwrap_or_default();
        &rest[..count.min(rest.len())]
    }

    fn is_rounded(&self) -> bool {
        let Some(ending) = &self.fraction else { return false };
        let base = self.pi.base.get();
        let digit = |value| char::from_digit(value, base).map_or(0, |digit| digit as u8);
        // One half is 0.5 in base 10, and 0.111… in base 3.
        let mut half = vec![digit(base / 2); if base.is_multiple_of(2) { 1 } else { EVIDENCE }];
        half.push(0);
        if self.wrong_whole().is_some() || self.pi_from(self.next, EVIDENCE) < &half[..] {
            return false;
        }
        let truncated = self.pi_from(self.first, self.next - self.first);
        let carried = truncated.iter().rev().take_while(|&&last| last == digit(base - 1)).count();
        let raised = truncated.iter().rev().nth(carried);
        let raised =
            raised.and_then(|&last| char::from(last).to_digit(base)).map(|it| digit(it + 1));
        let rounded: Vec<u8> = raised.into_iter().chain(vec![b'0'; carried]).collect();
        ending.index + rounded.len() == self.next && ending.digits == rounded
    }

    fn wrong_whole(&self) -> Option<Mismatch> {
        let whole = self.whole.as_ref().filter(|it| it.digits != self.pi.whole.as_bytes())?;
        Some(Mismatch {
            position: 0,
            spot: whole.spot,
            before: String::new(),
            found: shown(&whole.digits),
            expected: self.pi.whole.clone(),
            lost: None,
        })
    }

    fn wrong_fraction(&self) -> Option<Mismatch> {
        let excerpt @ Excerpt { index, spot, digits } = self.fraction.as_ref()?;
        let lead = CONTEXT.min(index - self.first);
        Some(Mismatch {
            position: *index as u64 + 1,
            spot: *spot,
            before: shown(self.pi_from(index - lead, lead)),
            found: shown(digits),
            expected: shown(self.pi_from(*index, digits.len())),
            lost: self.displacement(excerpt),
        })
    }

    /// Looks for the end of the excerpt among π's digits nearby.
    fn displacement(&self, excerpt: &Excerpt) -> Option<i64> {
        let skipped = excerpt.digits.len().checked_sub(digits_worth(40, self.pi.base))?;
        let (index, reach) = (excerpt.index + skipped, 64 * LOOKAHEAD as usize);
        let start = index.saturating_sub(reach);
        let found = memmem::find(self.pi_from(start, 2 * reach), &excerpt.digits[skipped..])?;
        Some((start + found) as i64 - index as i64).filter(|&lost| lost != 0)
    }
}

fn shown(digits: &[u8]) -> String {
    digits.iter().take(CONTEXT + 1).map(|&digit| char::from(digit)).collect()
}
