//! `pidigits convert`: a file's digits, or a range of them, in another form.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;
use clap::ValueHint;

use super::exit::{self, Status};
use super::output::Intent;
use super::writer::{self, DigitRange, DigitWriter, WriterOptions};
use super::{bar, fresh, input, parse, text};
use crate::digits::{Base, DigitHash};
use crate::files::read::{Contents, DigitFile, Hints, ReadError, STRAY};
use crate::files::ycd;
use crate::progress::{Phase, Progress};

const JUMP_NOTE: &str = "jumped to the range, which assumes that every byte before it is a digit, \
                         with no space or line end; to count them instead, read the file from a pipe";

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Digits as text, or .ycd blocks or their folder; - is stdin
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::AnyPath)]
    files: Vec<PathBuf>,

    /// Write only the digits from POS on; 1 is the first after the point
    #[arg(long, value_name = "POS", value_parser = parse::positive_count)]
    from: Option<u64>,

    /// The last position to write [default: the file's last]
    #[arg(short, long, value_name = "N", value_parser = parse::count, allow_hyphen_values = true)]
    digits: Option<u64>,

    /// The file is a fragment with no whole part, whose first digit stands at POS
    #[arg(long, value_name = "POS", value_parser = parse::positive_count)]
    starts_at: Option<u64>,

    /// The base that the file is in, which does not change [default: detected]
    #[arg(long, value_name = "B", value_parser = parse::base)]
    base: Option<Base>,

    #[command(flatten)]
    writing: writer::Args,

    /// Check what is written against what was read
    #[arg(long)]
    verify: bool,
}

pub fn run(args: &Args) -> Result<Status> {
    let hints = Hints { is_range: args.from.is_some(), ..input::hints(args.base, args.starts_at)? };
    let file = input::naming(&args.files, input::open(&args.files, hints))?;
    let Contents { base, first, .. } = file.contents;
    let start = args.from.unwrap_or(first);
    let Survey { last, notes } = input::naming(&args.files, survey(args, &file, start))?;

    let whole = input::whole_part(&file.contents)?;
    let from = args.from.or((whole.is_empty() || first > 1).then_some(first));
    let destination = args.writing.open(DigitRange { base, from, last }, Intent::Write)?;
    destination.check_space()?;
    let is_out_of_sight = destination.output.is_out_of_sight();
    let first_digits =
        if args.writing.is_ycd() { first_digits(args, &file, &whole)? } else { String::new() };
    let mut hash = DigitHash::new(base);
    hash.extend(whole.as_bytes());
    let setup =
        WriterOptions { whole, first_digits, verify: args.verify, ..WriterOptions::default() };
    let mut writer = DigitWriter::new(destination, setup);

    let mut copy = |progress: &Progress| {
        progress.expect(1.0);
        progress.begin(Phase::Output, 1.0);
        let summary = input::each_run(&file, start..=last, |digits| {
            progress.advance(digits.len() as f64 / (last + 1 - start) as f64);
            let read_hash = args.verify.then(|| {
                hash.extend(digits);
                hash
            });
            writer.write(digits, read_hash).map(ControlFlow::Continue)
        })?;
        if summary.last < last { Err(input::failure(ReadError::Changed)) } else { Ok(()) }
    };
    let copied =
        if is_out_of_sight { bar::during("converting", copy) } else { copy(&Progress::default()) };
    input::naming(&args.files, copied)?;
    writer.finish()?;
    for note in notes {
        text::note(format_args!("pidigits: {note}"));
    }
    Ok(Status::Success)
}

/// What is known before anything is written.
struct Survey {
    /// The last position to write.
    last: u64,
    /// What was left out or assumed, and whether digits are wrong.
    notes: Vec<String>,
}

/// Reads a text as far as the range goes, so that nothing is written from one that is damaged, out
/// of place or too short.
fn survey(args: &Args, file: &DigitFile, start: u64) -> Result<Survey> {
    let first = file.contents.first;
    let refuse = |flag, typed, relation, position| {
        let (typed, position) = (text::count(typed), text::count(position));
        Err(exit::usage(format!("{flag} {typed} is {relation}, {position}")))
    };
    if start < first {
        return refuse("--from", start, "before its first position", first);
    }
    if let Some(last) = args.digits.filter(|&it| it < start && (args.from.is_some() || first > 1)) {
        return refuse("-d", last, "the last position to write, but is before the first", start);
    }
    let wanted = args.digits.unwrap_or(u64::MAX);
    let summary = match file.sure_last() {
        Some(_) => file.survey().map_err(input::failure)?,
        None => input::each_run(file, start..=wanted, |_| Ok(ControlFlow::Continue(())))?,
    };
    let (held, mut notes) = (summary.last, input::left_out(&summary));
    notes.extend(input::vouch_for_positions(file, &summary, wanted)?);
    notes.extend(summary.has_jumped.then(|| JUMP_NOTE.to_owned()));
    match (args.from, args.digits) {
        (Some(from), _) if from > held => refuse("--from", from, "past its last position", held),
        (_, Some(last)) if last > held => refuse("-d", last, "past its last position", held),
        _ => Ok(Survey { last: wanted.min(held), notes }),
    }
}

/// The start of the number, as in `3.14159`, for the header of a `.ycd` file.
fn first_digits(args: &Args, file: &DigitFile, whole: &str) -> Result<String> {
    let Contents { base, recognised, first_digits, .. } = &file.contents;
    if let Some(shown) = first_digits {
        return Ok(shown.clone());
    }
    if args.starts_at.is_some_and(|start| start > 1) {
        let pi = fresh::few_digits(*base, ycd::SHOWN_DIGITS)?;
        return Ok(format!("{}.{}", pi.whole, String::from_utf8_lossy(&pi.fraction)));
    }
    if whole.is_empty() {
        return Err(exit::usage(
            "a .ycd header shows how the number starts, and the file does not; write text",
        ));
    }
    let mut fraction = fresh::few_digits(*base, ycd::SHOWN_DIGITS)?.fraction;
    if !recognised {
        let mut scan = file.scan(1).map_err(input::failure)?;
        let own = scan.next().map_err(input::failure)?.unwrap_or_default().iter().copied();
        fraction = own.take_while(|&digit| digit != STRAY).take(fraction.len()).collect();
    }
    Ok(format!("{whole}.{}", String::from_utf8_lossy(&fraction)))
}
