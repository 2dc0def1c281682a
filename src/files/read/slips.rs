//! Places where a file's layout suggests that digits were lost or added, and which of them count.

/// Text between digits that shows or stands for missing ones.
const GAP_MARKS: [&str; 12] =
    ["...", ". .", "…", "omitted", "skipped", "null", "None", "NaN", "\"\"", ",,", ", ,", ";;"];
/// If π shows so many slips of a kind to be harmless, they are the file's habit, and later ones
/// tell nothing. So no more are kept.
const SLIPS_OF_A_KIND: usize = 100;
/// A file that closes so many lists has a list for each row, and not a second array after its own.
const ROW_LISTS: usize = 3;
/// A multiple of this position may end a block of digits, after which any layout may start anew.
pub const BLOCK_DIGITS: u64 = 1000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SlipKind {
    #[default]
    OddGroup,
    OddRow,
    /// Text that shows or stands for missing digits.
    GapMark,
    /// Two tabs in a row, or a blank line in a single column.
    EmptyCell,
    /// A closing bracket with no comma after it.
    ListEnd,
    /// Digits before the place where the layout starts.
    Heading,
}

/// The positions from a slip on are a guess, unless π shows that the digits are in place.
#[derive(Clone, Copy, Debug)]
pub struct Slip {
    pub kind: SlipKind,
    pub line: u64,
    /// The last position before it.
    pub after: u64,
    /// The position of the last digit in it, if it has any, and otherwise the same as `after`.
    pub end: u64,
}

impl SlipKind {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::OddGroup => {
                "a run of digits is not as long as the others, as when zeros are lost"
            }
            Self::OddRow => "the line does not have as many digits as the others",
            Self::GapMark => "an ellipsis or an empty value stands among the digits",
            Self::EmptyCell => "a cell among the digits is empty",
            Self::ListEnd => "a list ends there, and the digits after it may be another's",
            Self::Heading => "digits stand there that do not join those further down",
        }
    }
}

/// The first slips of each kind, in the file's order.
#[derive(Clone, Debug, Default)]
pub struct Slips([Vec<Slip>; SlipKind::Heading as usize + 1]);

impl Slips {
    pub fn push(&mut self, slip: Slip) {
        let alike = &mut self.0[slip.kind as usize];
        if alike.len() < SLIPS_OF_A_KIND && alike.last().is_none_or(|it| it.after < slip.after) {
            alike.push(slip);
        }
    }

    /// Adds a slip that has no digits in it.
    pub fn mark(&mut self, kind: SlipKind, line: u64, after: u64) {
        self.push(Slip { kind, line, after, end: after });
    }

    /// Looks for signs of missing digits in `text`, which follows the digit at position `after`.
    pub fn look_in(&mut self, text: &str, after: u64, line: u64) {
        if text.trim().len() > 1 && GAP_MARKS.iter().any(|mark| text.contains(mark)) {
            self.mark(SlipKind::GapMark, line, after);
        } else if text.contains("\t\t") {
            self.mark(SlipKind::EmptyCell, line, after);
        }
    }

    /// As [`Self::look_in`], for text after the last digit of a row. A list may end there, and
    /// empty cells are a spreadsheet's padding.
    pub fn look_after_row(&mut self, text: &str, after: u64, line: u64) {
        self.look_in(text.trim().trim_end_matches([',', ';', ' ']), after, line);
        if text.trim_start_matches([' ', '"']).starts_with([']', '}']) && !text.contains(',') {
            self.mark(SlipKind::ListEnd, line, after);
        }
    }

    /// Those that are not part of the file's pattern.
    pub fn irregular(&self) -> impl Iterator<Item = Slip> {
        self.0.iter().flat_map(|alike| {
            let steps = Vec::from_iter(alike.windows(2).map(|pair| pair[1].after - pair[0].after));
            let usual = majority(&steps);
            let is_regular = move |index: usize, slip: &Slip| match slip.kind {
                SlipKind::ListEnd => alike.len() >= ROW_LISTS,
                SlipKind::EmptyCell => {
                    let mut beside = steps.iter().take(index + 1).skip(index.saturating_sub(1));
                    beside.any(|&it| Some(it) == usual) || slip.after.is_multiple_of(BLOCK_DIGITS)
                }
                _ => false,
            };
            alike.iter().enumerate().filter(move |it| !is_regular(it.0, it.1)).map(|it| *it.1)
        })
    }
}

/// The value that most of `values` have, if at least two do.
pub fn majority(values: &[u64]) -> Option<u64> {
    let count = |value| values.iter().filter(|&it| it == value).count();
    values.iter().find(|&value| count(value) > (values.len() / 2).max(1)).copied()
}
