//! The flags that say where digits go and in what form, and the files that follow from them.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{ValueEnum, ValueHint};

use super::range::DigitRange;
use super::ycd::YcdFiles;
use crate::cli::output::{FileSizes, Intent, Output, Space};
use crate::cli::{exit, parse, text};
use crate::digits::layout::Layout;
use crate::files::ycd;

/// A `--block-size` that makes more files than this is taken for a typing error.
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
    format: OutputFormat,

    /// With ycd: make -o a folder, with a file for each N digits
    #[arg(long, value_name = "N", value_parser = parse::positive_count)]
    block_size: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
enum OutputFormat {
    /// Characters
    #[default]
    Text,
    /// y-cruncher's packed digits, in base 10 or 16
    Ycd,
}

/// An open output, with the digits that it is to take and their form.
pub struct Destination {
    pub(super) range: DigitRange,
    pub(super) form: OutputForm,
    pub output: Output,
}

/// The format of the output, with all its details.
#[derive(Clone, Copy)]
pub enum OutputForm {
    Text(Layout),
    Ycd(YcdFiles),
}

impl OutputForm {
    /// The sizes of the files for `range`. They may be a few bytes too low, but are never too high.
    fn sizes(self, range: DigitRange) -> FileSizes {
        match self {
            Self::Text(layout) => {
                let ends = if range.from.is_some() || range.digits() == 0 { "\n" } else { "3.\n" };
                let separators = layout.separators_among(range.digits());
                FileSizes::one(range.digits() + separators + ends.len() as u64)
            }
            Self::Ycd(files) => files.sizes(),
        }
    }
}

impl Args {
    pub fn is_ycd(&self) -> bool {
        self.format == OutputFormat::Ycd
    }

    /// The form that the flags ask for. Fails if they contradict each other, or do not suit
    /// `range`.
    pub fn form(&self, range: DigitRange) -> Result<OutputForm> {
        let Self { group, per_line, block_size, .. } = *self;
        let fault = match self.format {
            OutputFormat::Text if block_size.is_none() => {
                return Ok(OutputForm::Text(Layout { from: range.from, group, per_line }));
            }
            OutputFormat::Text => "--block-size needs --format ycd",
            _ if group.or(per_line).is_some() => "--group and --per-line are for text, not ycd",
            _ if !ycd::has_base(range.base) => "--format ycd needs base 10 or 16",
            _ if range.digits() == 0 => "--format ycd needs a digit after the point",
            _ if block_size.is_some() && self.path().is_none() => {
                "--block-size needs -o, to name the folder for the blocks"
            }
            OutputFormat::Ycd => return self.ycd_files(range).map(OutputForm::Ycd),
        };
        Err(exit::usage(fault))
    }

    /// Cuts `range` into `.ycd` blocks, or says why `--block-size` does not suit it.
    fn ycd_files(&self, range: DigitRange) -> Result<YcdFiles> {
        let size = self.block_size.unwrap_or(range.digits().max(ycd::LEAST_BLOCK_SIZE));
        let (each, count) = (text::count(size), range.digits().div_ceil(size));
        let fault = if size < ycd::LEAST_BLOCK_SIZE {
            format!("--block-size must be at least {}", ycd::LEAST_BLOCK_SIZE)
        } else if count > MOST_BLOCKS {
            let (count, most) = (text::count(count), text::count(MOST_BLOCKS));
            format!("--block-size {each} makes {count} files, and the most is {most}")
        } else if !range.skipped().is_multiple_of(size) {
            let from = text::count(range.skipped() + 1);
            format!(
                "a .ycd block of {each} digits cannot start at position {from}, only just past a \
                 multiple of its size; change --from or --block-size, or write text"
            )
        } else {
            return Ok(YcdFiles { range, block_size: size });
        };
        Err(exit::usage(fault))
    }

    /// The path after `-o`, or `None` for stdout.
    pub fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| path.as_os_str() != "-")
    }

    /// Opens the output. It fails now if writing is sure to fail, so call it before the work.
    pub fn open(&self, range: DigitRange, intent: Intent) -> Result<Destination> {
        let form = self.form(range)?;
        let output = match self.path() {
            Some(path) if self.block_size.is_some() => Output::open_set(path, intent)?,
            Some(path) => Output::open(path, intent)?,
            None if self.is_ycd() && io::stdout().is_terminal() => {
                return Err(exit::usage("a .ycd file is not for a terminal; add -o"));
            }
            None => Output::stdout()?,
        };
        Ok(Destination { range, form, output })
    }
}

impl Destination {
    /// What the digits will take of a file system, if they go to one.
    pub fn space(&self) -> Option<Space> {
        self.output.space(self.form.sizes(self.range))
    }

    /// Fails now if the digits are sure not to fit.
    pub fn check_space(&self) -> Result<()> {
        self.output.check_space(self.form.sizes(self.range))
    }
}
