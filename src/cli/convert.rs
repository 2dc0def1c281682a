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
use crate::pipeline::Seal;
use crate::progress::{Phase, Progress};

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
    let hints = Hints { base: args.base, from: None, is_range: args.from.is_some() };
    let file = input::naming(&args.files, input::open(&args.files, hints))?;
    let Contents { base, first, .. } = *file.contents();
    let start = args.from.unwrap_or(first);
    let (last, notes) = input::naming(&args.files, measure(args, &file, start))?;

    let whole = input::whole_part(file.contents())?;
    let from = args.from.or((whole.is_empty() || first > 1).then_some(first));
    let destination = args.writing.open(DigitRange { base, from, last }, Intent::Write)?;
    destination.check_space()?;
    let is_out_of_sight = destination.is_out_of_sight();
    let first_digits =
        if args.writing.is_ycd() { first_digits(&file, &whole)? } else { String::new() };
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
            let seal = args.verify.then(|| {
                hash.extend(digits);
                Seal { stages: &[], hash }
            });
            writer.write(digits, seal).map(ControlFlow::Continue)
        })?;
        if summary.last < last { Err(input::failure(ReadError::Changed)) } else { Ok(summary) }
    };
    let copied =
        if is_out_of_sight { bar::during("converting", copy) } else { copy(&Progress::default()) };
    let summary = input::naming(&args.files, copied)?;
    writer.finish()?;
    for note in notes.unwrap_or_else(|| input::left_out(&summary)) {
        text::note(format_args!("pidigits: {note}"));
    }
    Ok(Status::Success)
}

/// The last position to write. A text is read for it, so that nothing is written from one that is
/// damaged or too short; that also shows what is left out of it.
fn measure(args: &Args, file: &DigitFile, start: u64) -> Result<(u64, Option<Vec<String>>)> {
    let first = file.contents().first;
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
    let (held, notes) = match file.sure_last() {
        Some(last) => (last, None),
        None => {
            let range = start..=args.digits.unwrap_or(u64::MAX);
            let summary = input::each_run(file, range, |_| Ok(ControlFlow::Continue(())))?;
            (summary.last, Some(input::left_out(&summary)))
        }
    };
    match (args.from, args.digits) {
        (Some(from), _) if from > held => refuse("--from", from, "past its last position", held),
        (_, Some(last)) if last > held => refuse("-d", last, "past its last position", held),
        _ => Ok((args.digits.unwrap_or(held), notes)),
    }
}

/// What a `.ycd` header is to show.
fn first_digits(file: &DigitFile, whole: &str) -> Result<String> {
    let Contents { base, recognised, first_digits, .. } = file.contents();
    if let Some(shown) = first_digits {
        return Ok(shown.clone());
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
