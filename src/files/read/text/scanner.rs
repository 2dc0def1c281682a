//! Takes the digits from lines of a known shape.

use std::borrow::Cow;
use std::ops::Range;

use super::census::Census;
use super::columns::Columns;
use super::comments::{Comments, is_divider};
use super::counters::{Counters, FIRST_COLUMN, Judgement, Parts, Reach, Side, number};
use super::encoding::characters;
use super::foreign::is_foreign;
use super::lines::Piece;
use super::literals::Literals;
use super::number::{Number, Seen, Symbols, are_all_digits, is_digit, is_separator};
use super::rhythm::Rhythm;
use super::shape::{Frame, Notation, Shape};
use super::tape::{Tape, note};
use crate::digits::Base;
use crate::files::read::contents::{AsideKind, Doubt, STRAY, Spot, Summary};

/// A bare number of up to so many digits in a footer is a year or a page, and not more digits.
const YEAR_DIGITS: usize = 4;

pub struct Scanner {
    pub number: Number,
    pub tape: Tape,
    pub counters: Counters,
    pub rhythm: Rhythm,
    /// A trial takes no unmarked number for a counter, so that a table's shape can do better.
    pub is_trial: bool,
    /// The lines of a table that were rows.
    pub table_rows: u64,
    /// The index of a symbol to be found, and where it stands.
    pub sought: Option<u64>,
    pub spot: Option<Spot>,
    rows: u64,
    row_digits: usize,
    comments: Comments,
    literals: Option<Literals>,
    /// The last piece that had only digits and separators, with a 0 for each digit, and the offsets
    /// of those. A piece that matches it need not be parsed.
    template: Symbols,
}

impl Scanner {
    pub fn new(shape: Shape, rhythm: &Rhythm) -> Self {
        Self {
            number: Number { shape, seen: Seen::default(), out: Symbols::default() },
            tape: Tape { line: shape.first_line, ..Tape::default() },
            counters: Counters::new(shape.whole, shape.first),
            rhythm: rhythm.restarted(shape),
            is_trial: false,
            table_rows: 0,
            sought: None,
            spot: None,
            rows: 0,
            row_digits: 0,
            comments: Comments::default(),
            literals: None,
            template: Symbols::default(),
        }
    }

    /// The position of the last of the first `length` symbols.
    fn position(&self, length: u64) -> u64 {
        let Shape { first, whole, .. } = self.number.shape;
        (first - 1).saturating_add(length.saturating_sub(whole))
    }

    pub fn read(&mut self, piece: Piece) {
        let before = self.tape.length;
        let is_first = piece.line == self.number.shape.first_line && piece.column == 0;
        if is_first || !self.read_quickly(piece) {
            let text = characters(piece.bytes);
            self.parse(piece, &text, is_first);
            self.learn_template(&text, (self.tape.length - before) as usize);
        }
        if self.tape.length > before {
            self.row_digits = (self.tape.length - before) as usize;
            self.rows += u64::from(piece.ends_line);
        }
        if piece.ends_line {
            let is_blank = piece.column == 0 && piece.bytes.trim_ascii().is_empty();
            self.rhythm.ends_line(is_blank, self.position(self.tape.length), piece.line);
        }
    }

    /// Takes a piece of bare digits, or one that matches the template. False for any other.
    fn read_quickly(&mut self, Piece { bytes, line, ends_line, .. }: Piece) -> bool {
        let Shape { base, frame, notation, .. } = self.number.shape;
        let is_inside =
            self.literals.as_ref().map_or(matches!(frame, Frame::Lines(_)), Literals::is_open);
        let horizon = self.tape.length + (self.tape.held.symbols.len() + bytes.len()) as u64;
        let needs_care =
            self.comments.is_open() || self.tape.held.is_unknown || notation == Notation::Terms;
        if !is_inside || needs_care || self.sought.is_some_and(|it| it < horizon) {
            return false;
        }
        let Symbols { symbols: pattern, offsets } = &self.template;
        let fits = |all, (&byte, &model): (&u8, &u8)| {
            all & ((byte == model) | (model == b'0') & is_digit(byte.to_ascii_lowercase(), base))
        };
        if are_all_digits(bytes, base) {
            self.tape.take(bytes, line);
            if ends_line {
                self.rhythm.ends_group(self.position(self.tape.length), line);
            }
            return true;
        }
        let is_alike = bytes.len() == pattern.len() && self.rhythm.groups.odd.is_none();
        let is_alike = is_alike && bytes.iter().zip(pattern).fold(true, fits);
        if is_alike {
            // Setting this bit turns a letter into lower case, and numerals have it already.
            self.tape.take(&Vec::from_iter(offsets.iter().map(|&at| bytes[at] | 0x20)), line);
            self.rhythm.groups.end = Some(self.position(self.tape.length));
        }
        is_alike
    }

    /// Makes `text` the template if it is plain. It has just been parsed, and gave `count` symbols.
    fn learn_template(&mut self, text: &str, count: usize) {
        let base = self.number.shape.base;
        let is_plain = |it: char| it.is_digit(base.get()) || is_separator(it) && it != '`';
        let is_simple = !self.is_trial && self.literals.is_none() && text.chars().all(is_plain);
        if is_simple && count > 0 && after_wide_gap(text).is_none() {
            let model = |byte: u8| if byte.is_ascii_alphanumeric() { b'0' } else { byte };
            let Symbols { offsets, .. } = Symbols::of(text, 0..text.len(), base);
            if offsets.len() == count {
                self.template = Symbols { symbols: text.bytes().map(model).collect(), offsets };
            }
        }
    }

    /// Notes what the first line's label says about the number, and returns where the digits start.
    fn read_label(&mut self, text: &str) -> usize {
        let Number { shape, seen, .. } = &mut self.number;
        let label = text.get(..shape.label).unwrap_or_default();
        seen.is_code = Census::of(label, Base::DECIMAL).words >= 2 && label.contains(['=', '#'])
            || label.contains(['=', '(']) && text.contains([';', ')', '_']);
        seen.closer =
            label.chars().find(|it| "$*|".contains(*it)).or(label.contains(":=").then_some(':'));
        if let Frame::Literals(quote) = shape.frame {
            self.literals = Some(Literals::new(quote, shape.base, label));
        }
        label.len()
    }

    /// Parses a piece in full. The methods that it calls get `code`: `text` with comments blanked.
    fn parse(&mut self, piece: Piece, text: &str, is_first: bool) {
        let start = if is_first { self.read_label(text) } else { 0 };
        let comments = self.comments.find(text, start);
        let mut code = Cow::Borrowed(text);
        for comment in &comments {
            code.to_mut().replace_range(comment.clone(), &" ".repeat(comment.len()));
        }
        if self.literals.is_some() {
            self.parse_literals(piece, &code, start);
        } else {
            let end = if comments.is_empty() { code.len() } else { code.trim_end().len() };
            self.parse_row(piece, &code, start..end.max(start), is_first);
        }
        comments.into_iter().for_each(|it| self.hold(piece, text, it, Some(AsideKind::Comment)));
    }

    fn parse_literals(&mut self, piece: Piece, code: &str, mut at: usize) {
        while let Some(literals) = &mut self.literals {
            let was_open = literals.is_open() || at > 0 && self.tape.length == 0;
            let (literal, stays_open) = (literals.next(code, at), literals.is_open());
            let outside = at..literal.as_ref().map_or(code.len(), |it| it.start);
            at = literal.as_ref().map_or(at, |it| literals.past(code, it.end));
            // Another long number between ours may be a part of them that was not recognised.
            let mut numbers = code[outside.clone()].split(|it: char| !it.is_ascii_digit());
            let kind = numbers.all(|number| number.len() < 16).then_some(AsideKind::Code);
            if !was_open {
                self.hold(piece, code, outside, kind);
            }
            let Some(literal) = literal else { return };
            let end = self.number.read(code, literal.clone(), self.tape.length);
            self.take(piece, code, literal, end);
            if stays_open {
                return;
            }
        }
    }

    fn parse_row(&mut self, piece: Piece, code: &str, whole: Range<usize>, is_first: bool) {
        let (text, Shape { base, frame, .. }) = (&code[whole.clone()], self.number.shape);
        let (before, row) = (self.tape.length, self.rows);
        let reach =
            |count: usize| Reach { line: piece.line, row, before, after: before + count as u64 };
        let digits_in = |body: &str| reach(body.bytes().filter(u8::is_ascii_alphanumeric).count());
        if !is_first && piece.column == 0 && (is_divider(text) || self.is_marker(text, reach(0))) {
            return self.hold(piece, code, whole, Some(AsideKind::Divider));
        }
        let cells = match frame {
            Frame::Table(columns) => columns.part(text, piece.column == 0, piece.ends_line),
            _ => None,
        };
        let side = if let Frame::Lines(side) = frame { side } else { Side::Right };
        let body = cells.as_ref().map_or(text, |row| &text[row.body.clone()]);
        let mut parts = match self.number.shape.delimiter() {
            Some('|') if cells.is_some() => Parts { body, counters: [None; 2] },
            _ => Parts::of(body, self.counters.usual_side(side)),
        };
        // On a line as full as the last, a last group that equals the position does so by chance.
        if let (None, Some((body, says))) = (parts.counters[1], after_wide_gap(parts.body))
            && !self.is_trial
            && digits_in(parts.body).after != reach(self.row_digits).after
            && self.counters.is_position(says, digits_in(body))
        {
            parts.body = body;
        }

        let (start, seen) = (parts.body.as_ptr().addr() - code.as_ptr().addr(), self.number.seen);
        let range = start..start + parts.body.len();
        let end = self.number.read(code, range.clone(), before);
        let (count, ending) = (self.number.out.symbols.len(), &code[end..range.end]);
        let (census, is_in_footer) = (|| Census::of(parts.body, base), self.tape.held.is_unknown);
        let is_data = if self.number.out.symbols.contains(&STRAY) {
            !is_in_footer && (census().is_data() || cells.is_some() && census().words == 0)
        } else if is_in_footer && count <= YEAR_DIGITS && self.row_digits > YEAR_DIGITS {
            false
        } else {
            // A short number that runs into words is the start of a sentence.
            let is_closed = ending.trim_start().chars().take(1).all(|it| ")]}\"'`".contains(it));
            count >= 10 || is_closed || census().is_data()
        };
        if !is_data && !is_first && piece.line > self.tape.line {
            self.number.seen = seen;
            return self.hold(piece, code, whole, None);
        }
        self.take(piece, code, range, end);
        let columns = cells.iter().flat_map(|row| &row.numbers).zip(FIRST_COLUMN..);
        for (says, column) in parts.counters.iter().zip(0..).chain(columns).filter(|_| count > 0) {
            says.inspect(|&says| self.counters.record(column, says, reach(count)));
        }
        if let (Frame::Table(Columns { left, right, .. }), Some(_)) = (frame, cells) {
            self.table_rows += 1;
            if (left, right) != (0, Some(0)) {
                let lines = piece.line..=piece.line;
                note(&mut self.tape.asides, AsideKind::Columns { left, right }, lines);
            }
        }
    }

    /// Whether a line is only a position that marks set off, such as `<128>` or `-- 1000 --`, or
    /// a heading with the next range, such as `Digits 51 to 100:`.
    fn is_marker(&self, text: &str, reach: Reach) -> bool {
        let range = text.trim_matches(|it: char| !it.is_ascii_digit());
        let ends = ["-", "–", " to "].iter().find_map(|mark| range.split_once(mark));
        let after = |count: u64| Reach { after: reach.before + count, ..reach };
        if let Some((Some(start), Some(end))) = ends.map(|it| (number(it.0), number(it.1)))
            && range.split_whitespace().count() <= 3
            && (start..start.saturating_add(1 << 20)).contains(&end)
            && self.counters.is_position(end, after(end - start + 1))
        {
            return true;
        }
        let inner = text.trim_matches(|it: char| it.is_whitespace() || "-=*<>[]():".contains(it));
        inner.len() < text.trim().len()
            && !inner.contains(['(', '[', ':', '<', ' '])
            && inner.bytes().filter(u8::is_ascii_digit).count() != self.row_digits
            && number(inner).is_some_and(|says| self.counters.is_position(says, reach))
    }

    /// Takes the symbols that were just read from `code[range]`, and holds its ending from `end`
    /// on.
    fn take(&mut self, piece: Piece, code: &str, range: Range<usize>, end: usize) {
        let Symbols { symbols, offsets } = &self.number.out;
        let (mut length, mut passed) = (self.tape.take(symbols, piece.line), range.start);
        if let Some(index) = self.sought_among(length, symbols.len()) {
            let is_foreign = is_foreign(code, &self.number.out, index);
            self.spot = Some(piece.spot(offsets[index], is_foreign.then_some(end)));
        }
        for group in offsets.chunk_by(|one, next| next - one <= 1) {
            let between = code.get(passed..group[0]).unwrap_or_default();
            let between = if passed == range.start { between.trim_start() } else { between };
            self.rhythm.slips.look_in(between, self.position(length), piece.line);
            (length, passed) = (length + group.len() as u64, group[group.len() - 1] + 1);
            self.rhythm.ends_group(self.position(length), piece.line);
        }
        let rest = code.get(passed..end).unwrap_or_default();
        self.rhythm.slips.look_after_row(rest, self.position(length), piece.line);
        self.hold(piece, code, end..range.end, None);
    }

    fn hold(&mut self, piece: Piece, code: &str, range: Range<usize>, kind: Option<AsideKind>) {
        let (text, base) = (&code[range.clone()], self.number.shape.base);
        self.rhythm.slips.look_after_row(text, self.position(self.tape.length), piece.line);
        let Symbols { offsets, .. } = Symbols::of(code, range.clone(), base);
        let first = (!offsets.is_empty()).then(|| self.tape.hold(text, base, kind, piece.line));
        if let Some(index) = first.and_then(|first| self.sought_among(first, offsets.len())) {
            let is_foreign = !Census::of(text, base).is_garbled;
            self.spot = Some(piece.spot(offsets[index], is_foreign.then_some(range.end)));
        }
    }

    /// Which of the `count` symbols from index `first` on is the one that is sought.
    fn sought_among(&self, first: u64, count: usize) -> Option<usize> {
        Some(self.sought?.checked_sub(first)? as usize).filter(|&index| index < count)
    }

    pub fn summary(self, counters: Judgement, is_over: bool) -> Summary {
        let last = self.position(self.tape.length);
        let Self { tape, number: Number { shape, seen, .. }, rhythm, .. } = self;
        let is_unscaled = seen.point.is_some_and(|it| it != shape.whole) && !seen.has_exponent;
        let why = "the point is out of place, and no exponent makes up for it";
        let unscaled = (is_over && is_unscaled).then_some(Doubt { line: tape.line, why });
        Summary {
            last,
            last_line: tape.line,
            asides: tape.asides,
            ending: tape.held.ending.filter(|_| is_over),
            footer: tape.held.lines.filter(|_| is_over),
            wrong_counter: counters.wrong,
            doubt: counters.unknown.or(unscaled),
            slips: rhythm.finish(),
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
