//! What `verify` and `stats` share: their flags, opening a digit file, and saying how it was read.

use std::io;
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::Result;

use super::args::Engine;
use super::{bar, budget, exit, parse, text};
use crate::algorithms::Algorithm;
use crate::digits::{Base, Digits};
use crate::files::read::{Contents, DigitFile, Hints, Place, ReadError, Spot, WrongCounter};
use crate::pipeline::{self, Job};
use crate::progress::Progress;

// Not a doc comment, which clap would take for the description of the command.
#[derive(clap::Args, Clone, Copy, Debug)]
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
    engine: Engine,
}

impl Options {
    /// `-` is stdin.
    pub fn open(self, path: &Path) -> Result<DigitFile> {
        let hints = Hints { base: self.base, from: self.from };
        let pi = |base, digits| self.few_digits(base, digits);
        if path.as_os_str() == "-" {
            DigitFile::from_stream(io::stdin().lock(), hints, &pi).map_err(failure)
        } else {
            DigitFile::open(path, hints, &pi).map_err(failure)
        }
    }

    pub fn job(self, base: Base, digits: u64) -> Job {
        self.engine.job(Algorithm::default(), digits, base)
    }

    /// Refuses at once what would not fit in memory.
    pub fn fresh_digits(self, base: Base, digits: u64) -> Result<Digits> {
        let job = self.job(base, digits);
        budget::plan_within_memory(&job, None)?;
        Ok(bar::during("computing", |progress| pipeline::compute(&job, progress))?.digits)
    }

    /// So few that they need neither threads nor a plan.
    pub fn few_digits(self, base: Base, digits: u64) -> crate::error::Result<Digits> {
        let job =
            Engine { threads: Some(1), ..self.engine }.job(Algorithm::default(), digits, base);
        pipeline::compute(&job, &Progress::default()).map(|outcome| outcome.digits)
    }
}

/// Gives a reader's error its exit code.
pub fn failure(error: ReadError) -> anyhow::Error {
    match error {
        ReadError::Computation(error) => error.into(),
        ReadError::Io(_) | ReadError::Spool(_) | ReadError::Changed => anyhow::anyhow!("{error}"),
        _ => exit::usage(error),
    }
}

/// As in `1,000 digits in base 10`, with the positions of a fragment.
pub fn amount(digits: u64, base: Base, first: u64) -> String {
    let amount = format!("{} in base {}", digits_count(digits), base.get());
    if first == 1 { amount } else { format!("{amount}, from position {}", text::count(first)) }
}

pub fn digits_count(digits: u64) -> String {
    format!("{} digit{}", text::count(digits), if digits == 1 { "" } else { "s" })
}

/// A line for each part of the file that was not taken for digits.
pub fn left_out(contents: &Contents) -> impl Iterator<Item = String> {
    let lines = |range: &RangeInclusive<u64>, part| {
        let (first, last) = (text::count(*range.start()), text::count(*range.end()));
        if first == last {
            format!("took line {first} for a {part}")
        } else {
            format!("took lines {first} to {last} for a {part}")
        }
    };
    let label = |label: &String| format!("took \"{}\" for a label", text::escape(label));
    let header = contents.header.iter().map(move |range| lines(range, "header"));
    let footer = contents.footer.iter().map(move |range| lines(range, "footer"));
    header.chain(contents.label.iter().map(label)).chain(footer)
}

pub fn place(place: Place) -> String {
    match place {
        Place::Text { line, column } => {
            format!("line {}, column {}", text::count(line), text::count(column))
        }
        Place::Packed { byte } => format!("the word at byte {}", text::count(byte)),
    }
}

pub fn stray(spot: Spot, base: Base) -> String {
    match spot.place {
        Place::Text { .. } => format!("{:?} is not a digit in base {}", spot.character, base.get()),
        Place::Packed { .. } => "the word is too large to be digits".to_owned(),
    }
}

pub fn wrong_counter(WrongCounter { line, says }: WrongCounter) -> String {
    let (line, says) = (text::count(line), text::count(says));
    format!("the counter on line {line} says {says}, which is not where its digits stand")
}
