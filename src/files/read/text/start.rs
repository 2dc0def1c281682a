//! Finds where the digits start, and their shape.
//!
//! Every shape is tried at every possible start, and kept if it reads something like π. The last
//! such start wins, since those before it were quotations.

use std::cmp::Reverse;

use super::candidates::shapes;
use super::head::{Head, LONGEST_TRIAL, Line, TRIAL_DIGITS, Trial};
use super::likeness::{Likeness, better, owns_the_whole_part, telling, wrong_among};
use super::shape::{Frame, Notation, Shape};
use crate::digits::{Base, Digits};
use crate::files::read::contents::{Hints, Oracle};
use crate::files::read::error::Result;

const USUAL_BASES: [Base; 3] = [Base::DECIMAL, Base::HEX, Base::BINARY];
/// Fewer digits than this in an unusual base are more likely wrong ones in a usual base.
const UNUSUAL_DIGITS: usize = 6;
/// A table must start within so many lines that hold a number, since it has many shapes to try.
const TABLE_STARTS: usize = 96;
/// In an unusual base, only so many tables are tried, and code only on so many lines.
const UNUSUAL_SHAPES: usize = 8;

/// The reading under which the file starts as π does.
pub fn by_likeness(lines: &[Line], hints: Hints, pi: Oracle) -> Result<Option<Trial>> {
    if hints.from.is_some_and(|from| from > 1) {
        return Ok(None);
    }
    let others = (2..=36).flat_map(Base::new).filter(|base| !USUAL_BASES.contains(base));
    let bases = USUAL_BASES.into_iter().chain(others);
    let mut best: Option<Likeness> = None;
    for base in bases.filter(|&base| hints.base.is_none_or(|hint| hint == base)) {
        let is_usual = hints.base.is_some() || USUAL_BASES.contains(&base);
        let is_settled = |best: &Likeness| {
            best.is_beyond_chance && (best.is_flawless || best.is_long() || !is_usual)
        };
        if best.as_ref().is_some_and(is_settled) {
            break;
        }
        let digits = if is_usual { LONGEST_TRIAL } else { 4 * TRIAL_DIGITS };
        let found = likeliest_start(&Head::new(lines, base), &pi(base, digits as u64)?, is_usual)
            .filter(|found| is_usual || found.trial.fraction.len() >= UNUSUAL_DIGITS);
        best = better(best, found);
    }
    Ok(best.map(|best| best.trial))
}

fn likeliest_start(head: &Head, pi: &Digits, is_usual: bool) -> Option<Likeness> {
    let mut best: Option<Likeness> = None;
    let (mut needs_whole, mut table_starts) = (false, if is_usual { TABLE_STARTS } else { 2 });
    for index in head.possible_starts() {
        let line = &head.lines[index];
        // A start among digits that are already read as π's must do better than they.
        let rival = best
            .as_ref()
            .filter(|it| it.is_beyond_chance && line.number <= it.trial.scanner.tape.line);
        if rival.is_some_and(Likeness::is_sound) {
            continue;
        }
        let likeliest = |shapes: &[Shape]| {
            let found = likeliest_shape(head, index, shapes, needs_whole, pi);
            found.filter(|found| rival.is_none_or(|rival| found.reach >= rival.reach))
        };
        // What looks like a quotation may yet be the first of several rows.
        let is_quotation = head.is_quotation(index);
        let mut plain = if is_quotation { Vec::new() } else { shapes(head, index, false) };
        plain.retain(|shape| {
            is_usual
                || index < UNUSUAL_SHAPES
                || shape.label == 0
                || line.text[shape.label..].len() > 2 * UNUSUAL_DIGITS
                    && matches!(shape.frame, Frame::Lines(_))
        });
        let mut found = likeliest(&plain);
        if table_starts > 0
            && !found.as_ref().is_some_and(Likeness::is_perfect)
            && line.text.contains(char::is_numeric)
            && !head.is_comment(index)
            && may_start_table(&line.text, pi)
        {
            table_starts -= 1;
            let mut tables = shapes(head, index, true);
            tables.truncate(if is_usual { usize::MAX } else { UNUSUAL_SHAPES });
            let table = likeliest(&tables)
                .filter(|it| !is_quotation || it.trial.scanner.table_rows > 2 && it.is_sound());
            found = found.into_iter().chain(table).min_by_key(|it| Reverse(it.rank_among_shapes()));
        }
        if found.as_ref().is_some_and(Likeness::is_long) {
            table_starts = table_starts.min(2);
        }
        best = match (best, found) {
            // The line above holds the whole part, which must not be skipped for being wrong.
            (Some(best), Some(found)) if owns_the_whole_part(&best, &found) => Some(best),
            (_, Some(found)) if found.is_beyond_chance && found.is_well_formed => Some(found),
            (best, found) => better(best, found),
        };
        needs_whole |= head.is_lone_whole(index);
    }
    best
}

/// Tries each shape with a whole part and without. After a `3.` on its own line, which is when
/// it `needs_whole`, only a fresh `3` or a table can start the digits again.
fn likeliest_shape(
    head: &Head,
    index: usize,
    shapes: &[Shape],
    needs_whole: bool,
    pi: &Digits,
) -> Option<Likeness> {
    let (telling, one_in) = telling(pi.base);
    let promising = |fraction: &[u8]| wrong_among(telling, fraction, pi) <= telling / one_in;
    let wholes = |&shape: &Shape| {
        let may_lack =
            (!needs_whole || shape.delimiter().is_some()) && shape.notation != Notation::Scaled;
        let wholes = [Some(pi.whole.len() as u64), may_lack.then_some(0)];
        wholes.into_iter().flatten().map(move |whole| Shape { whole, ..shape })
    };
    let is_fresh = |Trial { shape, whole, .. }: &Trial| {
        !needs_whole || shape.whole == 0 || shape.label == 0 || whole == pi.whole.as_bytes()
    };
    let trials = shapes.iter().flat_map(wholes).map(|shape| head.try_out(index, shape, promising));
    (trials.filter(is_fresh).filter_map(|trial| Likeness::of(trial, pi)))
        .min_by_key(|found| Reverse(found.rank_among_shapes()))
}

/// Whether some cell opens nearly as π does. That spares most lines the many trials of a table.
fn may_start_table(line: &str, pi: &Digits) -> bool {
    let mut cells = line.split(|it: char| !it.is_alphanumeric());
    let opening = [pi.whole.as_bytes(), &pi.fraction[..8]].concat();
    let opens = |cell: &str| {
        let cell = cell.trim_start_matches("0x").to_ascii_lowercase();
        let wrong =
            |pi: &[u8]| cell.bytes().zip(pi).filter(|(found, right)| found != *right).count();
        !cell.is_empty()
            && wrong(&opening).min(wrong(&opening[pi.whole.len()..])) <= 1 + cell.len().min(8) / 6
    };
    cells.any(opens)
}
