//! The shapes that a line's characters allow.

use super::columns::Columns;
use super::counters::Side;
use super::head::{Head, Line};
use super::shape::{Frame, Notation, Shape};

/// The shapes worth trying on line `index`, the plainest first: the tables, or the others.
pub fn shapes(head: &Head, index: usize, are_tables: bool) -> Vec<Shape> {
    let &Line { number: first_line, ref text, is_complete } = &head.lines[index];
    let (base, mut shapes) = (head.base, Vec::new());
    let rows = head.lines[index..].iter().take(4).map(|line| &line.text);
    let is_row =
        |row: &&String| row.contains(char::is_numeric) && !row.trim_start().starts_with(['#', '/']);
    let sample = rows.clone().skip(1).find(is_row).unwrap_or(text);
    let tables = if are_tables { Columns::candidates(sample) } else { Vec::new() };
    let opening = text.chars().find(|it| it.is_alphanumeric());
    let needs_label = !opening.is_some_and(char::is_numeric) && !head.censuses[index].is_data();
    for (rank, label) in [0].into_iter().chain(head.labels(index)).enumerate() {
        let (before, rest) = text.split_at(label);
        let mut frames = Vec::new();
        if label > 0 || !needs_label {
            frames.push(Frame::Lines(Side::Right));
            let has_marks = rows.clone().any(|row| row.contains([':', '|']));
            frames.extend(has_marks.then_some(Frame::Lines(Side::Left)));
        }
        let is_quote = |&it: &char| "\"'".contains(it) && (rest.contains(it) || !is_complete);
        let is_named = before.contains(|it: char| it.is_alphabetic() || it == '"');
        if let quote @ Some(_) = before.chars().next_back().filter(is_quote) {
            // A string alone is no code, and what follows it is more digits.
            let is_code = index > 0 || before.contains(char::is_alphabetic);
            frames.insert(if is_code { 0 } else { frames.len() }, Frame::Literals(quote));
        } else if is_named && before.trim_end().ends_with([':', '=']) {
            frames.push(Frame::Literals(None));
        }
        if are_tables {
            let tables = tables.iter().filter(|it| rank == 0 || rank == 1 && it.left == 0);
            frames = tables.copied().map(Frame::Table).collect();
        }
        let mut terms = rest.split(|it: char| !it.is_alphanumeric());
        let notations = [
            (Notation::Fixed, true),
            (Notation::Scaled, ["0.", ".3", "1.", "31."].iter().any(|it| rest.contains(it))),
            (Notation::Floats, [".0", ",0", ". ", ".,"].iter().any(|it| rest.contains(it))),
            (Notation::Terms, base.get() > 10 && terms.any(|it| matches!(it.len(), 1 | 2))),
        ];
        for (notation, _) in notations.into_iter().filter(|it| it.1) {
            let shape =
                |frame| Shape { base, first_line, label, whole: 0, first: 1, notation, frame };
            shapes.extend(frames.iter().copied().map(shape));
        }
    }
    shapes
}
