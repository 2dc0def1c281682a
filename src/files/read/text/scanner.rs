//! Takes the digits from lines of a known shape.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;

use super::super::{AsideKind, Base, Place, STRAY, Spot, Summary};
use super::census::Census;
use super::columns::Columns;
use super::comments::{Comments, is_divider};
use super::counters::{Counters, FIRST_COLUMN, Parts, Reach, Side, number};
use super::encoding::characters;
use super::foreign::is_foreign;
use super::lines::Piece;
use super::literals::Literals;
use super::number::{Number, Symbols, are_all_digits, is_separator, meaning};
use super::shape::{Frame, Shape};
use super::tape::{HeldText, Tape};

/// How much foreign text a refusal quotes.
const QUOTED_CHARACTERS: usize = 24;

pub struct Scanner {
    shape: Shape,
    pub tape: Tape,
    pub counters: Counters,
    /// Whether a number after a wide gap is a counter if it fits. A table has one on every line.
    pub allows_bare_counters: bool,
    /// The lines of a table that were rows.
    pub table_rows: u64,
    rows: u64,
    row_digits: usize,
    number: Number,
    comments: Comments,
    literals: Option<Literals>,
    /// What each byte stands for: a digit, [`STRAY`], or 0 for a separator.
    meanings: OnceCell<[u8; 256]>,
    scratch: Symbols,
}

/// A piece, as characters.
#[derive(Clone, Copy)]
struct Line<'a> {
    piece: Piece<'a>,
    text: &'a str,
}

impl Line<'_> {
    fn spot(self, offset: usize, foreign: Option<usize>) -> Spot {
        let (before, rest) = self.text.split_at(offset);
        let column = self.piece.column + before.chars().count() as u64 + 1;
        let start =
            before.trim_end_matches(char::is_alphanumeric).len().max(offset.saturating_sub(8));
        let quote = |end| self.text.get(start..end).unwrap_or(rest).trim_end().chars();
        Spot {
            place: Place::Text { line: self.piece.line, column },
            character: rest.chars().next().unwrap_or_default(),
            foreign: foreign.map(|end| quote(end).take(QUOTED_CHARACTERS).collect()),
        }
    }

    fn range_of(self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + part.len()
    }
}

impl Scanner {
    pub fn new(shape: Shape) -> Self {
        let Shape { base, notation, whole, .. } = shape;
        let delimiter = if let Frame::Table(it) = shape.frame { Some(it.delimiter) } else { None };
        Self {
            shape,
            tape: Tape { line: shape.first_line, ..Tape::default() },
            counters: Counters::new(whole, shape.first),
            allows_bare_counters: true,
            table_rows: 0,
            rows: 0,
            row_digits: 0,
            number: Number {
                base,
                notation,
                whole,
                delimiter,
                point: None,
                has_exponent: false,
                word_width: 0,
                is_code: false,
                closer: None,
            },
            comments: Comments::default(),
            literals: None,
            meanings: OnceCell::new(),
            scratch: Symbols::default(),
        }
    }

    pub fn read(&mut self, piece: Piece) {
        let before = self.tape.length;
        let is_first = piece.line == self.shape.first_line && piece.column == 0;
        if is_first || !self.read_simply(piece) {
            let text = characters(piece.bytes);
            let start = if is_first { self.read_label(&text) } else { 0 };
            self.parse(Line { piece, text: &text }, start, is_first);
        }
        if self.tape.length > before {
            self.row_digits = (self.tape.length - before) as usize;
            self.rows += u64::from(piece.ends_line);
        }
    }

    /// The quick way, without a branch, for ASCII digits and separators. False if there is more.
    fn read_simply(&mut self, piece: Piece) -> bool {
        let is_inside = match self.shape.frame {
            Frame::Lines(_) => true,
            Frame::Table(_) => false,
            Frame::Literals(_) => self.literals.as_ref().is_some_and(Literals::is_open),
        };
        let horizon = self.tape.length + (self.tape.held.symbols.len() + piece.bytes.len()) as u64;
        if !is_inside || self.comments.is_open() || self.tape.sought.is_some_and(|it| it < horizon)
        {
            return false;
        }
        let nowhere = |_| unreachable!("what is sought lies further on");
        if are_all_digits(piece.bytes, self.shape.base) {
            self.tape.take(piece.bytes, piece.line, nowhere);
            return true;
        }
        let simple = |byte: usize| match byte as u8 {
            // A backtick may start a precision.
            b'`' | 0x80.. => STRAY,
            byte => meaning(byte.into(), self.shape.base).unwrap_or(0),
        };
        let meanings = self.meanings.get_or_init(|| std::array::from_fn(simple));
        let buffer = &mut self.scratch.symbols;
        buffer.resize(piece.bytes.len(), 0);
        let (mut count, mut has_more) = (0, self.literals.is_some());
        for &byte in piece.bytes {
            let meaning = meanings[usize::from(byte)];
            buffer[count] = meaning;
            count += usize::from(meaning != 0);
            has_more |= meaning == STRAY;
        }
        let last = piece.bytes.trim_ascii();
        let gap = &last[..last.iter().rposition(u8::is_ascii_whitespace).map_or(0, |at| at + 1)];
        if has_more || gap.ends_with(b"  ") || gap.ends_with(b"\t") {
            return false;
        }
        self.tape.take(&buffer[..count], piece.line, nowhere);
        true
    }

    /// Returns where the digits start.
    fn read_label(&mut self, text: &str) -> usize {
        let label = text.get(..self.shape.label).unwrap_or_default();
        let words = Census::of(label, Base::DECIMAL).words;
        self.number.is_code = words >= 2 && label.contains(['=', '#'])
            || label.contains(['=', '(']) && text.contains([';', ')', '_']);
        self.number.closer =
            label.chars().find(|it| "$*|".contains(*it)).or(label.contains(":=").then_some(':'));
        if let Frame::Literals(quote) = self.shape.frame {
            self.literals = Some(Literals::new(quote, self.shape.base, label));
        }
        label.len()
    }

    fn parse(&mut self, line: Line, start: usize, is_first: bool) {
        let comments = self.comments.find(line.text, start);
        let mut code = Cow::Borrowed(line.text);
        for comment in &comments {
            code.to_mut().replace_range(comment.clone(), &" ".repeat(comment.len()));
        }
        if let Some(mut literals) = self.literals.take() {
            self.parse_literals(line, &code, start, &mut literals);
            self.literals = Some(literals);
        } else {
            let end =
                if comments.is_empty() { code.len() } else { code.trim_end().len().max(start) };
            self.parse_row(line, &code, start..end, is_first);
        }
        for comment in comments {
            self.hold(line, line.text, comment, Some(AsideKind::Comment));
        }
    }

    fn parse_literals(
        &mut self,
        line: Line,
        code: &str,
        mut start: usize,
        literals: &mut Literals,
    ) {
        loop {
            let was_open = literals.is_open() || start > 0 && self.tape.length == 0;
            let literal = literals.next(code, start);
            let outside = start..literal.as_ref().map_or(code.len(), |it| it.start);
            // Another long number between ours may be a part of them that was not recognised.
            let longest =
                code[outside.clone()].split(|it: char| !it.is_ascii_digit()).map(str::len).max();
            let kind = (longest < Some(16)).then_some(AsideKind::Code);
            if !was_open {
                self.hold(line, code, outside, kind);
            }
            let Some(literal) = literal else { return };
            start = literals.past(code, literal.end);
            let mut number = self.number;
            let end = number.read(code, literal.clone(), self.tape.length, &mut self.scratch);
            self.take(line, code, number, end..literal.end);
            if literals.is_open() {
                return;
            }
        }
    }

    fn parse_row(&mut self, line: Line, code: &str, whole: Range<usize>, is_first: bool) {
        let (piece, text) = (line.piece, &code[whole.clone()]);
        let (before, row) = (self.tape.length, self.rows);
        let reach =
            |count: usize| Reach { line: piece.line, row, before, after: before + count as u64 };
        let digits_in = |body: &str| reach(body.bytes().filter(u8::is_ascii_alphanumeric).count());
        if !is_first && piece.column == 0 && (is_divider(text) || self.is_marker(text, reach(0))) {
            return self.hold(line, code, whole, Some(AsideKind::Divider));
        }
        let (cells, side) = match self.shape.frame {
            Frame::Table(columns) => {
                (columns.part(text, piece.column == 0, piece.ends_line), Side::Right)
            }
            Frame::Lines(side) => (None, side),
            Frame::Literals(_) => unreachable!("literals have no rows"),
        };
        let body = cells.as_ref().map_or(text, |row| &text[row.body.clone()]);
        let mut parts = match self.number.delimiter {
            Some('|') if cells.is_some() => Parts { body, counters: [None; 2] },
            _ => self.counters.part(body, side, digits_in),
        };
        if let (None, Some((body, says))) = (parts.counters[1], after_wide_gap(parts.body))
            && self.allows_bare_counters
// On a line as full as the last, it is a group that equals the position by chance.
&& digits_in(parts.body).after != reach(self.row_digits).after
            && self.counters.is_position(says, digits_in(body))
        {
            parts.body = body;
        }

        let (range, mut number) = (Line { text: code, ..line }.range_of(parts.body), self.number);
        let end = number.read(code, range.clone(), before, &mut self.scratch);
        let (count, ending) = (self.scratch.symbols.len(), &code[end..range.end]);
        let census = || Census::of(parts.body, self.shape.base);
        let is_data = if self.scratch.symbols.contains(&STRAY) {
            census().is_data() || cells.is_some() && census().words == 0
        } else {
            // A short number that runs into words is the start of a sentence.
            count >= 10
                || ending.trim_start().chars().next().is_none_or(|it| ")]}\"'`".contains(it))
                || census().is_data()
        };
        if !is_data && !is_first && piece.line > self.tape.line {
            return self.hold(line, code, whole, None);
        }
        self.take(line, code, number, end..range.end);
        let columns = cells.iter().flat_map(|row| &row.numbers).zip(FIRST_COLUMN..);
        for (says, column) in parts.counters.iter().zip(0..).chain(columns).filter(|_| count > 0) {
            says.inspect(|&says| self.counters.record(column, says, reach(count)));
        }
        if let (Frame::Table(Columns { left, right, .. }), Some(_)) = (self.shape.frame, cells) {
            self.table_rows += 1;
            if (left, right) != (0, Some(0)) {
                self.tape.note(AsideKind::Columns { left, right }, piece.line);
            }
        }
    }

    /// Whether a line is only a position that marks set off, such as `<128>` or `-- 1000 --`, or
    /// a heading with the next range, such as `Digits 51 to 100:`.
    fn is_marker(&self, text: &str, reach: Reach) -> bool {
        let range = text.trim_matches(|it: char| !it.is_ascii_digit());
        let ends = ["-", "–", " to "].iter().find_map(|mark| range.split_once(mark));
        if let Some((Some(start), Some(end))) = ends.map(|it| (number(it.0), number(it.1)))
            && range.split_whitespace().count() <= 3
            && (start..start.saturating_add(1 << 20)).contains(&end)
            && self
                .counters
                .is_position(end, Reach { after: reach.before + (end - start) + 1, ..reach })
        {
            return true;
        }
        let inner = text.trim_matches(|it: char| it.is_whitespace() || "-=*<>[]():".contains(it));
        inner.len() < text.trim().len()
            && !inner.contains(['(', '[', ':', '<', ' '])
            && inner.bytes().filter(u8::is_ascii_digit).count() != self.row_digits
            && number(inner).is_some_and(|says| self.counters.is_position(says, reach))
    }

    /// Takes what `number` has just read, and holds its `ending`.
    fn take(&mut self, line: Line, code: &str, number: Number, ending: Range<usize>) {
        let Symbols { symbols, offsets } = &self.scratch;
        self.tape.take(symbols, line.piece.line, |index| {
            let is_foreign = is_foreign(code, &self.scratch, index);
            line.spot(offsets[index], is_foreign.then_some(ending.start))
        });
        self.number = number;
        self.hold(line, code, ending, None);
    }

    fn hold(&mut self, line: Line, text: &str, range: Range<usize>, kind: Option<AsideKind>) {
        let Symbols { symbols, offsets } = Symbols::of(text, range.clone(), self.shape.base);
        if symbols.is_empty() {
            return;
        }
        let (end, text) = (range.end, &text[range]);
        let census = Census::of(text, self.shape.base);
        let held = HeldText { text, symbols: &symbols, census, kind, line: line.piece.line };
        self.tape
            .hold(held, |index| line.spot(offsets[index], (!census.is_garbled).then_some(end)));
    }

    pub fn summary(self, is_over: bool) -> Summary {
        let Self { shape, tape, number, .. } = self;
        let counters = self.counters.judge();
        let is_unscaled = number.point.is_some_and(|it| it != shape.whole) && !number.has_exponent;
        let unknown =
            counters.unknown.map(|line| (line, "the number beside the digits is no known counter"));
        let unscaled = (is_over && is_unscaled)
            .then_some((tape.line, "the point is out of place, and no exponent makes up for it"));
        Summary {
            last: (shape.first - 1).saturating_add(tape.length.saturating_sub(shape.whole)),
            asides: tape.asides,
            ending: tape.held.ending.filter(|_| is_over),
            footer: tape.held.lines.filter(|_| is_over),
            wrong_counter: counters.wrong,
            doubt: unknown.or(unscaled),
            sequel: tape.held.symbols,
            ..Summary::default()
        }
    }
}

/// Parts off a last number whose gap is wider than any other on the line.
fn after_wide_gap(text: &str) -> Option<(&str, u64)> {
    let (spaced, last) = text.trim().rsplit_once(char::is_whitespace)?;
    let body = spaced.trim_end();
    let gap = &text.trim()[body.len()..][..text.trim().len() - body.len() - last.len()];
    let is_wide = (gap.len() > 1 || gap == "\t") && gap.is_ascii() && !body.contains(gap);
    let is_unlike = body.contains(is_separator) || body.len() > last.len() + 2;
    (is_wide && is_unlike).then_some((body, number(last)?))
}
