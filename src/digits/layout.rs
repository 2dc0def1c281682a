//! Laying digits out as text, in groups and lines, and reading that text back to check it.
//!
//! The text is an *opening* such as `3.`, the digits with separators between them, and a *closing*
//! line end. It is made a piece at a time, and is the same however the digits are cut.

use crate::error::{Result, Stage};

/// Which digits are printed, and what stands between them. None of the numbers may be zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    /// The first position to print. If it is given, the whole part and the point are left out.
    pub from: Option<u64>,
    /// How many digits stand between spaces. Groups start afresh on each line.
    pub group: Option<u64>,
    /// How many digits a line has.
    pub per_line: Option<u64>,
}

impl Layout {
    /// How many spaces and line ends stand between the first `digits` printed digits.
    pub fn separators_among(self, digits: u64) -> u64 {
        let Some(last) = digits.checked_sub(1) else { return 0 };
        let (line, group) = (self.line_length(), self.group_length());
        // A full line has a separator after each of its groups, of which the last may be short.
        last / line * line.div_ceil(group) + last % line / group
    }

    fn line_length(self) -> u64 {
        self.per_line.unwrap_or(u64::MAX)
    }

    fn group_length(self) -> u64 {
        self.group.unwrap_or(u64::MAX)
    }
}

/// A position in the text. A separator is written only when a digit follows it, so the text never
/// ends with one.
#[derive(Clone, Debug)]
pub struct Cursor {
    layout: Layout,
    whole: String,
    printed: u64,
    left_in_line: u64,
    left_in_group: u64,
}

/// A number of digits with nothing between them, and the separator that comes before them, if any.
struct DigitRun {
    separator: Option<u8>,
    digits: usize,
}

impl Cursor {
    pub fn new(layout: Layout, whole: &str) -> Self {
        let (left_in_line, left_in_group) = (layout.line_length(), layout.group_length());
        Self { layout, whole: whole.to_owned(), printed: 0, left_in_line, left_in_group }
    }

    /// Returns the text of the next `digits`, of which there must be at least one. It is made in
    /// `buffer`, unless nothing has to be added, in which case it is `digits` itself.
    pub fn lay_out<'a>(&mut self, digits: &'a mut [u8], buffer: &'a mut Vec<u8>) -> &'a mut [u8] {
        buffer.clear();
        buffer.extend(self.opening().bytes());
        let mut done = 0;
        while done < digits.len() {
            let run = self.advance(digits.len() - done);
            buffer.extend(run.separator);
            if buffer.is_empty() && run.digits == digits.len() {
                return digits;
            }
            buffer.extend_from_slice(&digits[done..][..run.digits]);
            done += run.digits;
        }
        buffer
    }

    /// What ends the text if no more digits follow. If none were printed, that includes the whole
    /// part.
    pub fn closing(&self) -> String {
        let is_whole_alone = self.printed == 0 && self.layout.from.is_none();
        format!("{}\n", if is_whole_alone { &self.whole } else { "" })
    }

    /// The whole part and the point, if they are to come before the next digit.
    fn opening(&self) -> String {
        match self.layout {
            _ if self.printed > 0 => String::new(),
            Layout { from: Some(_), .. } => String::new(),
            Layout { per_line: Some(_), .. } => format!("{}.\n", self.whole),
            Layout { per_line: None, .. } => format!("{}.", self.whole),
        }
    }

    /// Moves past the next run of digits, or past its first `most` digits if it is longer.
    #[inline]
    fn advance(&mut self, most: usize) -> DigitRun {
        let mut separator = None;
        if self.left_in_line == 0 {
            (separator, self.left_in_line) = (Some(b'\n'), self.layout.line_length());
            self.left_in_group = self.layout.group_length();
        } else if self.left_in_group == 0 {
            (separator, self.left_in_group) = (Some(b' '), self.layout.group_length());
        }
        let digits = self.left_in_line.min(self.left_in_group).min(most as u64);
        self.left_in_line -= digits;
        self.left_in_group -= digits;
        self.printed += digits;
        DigitRun { separator, digits: digits as usize }
    }
}

/// Reads text back. Every byte is either compared with what the layout puts there, or returned as a
/// digit for the caller to hash, so a damaged byte always shows.
#[derive(Clone, Debug)]
pub struct Proofreader {
    cursor: Cursor,
    /// The digits of one piece of text, gathered because the hash is slow on short runs.
    gathered: Vec<u8>,
}

impl Proofreader {
    pub fn new(layout: Layout, whole: &str) -> Self {
        Self { cursor: Cursor::new(layout, whole), gathered: Vec::new() }
    }

    /// The length of the text of the next `digits` digits.
    fn bytes_in(&self, digits: usize) -> usize {
        let Cursor { layout, printed, .. } = self.cursor;
        let separators =
            layout.separators_among(printed + digits as u64) - layout.separators_among(printed);
        self.cursor.opening().len() + digits + separators as usize
    }

    /// Returns the digits in `text`, which should be the text of the next `digits` digits. Fails if
    /// anything else in it is not as the layout has it.
    pub fn read(&mut self, text: &[u8], digits: usize) -> Result<&[u8]> {
        passes(text.len() == self.bytes_in(digits))?;
        let (opening, mut text) = text.split_at(self.cursor.opening().len());
        let mut is_intact = opening == self.cursor.opening().as_bytes();
        self.gathered.clear();
        while self.gathered.len() < digits {
            let run = self.cursor.advance(digits - self.gathered.len());
            if run.separator.is_some() {
                is_intact &= text.split_off_first() == run.separator.as_ref();
            }
            self.gathered.extend_from_slice(&text[..run.digits]);
            text = &text[run.digits..];
        }
        passes(is_intact).map(|()| &self.gathered[..])
    }

    /// Fails unless `text` is what should end the text here.
    pub fn read_closing(&self, text: &[u8]) -> Result<()> {
        passes(text == self.cursor.closing().as_bytes())
    }
}

/// Reports a failed check of the output unless `check` is true.
pub fn passes(check: bool) -> Result<()> {
    Stage::Output.confirm(check)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn random_case(random: &mut Rng) -> (Layout, Vec<u8>) {
        let mut number = |most| random.bool().then(|| random.u64(1..=most));
        let layout = Layout { from: number(1), group: number(12), per_line: number(30) };
        (layout, (0..random.usize(1..100)).map(|_| random.digit(16) as u8).collect())
    }

    fn lay_out_in_chunks(layout: Layout, digits: &[u8], chunk: usize) -> Vec<u8> {
        let (mut cursor, mut text) = (Cursor::new(layout, "3"), Vec::new());
        for digits in digits.to_vec().chunks_mut(chunk) {
            text.extend_from_slice(cursor.lay_out(digits, &mut Vec::new()));
        }
        text
    }

    #[test]
    fn the_text_is_the_same_however_the_digits_are_cut() {
        let mut random = Rng::with_seed(4);
        for _ in 0..3000 {
            let (layout, digits) = random_case(&mut random);
            let lines = digits.chunks(layout.line_length() as usize).map(|line| {
                line.chunks(layout.group_length() as usize).collect::<Vec<_>>().join(&b' ')
            });
            let body = lines.collect::<Vec<_>>().join(&b'\n');
            let opening = if layout.per_line.is_some() { "3.\n" } else { "3." };
            let opening = if layout.from.is_some() { "" } else { opening };
            let text = lay_out_in_chunks(layout, &digits, random.usize(1..40));
            assert_eq!(text, [opening.as_bytes(), &body].concat(), "{layout:?}");
        }
    }

    #[test]
    fn plain_digits_are_not_copied() {
        let (mut cursor, mut buffer) = (Cursor::new(Layout::default(), "3"), Vec::new());
        assert_eq!(cursor.lay_out(&mut [b'1'], &mut buffer), b"3.1");
        let mut digits = *b"4159";
        assert_eq!(digits.as_ptr(), cursor.lay_out(&mut digits, &mut buffer).as_ptr());
    }

    #[test]
    fn proofreading_passes_the_text_and_fails_every_flipped_bit() {
        let mut random = Rng::with_seed(5);
        for _ in 0..200 {
            let (layout, digits) = random_case(&mut random);
            let chunk = random.usize(1..40);
            let proofread = |mut text: &[u8]| {
                let (mut reader, mut read) = (Proofreader::new(layout, "3"), Vec::new());
                for digits in digits.chunks(chunk).map(<[u8]>::len) {
                    let text = text.split_off(..reader.bytes_in(digits)).unwrap();
                    read.extend_from_slice(reader.read(text, digits)?);
                }
                passes(read == digits)
            };
            let text = lay_out_in_chunks(layout, &digits, 7);
            assert_eq!(proofread(&text), Ok(()));
            for bit in 0..8 * text.len() {
                let mut damaged = text.clone();
                damaged[bit / 8] ^= 1 << (bit % 8);
                assert_eq!(
                    proofread(&damaged),
                    Err(crate::error::Error::FailedCheck { stage: Stage::Output })
                );
            }
        }
    }
}
