//! `pidigits bbp`: hex digits at a position.

use anyhow::Result;

use super::args::Engine;
use super::exit::Status;
use super::{bar, output, parse};
use crate::bbp;
use crate::progress::Phase;
use crate::system::threads::Team;

#[derive(clap::Args)]
pub struct Args {
    /// The position of the first digit, up to 1e14; 1 is the first after the point
    #[arg(long, value_name = "POS", value_parser = parse::positive_count)]
    at: u64,

    /// How many hex digits, up to 10000
    #[arg(short, long, value_name = "N", value_parser = parse::count, default_value = "16")]
    digits: u64,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    engine: Engine,
}

#[derive(serde::Serialize)]
struct Answer {
    position: u64,
    digits: String,
}

pub fn run(args: &Args) -> Result<Status> {
    let &Args { at: position, digits: count, json, engine } = args;
    let team = Team::new(bbp::useful_threads(position, || engine.threads()))?;
    let digits = bar::during("bbp", |progress| {
        progress.expect(1.0);
        progress.begin(Phase::Series, 1.0);
        team.run(|| bbp::hex_digits(position, count, engine.backend, progress))
    })?;
    if json {
        output::print_json(&Answer { position, digits })?;
    } else {
        output::print(digits + "\n")?;
    }
    Ok(Status::Success)
}
