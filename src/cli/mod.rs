//! The command line: the only layer that prints.

mod args;
mod bar;
mod bbp;
mod bench;
mod budget;
mod compare;
mod compute;
mod convert;
mod exit;
mod find;
mod fresh;
mod help;
mod input;
mod launch;
mod output;
mod parse;
mod poller;
mod stats;
mod stress;
mod text;
mod trace;
mod usage;
mod verify;
mod work;
mod writer;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::exit::Status;
pub use self::exit::out_of_memory;
use crate::system::{process, signals, terminal};

#[derive(Parser)]
#[command(name = "pidigits", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(flatten)]
    compute: compute::Args,

    #[command(subcommand)]
    tool: Option<Tool>,
}

/// Every command but the main one. The first line of each comment must fit in 64 columns.
#[derive(Subcommand)]
enum Tool {
    /// Find where a date or any other digits first appear
    Find(find::Args),
    /// Say whether a file's digits are π's
    Verify(verify::Args),
    /// Count digits, and test whether they look random
    Stats(stats::Args),
    /// Write a file's digits, or a range, as text or .ycd
    Convert(convert::Args),
    /// Race the algorithms, and check that they agree
    Compare(compare::Args),
    /// Show how a method closes in on π, step by step
    Trace(trace::Args),
    /// Print hex digits at a position, skipping those before
    Bbp(bbp::Args),
    /// Load the hardware and check every result
    Stress(stress::Args),
    /// Time checked computations over sizes and threads
    Bench(bench::Args),
    /// Print completions for a shell
    Completions {
        /// The shell that will read them
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
}

impl Tool {
    fn run(self) -> Result<Status> {
        match self {
            Self::Find(args) => find::run(&args),
            Self::Convert(args) => convert::run(&args),
            Self::Verify(args) => verify::run(args),
            Self::Stats(args) => stats::run(args),
            Self::Compare(args) => compare::run(&args),
            Self::Trace(args) => trace::run(&args),
            Self::Bbp(args) => bbp::run(&args),
            Self::Stress(args) => stress::run(args),
            Self::Bench(args) => bench::run(args),
            Self::Completions { shell } => help::completions(shell, Cli::command()),
            Self::Man => help::manual::print(Cli::command()),
        }
    }
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    signals::install_handlers();
    exit::silence_panics();
    let code = exit::conclude(process::keeping_awake(|| exit::catch_panic(run)));
    if terminal::closes_on_exit() {
        text::note(
            "\nTo give pidigits a command, run it in a terminal. Press Enter to close this window.",
        );
        _ = std::io::stdin().read_line(&mut String::new());
    }
    code
}

fn run() -> Result<Status> {
    let mut words = process::arguments();
    // The worker's command is kept from clap, whose completions and suggestions would offer it.
    if words.len() == 2 && words[1] == crate::stress::WORKER_COMMAND {
        return stress::work();
    }
    if words.len() == 1 {
        words.push("-h".into());
    }
    // The main command is tried alone first, since describing all the tools to clap takes longer
    // than a short job does.
    let main_only = <compute::Args as clap::Args>::augment_args(clap::Command::new("pidigits"));
    if let Ok(matches) = usage::allow_negative_values(main_only).try_get_matches_from(&words)
        && let Ok(compute) = compute::Args::from_arg_matches(&matches)
    {
        return compute::run(&compute);
    }
    let matches = usage::allow_negative_values(Cli::command()).try_get_matches_from(&words);
    match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(Cli { tool: Some(tool), .. }) => tool.run(),
        Ok(Cli { tool: None, compute }) => compute::run(&compute),
        Err(error) if error.use_stderr() => Err(usage::explain(error, &Cli::command(), &words)),
        Err(_) => help::print(Cli::command(), &words),
    }
}
