//! Notices where a file breaks its own pattern of groups and rows, as lost or added digits make it.

use super::shape::Shape;
use crate::files::read::slips::{BLOCK_DIGITS, Slip, SlipKind, Slips, majority};

const SAMPLE_WIDTHS: usize = 256;
/// Rows of one group, of no more digits than this, may be a column of a spreadsheet.
const CELL_DIGITS: u64 = 20;

#[derive(Default)]
pub struct Rhythm {
    pub groups: Beat,
    pub rows: Beat,
    pub slips: Slips,
}

/// The widths of a file's groups, or of its rows.
#[derive(Default)]
pub struct Beat {
    kind: SlipKind,
    /// The usual width. While there is none, the widths that come are sampled.
    width: Option<u64>,
    sample: Vec<u64>,
    /// Whether the first three samples decide the width, since the trial saw too few.
    learns: bool,
    /// The position at which the last one ended. The one that holds the whole part is not measured.
    pub end: Option<u64>,
    /// Those of other widths since the last usual one. They are a slip only once a usual one
    /// follows, for they may be the file's last, or the halves of one that a stray space has split.
    pub odd: Option<Slip>,
}

impl Beat {
    fn ends_at(&mut self, end: u64, line: u64, slips: &mut Slips) {
        let Some(start) = self.end.replace(end).filter(|&start| start < end) else { return };
        let Some(width) = self.width else {
            self.sample.extend((self.sample.len() < SAMPLE_WIDTHS).then_some(end - start));
            return self.width = self.sample.get(..3).filter(|_| self.learns).and_then(majority);
        };
        if end - start == width {
            return self.odd.take().into_iter().for_each(|slip| slips.push(slip));
        }
        let odd = self.odd.get_or_insert(Slip { kind: self.kind, line, after: start, end });
        odd.end = end;
        // Widths of one or two add up too easily by chance.
        let adds_up = (end - odd.after).is_multiple_of(width) || end.is_multiple_of(BLOCK_DIGITS);
        self.odd.take_if(|_| adds_up && width > 2);
    }
}

impl Rhythm {
    /// For a new reading of a file, with the widths that were usual in this one.
    pub fn restarted(&self, shape: Shape) -> Self {
        let (row, mut group) = (majority(&self.rows.sample), majority(&self.groups.sample));
        let are_rows_alike = self.rows.sample.iter().rev().skip(1).all(|&it| Some(it) == row);
        // Rows of 64 digits in groups of 10 all end in a short group.
        group.take_if(|group| are_rows_alike && row.is_some_and(|row| !row.is_multiple_of(*group)));
        let end = (shape.whole == 0).then_some(shape.first - 1);
        let beat = |kind, width| Beat { kind, width, end, ..Beat::default() };
        let rows = Beat { learns: self.rows.sample.len() < 2, ..beat(SlipKind::OddRow, row) };
        Self { groups: beat(SlipKind::OddGroup, group), rows, slips: self.slips.clone() }
    }

    pub fn ends_group(&mut self, after: u64, line: u64) {
        self.groups.ends_at(after, line, &mut self.slips);
    }

    pub fn ends_line(&mut self, is_blank: bool, after: u64, line: u64) {
        let is_column = self.rows.width.is_some_and(|it| it <= CELL_DIGITS);
        if is_blank && is_column && self.rows.width == self.groups.width {
            self.slips.mark(SlipKind::EmptyCell, line, after);
        }
        self.rows.ends_at(after, line, &mut self.slips);
    }

    /// Odd widths at the very end count if they are more than one last group or row.
    pub fn finish(mut self) -> Slips {
        let too_long = |it: Beat| it.odd.filter(|odd| Some(odd.end - odd.after) > it.width);
        [self.groups, self.rows].into_iter().flat_map(too_long).for_each(|it| self.slips.push(it));
        self.slips
    }
}
