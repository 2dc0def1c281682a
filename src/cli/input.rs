//! What the tools that read digit files share: opening one, and saying how it was read.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::{exit, fresh, parse, text};
use crate::digits::Base;
use crate::error::within;
use crate::files::read::{
    self, Aside, AsideKind, Audit, Contents, DigitFile, Hints, Place, ReadError, STRAY, Spot,
    Summary, WrongCounter,
};

/// How much of a label or an ending is quoted.
const QUOTED_CHARACTERS: usize = 60;
/// The largest `--starts-at`. It is far enough below 2⁶³ that no position in a file overflows.
const FURTHEST_START: u64 = 10_u64.pow(18);

// The flags that `verify` and `stats` share. Not a doc comment, which clap would take for the
// description of the command.
#[derive(clap::Args, Debug)]
pub struct Options {
    /// The base of the digits, 2 to 36 [default: detected]
    #[arg(long, value_name = "B", value_parser = parse::base)]
    pub base: Option<Base>,

    /// The position at which a fragment starts
    #[arg(long, value_name = "POS", value_parser = parse::positive_count)]
    pub from: Option<u64>,

    /// Print JSON, a line for each result
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    pub computing: fresh::ComputeOptions,
}

impl Options {
    pub fn hints(&self) -> Hints {
        Hints { base: self.base, from: self.from, ..Hints::default() }
    }
}

/// The hints that `--base` and `--starts-at` give about a file, in `find --in` and `convert`.
pub fn hints(base: Option<Base>, starts_at: Option<u64>) -> Result<Hints> {
    starts_at.map(|start| within("--starts-at", start, 1..=FURTHEST_START)).transpose()?;
    Ok(Hints { base, from: starts_at, has_no_whole: starts_at.is_some(), is_range: false })
}

/// Opens one file, or the `.ycd` blocks of one set. `-` is stdin.
pub fn open(paths: &[PathBuf], hints: Hints) -> Result<DigitFile> {
    DigitFile::open(paths, hints, &fresh::few_digits).map_err(failure)
}

/// Puts the file's name before an error. With several paths nothing is added, since the error
/// already names the one at fault.
pub fn naming<T>(paths: &[PathBuf], outcome: Result<T>) -> Result<T> {
    match paths {
        [path] => outcome.with_context(|| text::path(path)),
        _ => outcome,
    }
}

/// Gives a reader's error its exit code.
pub fn failure(error: ReadError) -> anyhow::Error {
    match error {
        ReadError::Computation(error) => error.into(),
        _ if error.is_systemic() => anyhow::anyhow!("{error}"),
        _ => exit::usage(error),
    }
}

/// Hands over the file's digits at `positions`, as far as it has them. A file that is damaged or
/// in doubt up to there is refused, since its digits and their positions are a guess.
pub fn each_run(
    file: &DigitFile,
    positions: RangeInclusive<u64>,
    mut visit: impl FnMut(&mut [u8]) -> Result<ControlFlow<()>>,
) -> Result<Summary> {
    let refuse = |damage| exit::usage(format!("{damage}; mend the file first"));
    let refuse_stray = |position| {
        let spot = file.locate(position).map_err(failure)?;
        let damage = format!("{}: {}", place(&spot.place), stray(&spot, file.contents.base));
        Err(spot.doubt().map_or_else(|| refuse(damage), failure))
    };
    if file.contents.whole.contains(char::from(STRAY)) {
        return refuse_stray(0);
    }
    let (first, last) = positions.into_inner();
    let mut scan = file.scan(first).map_err(failure)?;
    let (mut next, mut damaged) = (scan.start, None);
    while let Some(digits) = scan.next().map_err(failure)? {
        let wanted = last.saturating_sub(next - 1).min(digits.len() as u64) as usize;
        let sound = memchr::memchr(STRAY, &digits[..wanted]).unwrap_or(wanted);
        let early = first.saturating_sub(next).min(sound as u64) as usize;
        next += sound as u64;
        if early < sound && visit(&mut digits[early..sound])?.is_break() || next > last {
            break;
        }
        if sound < wanted {
            damaged = Some(next);
            break;
        }
    }
    let summary = scan.finish().map_err(failure)?;
    if let Some(position) = damaged {
        return refuse_stray(position);
    }
    summary.beyond_doubt().map_err(failure)?;
    summary.wrong_counter.map_or(Ok(summary), |counter| Err(refuse(wrong_counter(counter))))
}

/// Refuses a file whose digits up to position `last` may be out of place, and returns a note on
/// those that are merely wrong. `summary` is that of a scan that went so far.
pub fn vouch_for_positions(
    file: &DigitFile,
    summary: &Summary,
    last: u64,
) -> Result<Option<String>> {
    match read::audit(file, summary, last, &fresh::few_digits).map_err(failure)? {
        Audit::Clear => Ok(None),
        Audit::Wrong { count, first } => {
            let (count, first) = (text::several(count, "digit"), text::count(first));
            Ok(Some(format!(
                "the file differs from π in {count}, first at position {first}; see `verify`"
            )))
        }
        Audit::OutOfPlace { position, lost } => {
            let place = place(&file.locate(position).map_err(failure)?.place);
            let (position, shift) = (text::count(position), out_of_place(lost));
            Err(exit::usage(format!("{place}, position {position}: {shift}; mend the file first")))
        }
    }
}

pub fn out_of_place(lost: i64) -> String {
    let fate = if lost > 0 { "lost" } else { "added" };
    format!("π goes on out of place: {} {fate}", text::several(lost.unsigned_abs(), "digit"))
}

/// The file's own whole part, or else that of the number that it is known to hold.
pub fn whole_part(contents: &Contents) -> Result<String> {
    let shown = contents.first_digits.as_deref().and_then(|digits| digits.split_once('.'));
    Ok(match shown {
        Some((whole, _)) => whole.to_owned(),
        None if contents.recognised && contents.whole.is_empty() => {
            fresh::few_digits(contents.base, 0)?.whole
        }
        None => contents.whole.clone(),
    })
}

/// A number of digits in words, as in `1,000 digits in base 10`. For a fragment, its first position
/// is added.
pub fn amount(digits: u64, base: Base, first: u64) -> String {
    let amount = format!("{} in base {}", text::several(digits, "digit"), base.get());
    if first == 1 { amount } else { format!("{amount}, from position {}", text::count(first)) }
}

/// A line for each part of the file that was not taken for digits.
pub fn left_out(summary: &Summary) -> Vec<String> {
    let lines = |range: &RangeInclusive<u64>| {
        let (first, last) = (text::count(*range.start()), text::count(*range.end()));
        if first == last { format!("line {first}") } else { format!("lines {first} to {last}") }
    };
    let quoted = |whole: &String| {
        let start: String = whole.chars().take(QUOTED_CHARACTERS).collect();
        format!("\"{}{}\"", text::escape(&start), if start.len() < whole.len() { "…" } else { "" })
    };
    let aside = |Aside { kind, lines: range }: &Aside| {
        let what = match *kind {
            AsideKind::Comment => "comments".to_owned(),
            AsideKind::Divider => "dividing lines".to_owned(),
            AsideKind::Code => "the text around the digits".to_owned(),
            AsideKind::Columns { left, right: None } => format!("all but column {}", left + 1),
            AsideKind::Columns { left, right: Some(right) } => {
                let sides = [(left, "first"), (right, "last")].into_iter().filter(|it| it.0 > 0);
                let side = |(count, side)| match count {
                    1 => format!("the {side} column"),
                    _ => format!("the {side} {count} columns"),
                };
                sides.map(side).collect::<Vec<_>>().join(" and ")
            }
        };
        format!("left out {what} in {}", lines(range))
    };
    let Summary { header, label, asides, ending, footer, ignored, is_page, .. } = summary;
    let tags = "left out the page's tags, and counted the lines of its visible text";
    (is_page.then(|| tags.to_owned()).into_iter())
        .chain(header.iter().map(|range| format!("took {} for a header", lines(range))))
        .chain(label.iter().map(|label| format!("took {} for a label", quoted(label))))
        .chain(asides.iter().map(aside))
        .chain(ending.iter().map(|ending| format!("took {} for an ending", quoted(ending))))
        .chain(footer.iter().map(|range| format!("took {} for a footer", lines(range))))
        .chain(ignored.iter().map(|name| format!("left out {} of the archive", quoted(name))))
        .collect()
}

pub fn place(place: &Place) -> String {
    match place {
        Place::Text { line, column } => {
            format!("line {}, column {}", text::count(*line), text::count(*column))
        }
        Place::Packed { byte, block } => {
            let block = block.as_ref().map(|name| format!(" of {}", text::escape(name)));
            format!("the word at byte {}{}", text::count(*byte), block.unwrap_or_default())
        }
    }
}

pub fn stray(spot: &Spot, base: Base) -> String {
    match spot.place {
        Place::Text { .. } => format!("{:?} is not a digit in base {}", spot.character, base.get()),
        Place::Packed { .. } => "the word is too large to be digits".to_owned(),
    }
}

pub fn wrong_counter(WrongCounter { line, says }: WrongCounter) -> String {
    let (line, says) = (text::count(line), text::count(says));
    format!("the counter on line {line} says {says}, which is not where its digits stand")
}
