//! `pidigits find`: where in π does a sequence start?

mod computed;
mod report;

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;
use clap::ValueHint;

use self::report::Report;
use super::args::Engine;
use super::exit::{self, Status};
use super::parse::{self, Parsed};
use super::{bar, input, text};
use crate::digits::Base;
use crate::files::read::Contents;
use crate::files::search::Search;
use crate::progress::Phase;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// What to look for, like 14.03.1999; spaces and - / . ( ) + are left out
    #[arg(value_name = "DIGITS", required = true, value_parser = sequence)]
    sequences: Vec<String>,

    /// Look no further than this position [default: 200M, or what fits in memory]
    #[arg(short, long, value_name = "N", value_parser = parse::count, allow_hyphen_values = true)]
    digits: Option<u64>,

    /// List every occurrence, overlapping ones too
    #[arg(long)]
    all: bool,

    /// Search a file, or .ycd blocks or their folder, instead of computing
    #[arg(long = "in", value_name = "FILE", value_hint = ValueHint::AnyPath)]
    files: Vec<PathBuf>,

    /// The file is a fragment with no whole part, whose first digit stands at POS
    #[arg(long, value_name = "POS", value_parser = parse::positive_count, requires = "files")]
    starts_at: Option<u64>,

    /// The base of the digits, 2 to 36 [default: 10, or that of the file]
    #[arg(long, value_name = "B", value_parser = parse::base)]
    base: Option<Base>,

    /// Print JSON, a line for each sequence
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    engine: Engine,

    /// The most memory to use, like 512M, 4GiB or 80% [default: what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    max_memory: Option<u64>,
}

/// Parses a sequence to search for, without the punctuation of dates and phone numbers.
fn sequence(typed: &str) -> Parsed<String> {
    let is_kept = |it: &char| !it.is_whitespace() && !"-/.()+".contains(*it);
    let digits: String = typed.chars().filter(is_kept).collect();
    match digits.chars().find(|it| !it.is_ascii_alphanumeric()) {
        Some(stray) => Err(format!("{stray:?} is not a digit")),
        None if digits.is_empty() => Err("it has no digits".to_owned()),
        None => Ok(digits.to_ascii_lowercase()),
    }
}

impl Args {
    fn search(&self, base: Base, first: u64) -> Result<Search> {
        for sequence in &self.sequences {
            if let Some(stray) = sequence.chars().find(|it| !it.is_digit(base.get())) {
                let advice =
                    if self.files.is_empty() { "; see --base, and --in for a file" } else { "" };
                let base = base.get();
                return Err(exit::usage(format!(
                    "{stray:?} in {sequence} is not a digit in base {base}{advice}"
                )));
            }
        }
        Ok(Search::new(self.sequences.clone(), self.all, first))
    }
}

pub fn run(args: &Args) -> Result<Status> {
    let (report, shortfall) = if args.files.is_empty() {
        let base = args.base.unwrap_or(Base::DECIMAL);
        let mut search = args.search(base, 1)?;
        let shortfall = computed::search(args, base, &mut search)?;
        (Report { search, base, first: 1, left_out: Vec::new() }, shortfall)
    } else {
        (input::naming(&args.files, in_file(args))?, None)
    };
    let status = if report.search.has_found_all() { Status::Success } else { Status::NotFound };
    let status = status.after(report.print(args))?;
    shortfall.map_or(Ok(status), Err)
}

fn in_file(args: &Args) -> Result<Report> {
    let file = input::open(&args.files, input::hints(args.base, args.starts_at)?)?;
    let Contents { base, first, .. } = file.contents;
    let mut search = args.search(base, first)?;
    let last = args.digits.unwrap_or(u64::MAX);
    let expected = file.rough_last().map_or(last, |it| it.min(last)).saturating_sub(first - 1);
    let summary = bar::during("searching", |progress| {
        progress.expect(1.0);
        progress.begin(Phase::Output, 1.0);
        input::each_run(&file, first..=last, |digits| {
            search.add(digits);
            progress.advance(digits.len() as f64 / expected as f64);
            Ok(if search.is_over() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })
    })?;
    let relied_on = if search.is_over() { search.last_shown() } else { last };
    if let Some(note) = input::vouch_for_positions(&file, &summary, relied_on)? {
        text::note(format_args!("pidigits: {note}"));
    }
    Ok(Report { search, base, first, left_out: input::left_out(&summary) })
}
