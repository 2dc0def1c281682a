//! The shapes that a line's characters allow.

use super::columns::Columns;
use super::counters::Side;
use super::head::{Head, Line};
use super::number::Notation;
use super::shape::{Frame, Shape};

/// The shapes worth trying on line `index`, the plainest first: the tables, or the others.
pub fn shapes(head: &Head, index: usize, are_tables: bool) -> Vec<Shape> {
    let Line { number: first_line, text, is_complete } = &head.lines[index];
    let opens_with_digit =
        text.chars().find(|it| it.is_alphanumeric()).is_some_and(char::is_numeric);
    let rows = head.lines[index..].iter().take(4).map(|line| &line.text);
    let sample = rows
        .clone()
        .skip(1)
        .find(|row| row.contains(char::is_numeric) && !row.trim_start().starts_with(['#', '/']));
    let tables = if are_tables { Columns::candidates(sample.unwrap_or(text)) } else { Vec::new() };
    let mut shapes = Vec::new();
    for (rank, label) in [0].into_iter().chain(head.labels(index)).enumerate() {
        let (before, rest) = text.split_at(label);
        let mut frames = Vec::new();
        if label > 0 || opens_with_digit || head.is_data(index) {
            frames.push(Frame::Lines(Side::Right));
            frames.extend(
                rows.clone()
                    .any(|row| row.contains([':', '|']))
                    .then_some(Frame::Lines(Side::Left)),
            );
        }
        let quote = before
            .chars()
            .next_back()
            .filter(|&it| "\"'".contains(it) && (rest.contains(it) || !is_complete));
        if quote.is_some() {
            // A string alone is no code, and what follows it is more digits.
            let is_code = index > 0 || before.contains(char::is_alphabetic);
            frames.insert(if is_code { 0 } else { frames.len() }, Frame::Literals(quote));
        } else if before.trim_end().ends_with([':', '='])
            && before.contains(|it: char| it.is_alphabetic() || it == '"')
        {
            frames.push(Frame::Literals(None));
        }
        frames.retain(|_| !are_tables);
        frames.extend(
            tables
                .iter()
                .filter(|it| rank == 0 || rank == 1 && it.left == 0)
                .map(|&it| Frame::Table(it)),
        );
        let notations = [
            (Notation::Fixed, true),
            (Notation::Scaled, ["0.", ".3", "1.", "31."].iter().any(|it| rest.contains(it))),
            (Notation::Floats, [".0", ",0", ". ", ".,"].iter().any(|it| rest.contains(it))),
        ];
        for (notation, _) in notations.into_iter().filter(|it| it.1) {
            let (base, first_line) = (head.base, *first_line);
            let shape =
                |&frame| Shape { base, first_line, label, whole: 0, first: 1, notation, frame };
            shapes.extend(frames.iter().map(shape));
        }
    }
    shapes
}
