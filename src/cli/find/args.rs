//! The arguments of `pidigits find`.

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueHint;

use crate::cli::args::Engine;
use crate::cli::exit;
use crate::cli::parse::{self, Parsed};
use crate::digits::Base;
use crate::files::search::Search;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// What to look for, like 14.03.1999; spaces and - / . ( ) + are left out
    #[arg(value_name = "DIGITS", required = true, value_parser = sequence)]
    pub(super) sequences: Vec<String>,

    /// Look no further than this position [default: 200M, or what fits in memory]
    #[arg(short, long, value_name = "N", value_parser = parse::count, allow_hyphen_values = true)]
    pub(super) digits: Option<u64>,

    /// List every occurrence, overlapping ones too
    #[arg(long)]
    pub(super) all: bool,

    /// Search a file, or .ycd blocks or their folder, instead of computing
    #[arg(long = "in", value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub(super) files: Vec<PathBuf>,

    /// The file is a fragment with no whole part, whose first digit stands at POS
    #[arg(long, value_name = "POS", value_parser = parse::positive_count, requires = "files")]
    pub(super) starts_at: Option<u64>,

    /// The base of the digits, 2 to 36 [default: 10, or that of the file]
    #[arg(long, value_name = "B", value_parser = parse::base)]
    pub(super) base: Option<Base>,

    /// Print JSON, a line for each sequence
    #[arg(long)]
    pub(super) json: bool,

    #[command(flatten)]
    pub(super) engine: Engine,

    /// The most memory to use, like 512M, 4GiB or 80% [default: what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    pub(super) max_memory: Option<u64>,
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
    pub(super) fn search(&self, base: Base, first: u64) -> Result<Search> {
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
