//! The numbers at either end of a line that say how far the digits have come.
//!
//! A counter is checked like a digit, for what looks like one may be digits with a damaged
//! character before them. Files count in many ways, so each column of numbers is held against
//! every [`Rule`], and judged by the one that it breaks least.

use super::census::Census;
use crate::digits::Base;

/// Longer than any range of positions, however it is grouped.
const COUNTER_BYTES: usize = 64;
/// A column that obeys a rule for so many lines is a counter, whatever it does later.
const CONVINCING_LINES: u64 = 8;
/// The tallies of the two sides come first, and then those of a table's columns.
pub const FIRST_COLUMN: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// The first counter that does not fit the digits before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct WrongCounter {
    pub line: u64,
    pub says: u64,
}

/// How far the digits have come on one line. Counts start at the file's first digit.
#[derive(Clone, Copy)]
pub struct Reach {
    pub line: u64,
    /// Among the lines that hold digits, from 0.
    pub row: u64,
    pub before: u64,
    pub after: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Measure {
    Before,
    After,
    Row,
    Line,
}

/// A counter is its measure, less what the file does not count, plus an offset.
#[derive(Clone, Copy)]
struct Rule {
    measure: Measure,
    uncounted: u64,
    offset: u64,
}

impl Rule {
    fn gives(self, reach: Reach, says: u64) -> bool {
        let measured = match self.measure {
            Measure::Before => reach.before,
            Measure::After => reach.after,
            Measure::Row => reach.row,
            Measure::Line => reach.line,
        };
        measured.saturating_sub(self.uncounted).checked_add(self.offset) == Some(says)
    }

    fn counts_digits(self) -> bool {
        matches!(self.measure, Measure::Before | Measure::After)
    }
}

/// How one column has fared under one rule.
#[derive(Clone, Copy, Default)]
struct Record {
    fits: u64,
    misfits: u64,
    /// The first misfit, and the fits before it.
    first_wrong: Option<(WrongCounter, u64)>,
}

/// What the counters so far amount to.
#[derive(Clone, Copy, Default)]
pub struct Judgement {
    pub columns: usize,
    pub fits: u64,
    pub misfits: u64,
    pub wrong: Option<WrongCounter>,
    /// The first line of numbers that are marked as counters, but count in no known way.
    pub unknown: Option<u64>,
}

/// A line, parted into its digits and the counters on either [`Side`].
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub body: &'a str,
    pub counters: [Option<u64>; 2],
}

impl<'a> Parts<'a> {
    /// Takes off a counter that a mark sets apart: `50: …`, `[50] …`, `… : 50`, `… (50)`.
    fn marked(self, side: Side) -> Option<Self> {
        let (counter, body) = match side {
            Side::Left => self.body.split_once([':', '|', ')', ']', '>'])?,
            Side::Right => {
                self.body.rsplit_once([':', '|', '(', '[', '<']).map(|it| (it.1, it.0))?
            }
        };
        let mut parts = Self { body, ..self };
        parts.counters[side as usize] = Some(number(counter)?);
        let is_wordless =
            side == Side::Left || Census::of(body, Base::HEX).words == 0 || !body.contains(' ');
        (body.contains(char::is_alphanumeric) && is_wordless).then_some(parts)
    }
}

/// Reads `00050`, `1,000,000`, `[50]`, `50.0`, or the start of `51-100` or `51 to 100`.
pub fn number(text: &str) -> Option<u64> {
    let text = Some(text.trim()).filter(|text| text.len() <= COUNTER_BYTES)?;
    let is_trimming = |it: char| it.is_whitespace() || ",.:;_'\"`[]()<>".contains(it);
    let value = |text: &str| {
        let text = text.trim_matches(is_trimming);
        let text = text.strip_suffix(".0").unwrap_or(text);
        // A list is no number.
        text.split(',').skip(1).all(|it| it.len() > 1 && !it.starts_with(' ')).then_some(())?;
        let mut digits = text.chars().filter(|&it| !is_trimming(it) || it == ':').peekable();
        digits.peek()?;
        digits.try_fold(0u64, |sum, it| sum.checked_mul(10)?.checked_add(it.to_digit(10)?.into()))
    };
    match ["-", "–", "..", "…", "to"].iter().find_map(|mark| text.split_once(mark)) {
        Some((start, end)) => value(end).and(value(start)),
        None => value(text),
    }
}

/// The counters of one file.
pub struct Counters {
    rules: Vec<Rule>,
    /// For each column, a record for each rule.
    tallies: Vec<Vec<Record>>,
}

impl Counters {
    /// For digits that open with `whole` before the point, and go on from position `first`.
    pub fn new(whole: u64, first: u64) -> Self {
        let mut rules = Vec::new();
        for (uncounted, start) in [(0, 0), (whole, 0), (0, first - 1)] {
            let rule =
                |measure, past| Rule { measure, uncounted, offset: start.saturating_add(past) };
            // A b-file of the OEIS numbers the first binary digit 2.
            rules.extend([0, 1, 2].map(|past| rule(Measure::Before, past)));
            rules.push(rule(Measure::After, 0));
        }
        let rule = |measure, offset| Rule { measure, uncounted: 0, offset };
        rules.extend([rule(Measure::Row, 0), rule(Measure::Row, 1), rule(Measure::Line, 0)]);
        // After a `3.` on a line of its own, the first numbered line may be 0.
        rules.push(Rule { measure: Measure::Row, uncounted: 1, offset: 0 });
        Self { rules, tallies: Vec::new() }
    }

    /// Parts a line at its marks. `10: 50` has its counter on the `usual` side, unless only the
    /// other fits. `reach` says how far a body would take the digits.
    pub fn part<'a>(&self, body: &'a str, usual: Side, reach: impl Fn(&str) -> Reach) -> Parts<'a> {
        let line = Parts { body, counters: [None; 2] };
        let reading =
            |one, other| line.marked(one).map(|parts| parts.marked(other).unwrap_or(parts));
        let fits = |parts: &Parts| {
            let mut counters = parts.counters.iter().enumerate();
            counters
                .all(|(side, says)| says.is_none_or(|it| self.fits(side, it, reach(parts.body))))
        };
        let other = if usual == Side::Left { Side::Right } else { Side::Left };
        match reading(usual, other) {
            Some(parts) if fits(&parts) => parts,
            doubtful => {
                let other = reading(other, usual);
                other.filter(fits).or(doubtful).or(other).unwrap_or(line)
            }
        }
    }

    /// Whether `says` obeys a rule that the column has broken least.
    fn fits(&self, column: usize, says: u64, reach: Reach) -> bool {
        let misfits = |rule: usize| self.tallies.get(column).map_or(0, |it| it[rule].misfits);
        let least = (0..self.rules.len()).map(misfits).min();
        let mut rules = self.rules.iter().enumerate();
        rules.any(|(index, rule)| Some(misfits(index)) == least && rule.gives(reach, says))
    }

    /// Whether a number that nothing marks as a counter is the position, and too long for chance.
    pub fn is_position(&self, says: u64, reach: Reach) -> bool {
        says >= 10 && self.rules.iter().any(|rule| rule.counts_digits() && rule.gives(reach, says))
    }

    pub fn record(&mut self, column: usize, says: u64, reach: Reach) {
        if self.tallies.len() <= column {
            self.tallies.resize(column + 1, vec![Record::default(); self.rules.len()]);
        }
        for (record, rule) in self.tallies[column].iter_mut().zip(&self.rules) {
            if rule.gives(reach, says) {
                record.fits += 1;
            } else {
                record.misfits += 1;
                let wrong = WrongCounter { line: reach.line, says };
                record.first_wrong.get_or_insert((wrong, record.fits));
            }
        }
    }

    pub fn judge(&self) -> Judgement {
        let mut all = Judgement::default();
        for (column, records) in self.tallies.iter().enumerate() {
            // A lone `:1` at the right is more likely damaged digits than a line number.
            let may_apply = |(record, rule): &(&Record, &Rule)| {
                rule.counts_digits() || column != Side::Right as usize || record.fits > 1
            };
            let best = records.iter().zip(&self.rules).filter(may_apply).map(|pair| *pair.0);
            let streak = |record: &Record| record.first_wrong.map_or(record.fits, |it| it.1);
            let best = best.max_by_key(|record| (record.fits, streak(record))).unwrap_or_default();
            let wrong = best.first_wrong.map(|it| it.0);
            let is_marked = column < FIRST_COLUMN;
            if best.fits > best.misfits
                || streak(&best) >= CONVINCING_LINES
                || is_marked && best.misfits == 1
            {
                all.columns += usize::from(!is_marked);
                all.fits += best.fits;
                all.misfits += best.misfits;
                all.wrong = all.wrong.into_iter().chain(wrong).min_by_key(|it| it.line);
            } else if is_marked {
                all.misfits += best.misfits;
                all.unknown = all.unknown.or(wrong.map(|it| it.line));
            }
        }
        all
    }
}
