//! The numbers at either end of a line that say how far the digits have come.
//!
//! A counter is checked like a digit, for what looks like one may be digits with a damaged
//! character before them. Files count in many ways, so each column of numbers is held against
//! every [`Rule`], and judged by the one that it breaks least.

use super::census::Census;
use crate::digits::Base;
use crate::files::read::contents::{Doubt, WrongCounter};

/// The most bytes in a counter. That is more than any range of positions takes, however grouped.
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

/// How far the digits have come on one line. Counts start at the file's first digit.
#[derive(Clone, Copy)]
pub struct Reach {
    pub line: u64,
    /// The line's index among the lines that hold digits, from 0.
    pub row: u64,
    pub before: u64,
    pub after: u64,
}

/// One way to count: the counter says `measure − uncounted + offset`.
#[derive(Clone, Copy)]
struct Rule {
    measure: fn(Reach) -> u64,
    uncounted: u64,
    offset: u64,
    /// Whether it measures digits, and not lines.
    counts_digits: bool,
}

impl Rule {
    fn gives(self, reach: Reach, says: u64) -> bool {
        (self.measure)(reach).saturating_sub(self.uncounted).checked_add(self.offset) == Some(says)
    }
}

/// How one column has fared under one rule.
#[derive(Clone, Copy, Default)]
pub struct Record {
    fits: u64,
    misfits: u64,
    /// The first misfit, and the fits before it.
    first_wrong: Option<(WrongCounter, u64)>,
}

/// What the counters so far amount to.
#[derive(Clone, Copy, Default)]
pub struct Judgement {
    pub columns: u32,
    pub fits: u64,
    pub misfits: u64,
    pub wrong: Option<WrongCounter>,
    /// The first line of numbers that are marked as counters, but count in no known way.
    pub unknown: Option<Doubt>,
}

/// A line, parted into its digits and the counters on either [`Side`].
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub body: &'a str,
    pub counters: [Option<u64>; 2],
}

impl<'a> Parts<'a> {
    /// Parts a line at its marks. One that could be read either way, as `10: 50` can, has its
    /// counter on the `usual` side.
    pub fn of(body: &'a str, usual: Side) -> Self {
        let other = if usual == Side::Left { Side::Right } else { Side::Left };
        let line = Self { body, counters: [None; 2] };
        [usual, other].into_iter().fold(line, |parts, side| parts.marked(side).unwrap_or(parts))
    }

    /// Takes off a counter that a mark sets apart: `50: …`, `[50] …`, `… : 50`, `… (50)`.
    fn marked(self, side: Side) -> Option<Self> {
        let (body, counter) = match side {
            Side::Left => self.body.split_once([':', '|', ')', ']', '>']).map(|(a, b)| (b, a))?,
            Side::Right => self.body.rsplit_once([':', '|', '(', '[', '<'])?,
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
    pub tallies: Vec<Vec<Record>>,
}

impl Counters {
    /// For digits that open with `whole` before the point, and go on from position `first`.
    pub fn new(whole: u64, first: u64) -> Self {
        let mut rules = Vec::new();
        for (uncounted, offset) in [(0, 0), (whole, 0), (0, first - 1)] {
            let rule = Rule { measure: |it| it.before, uncounted, offset, counts_digits: true };
            // A b-file of the OEIS numbers the first binary digit 2.
            rules
                .extend([0, 1, 2].map(|more| Rule { offset: offset.saturating_add(more), ..rule }));
            rules.push(Rule { measure: |it| it.after, ..rule });
        }
        let row = Rule { measure: |it| it.row, uncounted: 0, offset: 0, counts_digits: false };
        rules.extend([row, Rule { offset: 1, ..row }, Rule { measure: |it| it.line, ..row }]);
        // After a `3.` on a line of its own, the first numbered line may be 0.
        rules.push(Rule { uncounted: 1, ..row });
        Self { rules, tallies: Vec::new() }
    }

    /// The left if it has had more counters so far than the right, and otherwise `default`.
    pub fn usual_side(&self, default: Side) -> Side {
        let count = |at: usize| self.tallies.get(at).map_or(0, |it| it[0].fits + it[0].misfits);
        if count(Side::Left as usize) > count(Side::Right as usize) { Side::Left } else { default }
    }

    /// Whether a number that nothing marks as a counter is the position, and too long for chance.
    pub fn is_position(&self, says: u64, reach: Reach) -> bool {
        says >= 10 && self.rules.iter().any(|rule| rule.counts_digits && rule.gives(reach, says))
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
                rule.counts_digits || column != Side::Right as usize || record.fits > 1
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
                all.columns += u32::from(!is_marked);
                all.fits += best.fits;
                all.misfits += best.misfits;
                all.wrong = all.wrong.into_iter().chain(wrong).min_by_key(|it| it.line);
            } else if is_marked {
                all.misfits += best.misfits;
                let why = "the number beside the digits is no known counter";
                all.unknown = all.unknown.or(wrong.map(|it| Doubt { line: it.line, why }));
            }
        }
        all
    }
}
