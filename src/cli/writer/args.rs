//! The flags that say where digits go and in what form, and the files that follow from them.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{ValueEnum, ValueHint};

use super::blocks::Blocks;
use crate::cli::output::{FileSizes, Intent, Output, Space};
use crate::cli::{exit, parse, text};
use crate::digits::Base;
use crate::digits::layout::Layout;
use crate::files::ycd;

/// More files than this in one folder are a slip of the finger.
const MOST_BLOCKS: u64 = 100_000;

// Not a doc comment, which clap would take for the description of the command.
#[derive(clap::Args, Debug)]
#[group(id = "writing")]
pub struct Args {
    /// Write to FILE instead of stdout
    ///
    /// A regular file appears whole or not at all, and an earlier one survives a failed run.
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub output: Option<PathBuf>,

    /// Put a space after every N digits
    #[arg(long, value_name = "N", value_parser = parse::positive_count)]
    group: Option<u64>,

    /// Start a new line after every N digits
    #[arg(long, value_name = "N", value_parser = parse::positive_count)]
    per_line: Option<u64>,

    /// What to write, whatever the file's name
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    format: Format,

    /// With ycd: make -o a folder, with a file for each N digits
    #[arg(long, value_name = "N", value_parser = parse::positive_count)]
    block_size: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    /// Characters
    #[default]
    Text,
    /// y-cruncher's packed digits, in base 10 or 16
    Ycd,
}

/// The digits that are to be written.
#[derive(Clone, Copy, Debug)]
pub struct DigitRange {
    pub base: Base,
    /// Without it, they start with the whole part.
    pub from: Option<u64>,
    pub last: u64,
}

impl DigitRange {
    pub fn skipped(self) -> u64 {
        self.from.map_or(0, |from| from - 1)
    }

    pub fn digits(self) -> u64 {
        self.last - self.skipped()
    }
}

/// A place that is known to take the digits.
pub struct Destination {
    pub(super) extent: DigitRange,
    pub(super) form: Form,
    pub(super) output: Output,
}

#[derive(Clone, Copy)]
pub enum Form {
    Text(Layout),
    Ycd(Blocks),
}

impl Form {
    /// No more than the files will take, and within a few bytes of it.
    fn sizes(self, extent: DigitRange) -> FileSizes {
        match self {
            Self::Text(layout) => {
                let ends =
                    if extent.from.is_some() || extent.digits() == 0 { "\n" } else { "3.\n" };
                let separators = layout.separators_among(extent.digits());
                FileSizes::one(extent.digits() + separators + ends.len() as u64)
            }
            Self::Ycd(blocks) => blocks.sizes(),
        }
    }
}

impl Args {
    pub fn is_ycd(&self) -> bool {
        self.format == Format::Ycd
    }

    /// Refuses flags that contradict each other or the digits.
    pub fn form(&self, extent: DigitRange) -> Result<Form> {
        let Self { group, per_line, block_size, .. } = *self;
        let fault = match self.format {
            Format::Text if block_size.is_none() => {
                return Ok(Form::Text(Layout { from: extent.from, group, per_line }));
            }
            Format::Text => "--block-size needs --format ycd",
            _ if group.or(per_line).is_some() => "--group and --per-line are for text, not ycd",
            _ if !ycd::has_base(extent.base) => "--format ycd needs base 10 or 16",
            _ if extent.digits() == 0 => "--format ycd needs a digit after the point",
            _ if block_size.is_some() && self.path().is_none() => {
                "--block-size needs -o, to name the folder for the blocks"
            }
            Format::Ycd => return self.blocks(extent).map(Form::Ycd),
        };
        Err(exit::usage(fault))
    }

    fn blocks(&self, extent: DigitRange) -> Result<Blocks> {
        let size = self.block_size.unwrap_or(extent.digits().max(ycd::LEAST_BLOCK_SIZE));
        let (each, count) = (text::count(size), extent.digits().div_ceil(size));
        let fault = if size < ycd::LEAST_BLOCK_SIZE {
            format!("--block-size must be at least {}", ycd::LEAST_BLOCK_SIZE)
        } else if count > MOST_BLOCKS {
            let (count, most) = (text::count(count), text::count(MOST_BLOCKS));
            format!("--block-size {each} makes {count} files, and the most is {most}")
        } else if !extent.skipped().is_multiple_of(size) {
            let from = text::count(extent.skipped() + 1);
            format!(
                "a .ycd block of {each} digits cannot start at position {from}, only just past a \
                 multiple of its size; change --from or --block-size, or write text"
            )
        } else {
            return Ok(Blocks { extent, size });
        };
        Err(exit::usage(fault))
    }

    fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| path.as_os_str() != "-")
    }

    pub fn names_a_file(&self) -> bool {
        self.path().is_some()
    }

    /// Fails now if writing is sure to, so call it before the work.
    pub fn open(&self, extent: DigitRange, intent: Intent) -> Result<Destination> {
        let form = self.form(extent)?;
        let output = match self.path() {
            Some(path) if self.block_size.is_some() => Output::open_set(path, intent)?,
            Some(path) => Output::open(path, intent)?,
            None if self.is_ycd() && io::stdout().is_terminal() => {
                return Err(exit::usage("a .ycd file is not for a terminal; add -o"));
            }
            None => Output::stdout()?,
        };
        Ok(Destination { extent, form, output })
    }
}

impl Destination {
    /// What the digits will take of a file system, if they go to one.
    pub fn space(&self) -> Option<Space> {
        self.output.space(self.form.sizes(self.extent))
    }

    /// Fails now if the digits are sure not to fit.
    pub fn check_space(&self) -> Result<()> {
        self.output.check_space(self.form.sizes(self.extent))
    }

    pub fn is_atomic(&self) -> bool {
        self.output.is_atomic()
    }

    pub fn is_out_of_sight(&self) -> bool {
        self.output.is_out_of_sight()
    }

    pub fn collides_with(&self, other: &Output) -> bool {
        self.output.collides_with(other)
    }
}
