//! The numbers at either end of a line that say how far the digits have come.
//!
//! A counter is checked like a digit, for what looks like one may be digits with a damaged
//! character before them. Files count in many ways, so each side starts with every [`Rule`] and
//! keeps those that all its counters have obeyed.

/// Longer than any position, however it is grouped.
const COUNTER_BYTES: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    fn opposite(self) -> Self {
        if self == Self::Left { Self::Right } else { Self::Left }
    }
}

/// How to read the lines that could be parted in more than one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Counters, if any, are set apart by a mark, and `10: 50` has its counter on this side.
    Marked(Side),
    /// Every line has a counter on this side, set apart only by a gap.
    Bare(Side),
}

impl Style {
    /// The plainest first.
    pub const ALL: [Self; 4] = [
        Self::Marked(Side::Right),
        Self::Marked(Side::Left),
        Self::Bare(Side::Left),
        Self::Bare(Side::Right),
    ];

    pub fn is_bare(self) -> bool {
        matches!(self, Self::Bare(_))
    }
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

#[derive(Clone, Copy)]
enum Measure {
    Before,
    After,
    Row,
}

/// A counter is its measure, less the digits that the file does not count, plus an offset.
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
        };
        measured.saturating_sub(self.uncounted).checked_add(self.offset) == Some(says)
    }
}

/// A line, parted into its digits and the counters around them.
#[derive(Clone, Copy)]
struct Parts<'a> {
    body: &'a str,
    left: Option<u64>,
    right: Option<u64>,
}

impl<'a> Parts<'a> {
    fn whole(body: &'a str) -> Self {
        Self { body, left: None, right: None }
    }

    /// Takes off a counter that a mark sets apart: `50: …`, `[50] …`, `… : 50`, `… (50)`.
    fn marked(self, side: Side) -> Option<Self> {
        match side {
            Side::Left => self.body.split_once([':', '|', ')', ']']),
            Side::Right => self.body.rsplit_once([':', '|', '(', '[']),
        }
        .and_then(|halves| self.with_counter(side, halves))
    }

    /// Takes off a counter that is only a column: `50 …`, `50,…`.
    fn bare(self, side: Side) -> Option<Self> {
        let body = self.body.trim();
        let is_spaced = body.contains(char::is_whitespace);
        let is_gap =
            |it: char| if is_spaced { it.is_whitespace() } else { matches!(it, ',' | ';') };
        match side {
            Side::Left => body.split_once(is_gap),
            Side::Right => body.rsplit_once(is_gap),
        }
        .and_then(|halves| self.with_counter(side, halves))
    }

    fn with_counter(self, side: Side, (left, right): (&'a str, &'a str)) -> Option<Self> {
        let parts = match side {
            Side::Left if self.left.is_none() => {
                Self { body: right, left: Some(number(left)?), ..self }
            }
            Side::Right if self.right.is_none() => {
                Self { body: left, right: Some(number(right)?), ..self }
            }
            _ => return None,
        };
        parts.body.contains(char::is_alphanumeric).then_some(parts)
    }
}

/// Reads `00050`, `1,000,000`, `[50]` or the start of `51-100`.
fn number(text: &str) -> Option<u64> {
    let text = Some(text.trim()).filter(|text| text.len() <= COUNTER_BYTES)?;
    let is_trimming = |it: char| it.is_whitespace() || ",.;_'\"[]()".contains(it);
    let value = |text: &str| {
        let mut digits = text.chars().filter(|&it| !is_trimming(it)).peekable();
        digits.peek()?;
        digits.try_fold(0u64, |sum, it| sum.checked_mul(10)?.checked_add(it.to_digit(10)?.into()))
    };
    match text.split_once(['-', '–']) {
        Some((start, end)) => value(end).and(value(start)),
        None => value(text),
    }
}

/// The counters of one file.
pub struct Counters {
    style: Style,
    left: Vec<Rule>,
    right: Vec<Rule>,
    /// On the style's side.
    pub fitting: u64,
    pub misfitting: u64,
    pub first_wrong: Option<WrongCounter>,
}

impl Counters {
    /// For digits that open with `whole` before the point, and go on from position `first`.
    pub fn new(style: Style, whole: u64, first: u64) -> Self {
        let mut right = Vec::new();
        for (uncounted, start) in [(0, 0), (whole, 0), (0, first - 1)] {
            let rule =
                |measure, past| Rule { measure, uncounted, offset: start.saturating_add(past) };
            // A b-file of the OEIS numbers the first binary digit 2.
            right.extend([0, 1, 2].map(|past| rule(Measure::Before, past)));
            right.push(rule(Measure::After, 0));
        }
        let rows = [0, 1].map(|offset| Rule { measure: Measure::Row, uncounted: 0, offset });
        let left = [&right[..], &rows].concat();
        Self { style, left, right, fitting: 0, misfitting: 0, first_wrong: None }
    }

    /// Parts a line and checks its counters. `reach` says how far a body would take the digits.
    pub fn take<'a>(&mut self, line: &'a str, reach: impl Fn(&str) -> Reach) -> &'a str {
        let line = Parts::whole(line);
        let (line, usual) = match self.style {
            Style::Marked(side) => (line, side),
            Style::Bare(side) => (line.bare(side).unwrap_or(line), side.opposite()),
        };
        let reading = |side: Side| {
            line.marked(side).map(|parts| parts.marked(side.opposite()).unwrap_or(parts))
        };
        let fits = |parts: &Parts| self.misfit(parts, reach(parts.body)).is_none();
        let parts = match reading(usual) {
            Some(parts) if fits(&parts) => parts,
            doubtful => {
                let other = reading(usual.opposite());
                other.filter(fits).or(doubtful).or(other).unwrap_or(line)
            }
        };
        if parts.left.or(parts.right).is_some() {
            self.record(&parts, reach(parts.body));
        }
        parts.body
    }

    fn misfit(&self, parts: &Parts, reach: Reach) -> Option<u64> {
        let breaks = |rules: &[Rule], says| !rules.iter().any(|rule| rule.gives(reach, says));
        let left = parts.left.filter(|&says| breaks(&self.left, says));
        left.or(parts.right.filter(|&says| breaks(&self.right, says)))
    }

    fn record(&mut self, parts: &Parts, reach: Reach) {
        if let Some(says) = self.misfit(parts, reach) {
            self.misfitting += 1;
            self.first_wrong.get_or_insert(WrongCounter { line: reach.line, says });
            return;
        }
        let (Style::Marked(side) | Style::Bare(side)) = self.style;
        let expected = if side == Side::Left { parts.left } else { parts.right };
        self.fitting += u64::from(expected.is_some());
        for (rules, counter) in [(&mut self.left, parts.left), (&mut self.right, parts.right)] {
            rules.retain(|rule| counter.is_none_or(|says| rule.gives(reach, says)));
        }
    }
}
