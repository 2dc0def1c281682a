//! The command line: the only layer that prints.

mod args;
mod budget;
mod exit;
mod output;
mod parse;
mod text;
mod usage;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::exit::Status;
use crate::system::signals;

#[derive(Parser)]
#[command(name = "pidigits", version)]
struct Cli {
    #[command(subcommand)]
    tool: Option<Tool>,
}

/// Every command but the main one. The first line of each comment must fit in 64 columns.
#[derive(Subcommand)]
enum Tool {
    /// Print the manual page
    Man,
}

impl Tool {
    fn run(self) -> Result<Status> {
        match self {
            Self::Man => Err(exit::usage("there is no manual page yet")),
        }
    }
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    signals::survive_file_size_limit();
    exit::silence_panics();
    exit::conclude(exit::catch_panic(run))
}

fn run() -> Result<Status> {
    let matches = usage::allow_negative_values(Cli::command()).try_get_matches();
    match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(Cli { tool: Some(tool) }) => tool.run(),
        Ok(Cli { tool: None }) => Err(exit::usage("name a command")),
        Err(error) => usage::explain(error),
    }
}
