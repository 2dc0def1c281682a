//! The flags of long runs.

mod launcher;

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueHint;

use super::parse::{self, Parsed};
use crate::work::Part;

// Not a doc comment, which clap would take for the description of the command.
#[derive(clap::Args, Clone, Debug, Default)]
#[group(id = "work")]
pub struct Args {
    /// Keep checkpoints in DIR, and whatever does not fit in memory
    ///
    /// After any interruption, the same command goes on from there. DIR is created if it is
    /// missing, and a run that finishes removes the files that it made.
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub work_dir: Option<PathBuf>,

    /// The least time between checkpoints; 0 takes every chance [default: 5m]
    #[arg(long, value_name = "TIME", value_parser = interval, requires = "work_dir")]
    pub checkpoint_every: Option<Duration>,

    /// The most that the run may plan to put in DIR [default: what is free]
    #[arg(long, value_name = "SIZE", value_parser = disk_size, requires = "work_dir")]
    pub max_disk: Option<u64>,
}

// For the commands whose work can be split. They must also have `Args`.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
pub struct PartArgs {
    /// Compute share I of N into --work-dir; `auto` asks Slurm or MPI
    ///
    /// Nothing is printed on stdout. The same command without --part joins the shares, computes
    /// any that are missing, and prints the result.
    #[arg(long, value_name = "I/N", value_parser = part, requires = "work_dir")]
    pub part: Option<Part>,
}

/// A duration that may be zero, in any unit.
fn interval(typed: &str) -> Parsed<Duration> {
    let is_zero = !typed.contains(|digit| matches!(digit, '1'..='9'));
    if is_zero && parse::duration(&typed.replace('0', "1")).is_ok() {
        return Ok(Duration::ZERO);
    }
    parse::duration(typed)
}

/// A percentage would be taken of the memory.
fn disk_size(typed: &str) -> Parsed<u64> {
    if typed.contains('%') {
        return Err("it must be a size like 500G, not a percentage".to_owned());
    }
    parse::size(typed)
}

fn part(typed: &str) -> Parsed<Part> {
    if typed.trim().eq_ignore_ascii_case("auto") {
        return launcher::part(|name| std::env::var(name).ok());
    }
    let (number, count) = typed.split_once('/').ok_or("write it like 3/16, or auto")?;
    Part::new(parse::count(number)?, parse::count(count)?).map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_may_be_zero() {
        assert_eq!(["0", "0s", "0.0 min"].map(interval), [const { Ok(Duration::ZERO) }; 3]);
        assert_eq!(interval("10m"), Ok(Duration::from_secs(600)));
        assert!(["", "s", "0y", "-1"].map(interval).iter().all(Result::is_err));
    }
}
