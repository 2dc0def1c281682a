//! Notices where a file breaks its own pattern of groups and rows, as lost or added digits make it.

use super::shape::Shape;
use crate::files::read::contents::{Doubt, Slip};

/// Text between digits that shows or stands for missing ones.
const GAP_MARKS: [&str; 12] =
    ["...", ". .", "…", "omitted", "skipped", "null", "None", "NaN", "\"\"", ",,", ", ,", ";;"];
/// If π shows so many slips of a kind to be harmless, they are the file's habit, and later ones
/// tell nothing. So no more are reported.
const SLIPS_OF_A_KIND: usize = 3;
const SAMPLE_WIDTHS: usize = 256;
/// A short row or group that ends at a multiple of this position ends a block, and lacks nothing.
const BLOCK_DIGITS: u64 = 1000;

#[derive(Default)]
pub struct Rhythm {
    pub groups: Beat,
    pub rows: Beat,
    /// The slips that are not a matter of widths.
    pub gaps: Vec<Slip>,
}

/// The widths of a file's groups, or of its rows.
#[derive(Default)]
pub struct Beat {
    why: &'static str,
    /// The usual width. While there is none, the widths that come are sampled.
    width: Option<u64>,
    sample: Vec<u64>,
    /// The position at which the last one ended. The one that holds the whole part is not measured.
    pub end: Option<u64>,
    /// Those of other widths since the last usual one. They are a slip only once a usual one
    /// follows, for they may be the file's last, or the halves of one that a stray space has split.
    pub odd: Option<Slip>,
    pub slips: Vec<Slip>,
}

impl Beat {
    pub fn ends_at(&mut self, end: u64, line: u64) {
        let Some(start) = self.end.replace(end).filter(|&start| start < end) else { return };
        let Some(width) = self.width else {
            return self.sample.extend((self.sample.len() < SAMPLE_WIDTHS).then_some(end - start));
        };
        if end - start == width {
            return self
                .slips
                .extend(self.odd.take().filter(|_| self.slips.len() < SLIPS_OF_A_KIND));
        }
        let doubt = Doubt { line, why: self.why };
        let odd = self.odd.get_or_insert(Slip { doubt, after: start, end });
        odd.end = end;
        // Widths of one or two add up too easily by chance.
        let adds_up = (end - odd.after).is_multiple_of(width) || end.is_multiple_of(BLOCK_DIGITS);
        self.odd.take_if(|_| adds_up && width > 2);
    }
}

/// The value that most of `values` have, if at least two do.
pub fn majority(values: &[u64]) -> Option<u64> {
    let count = |value| values.iter().filter(|&it| it == value).count();
    values.iter().find(|&value| count(value) > (values.len() / 2).max(1)).copied()
}

impl Rhythm {
    /// For a new reading of a file, with the widths that were usual in this one.
    pub fn restarted(&self, shape: Shape) -> Self {
        let (row, mut group) = (majority(&self.rows.sample), majority(&self.groups.sample));
        let are_rows_alike = self.rows.sample.iter().rev().skip(1).all(|&it| Some(it) == row);
        // Rows of 64 digits in groups of 10 all end in a short group.
        group.take_if(|group| are_rows_alike && row.is_some_and(|row| !row.is_multiple_of(*group)));
        let end = (shape.whole == 0).then_some(shape.first - 1);
        let beat = |width, why| Beat { width, why, end, ..Beat::default() };
        let groups = beat(group, "a group is not as long as the others, as when zeros are lost");
        let rows = beat(row, "the line does not have as many digits as the others");
        Self { groups, rows, gaps: self.gaps.clone() }
    }

    /// Looks for signs of missing digits in `text`, which follows the digit at position `after`.
    pub fn passes_over(&mut self, text: &str, after: u64, line: u64) {
        let has_room = self.gaps.len() < SLIPS_OF_A_KIND && text.trim().len() > 1;
        if has_room && GAP_MARKS.iter().any(|mark| text.contains(mark)) {
            let why = "an ellipsis or an empty value stands among the digits";
            self.gaps.push(Slip { doubt: Doubt { line, why }, after, end: after });
        }
    }
}
