//! `pidigits bbp`: hex digits at a position.

use std::time::Instant;

use anyhow::{Result, bail};

use super::args::Engine;
use super::bar::ProgressMode;
use super::exit::Status;
use super::output::Output;
use super::{output, parse, text, work};
use crate::bbp::{self, HexForecast, HexRequest};
use crate::fault::{self, Fault};
use crate::mul;
use crate::pipeline::Excess;
use crate::progress::Phase;
use crate::system::threads::Team;
use crate::work::Role;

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

    /// How to show progress on stderr
    #[arg(long, value_name = "HOW", value_enum, ignore_case = true, default_value_t)]
    progress: ProgressMode,

    /// Print the plan (back end, threads, rough time, what is done) and stop
    #[arg(long)]
    dry_run: bool,

    /// Sum everything in two ways, against hardware faults; twice the time
    #[arg(long)]
    verify: bool,

    #[command(flatten)]
    work: work::Args,

    #[command(flatten)]
    part: work::PartArgs,

    /// Flip one bit, to test the checks
    #[arg(long, hide = true, value_name = "SITE:SPARED_VISITS:BIT", value_parser = parse::fault)]
    inject_fault: Option<Fault>,
}

#[derive(serde::Serialize)]
struct AnswerJson {
    position: u64,
    digits: String,
}

#[derive(serde::Serialize)]
struct PlanJson {
    position: u64,
    backend: String,
    threads: usize,
    rounds: u64,
    rounds_done: u64,
    peak_disk_bytes: u64,
    seconds: f64,
}

pub fn run(args: &Args) -> Result<Status> {
    let request = HexRequest::new(args.at, args.digits, args.engine.backend, args.verify)?;
    let threads = bbp::useful_threads(args.at, || args.engine.threads());
    let role = if args.dry_run { Role::ReadOnly } else { args.part.role() };
    let folder = args.work.open(request.name(), role, args.verify)?;
    let forecast = request.forecast(args.part.role(), folder.as_ref());
    let space = folder.as_ref().map(|folder| args.work.space(folder)).transpose()?;
    // A piece and the index, each beside its draft, in the blocks of a file system.
    let new_bytes = 4 * forecast.piece_bytes.next_multiple_of(4096);
    let disk_bytes = space.as_ref().map_or(0, |space| space.occupied_bytes + new_bytes);
    if args.dry_run {
        args.print_plan(threads, &forecast, disk_bytes)?;
    }
    if let Some(disk) = space.map(|space| space.disk(None)) {
        if disk_bytes > disk.limit.folder_bytes {
            bail!("the checkpoints need {}", disk.shortfall(Excess::Folder, disk_bytes));
        }
        if forecast.piece_bytes > disk.limit.file_bytes {
            bail!("the checkpoints need {}", disk.shortfall(Excess::File, forecast.piece_bytes));
        }
    }
    if args.dry_run {
        return Ok(Status::Success);
    }

    if let Some(fault) = args.inject_fault {
        fault::arm(fault);
    }
    let (team, start) = (Team::new(threads)?, Instant::now());
    args.log(|| format!("computing {}", args.description(threads)));
    let digits = args.progress.during("bbp", |progress| {
        progress.expect(1.0);
        progress.begin(Phase::Series, 1.0);
        team.run(|| match (&folder, args.part.part) {
            (Some(folder), Some(part)) => request.contribute(progress, folder, part).map(|()| None),
            _ => request.digits(progress, folder.as_ref()).map(Some),
        })
    })?;
    let done = if args.verify { "verified" } else { "computed" };
    let time = text::seconds(start.elapsed().as_secs_f64());
    args.log(|| format!("{done} {} in {time}", args.description(threads)));

    let Some(digits) = digits else { return Ok(Status::Success) };
    let line = match args.json {
        true => output::json_line(&AnswerJson { position: args.at, digits })?,
        false => digits + "\n",
    };
    let mut stdout = Output::stdout()?;
    stdout.write(line.as_bytes())?;
    if args.verify {
        stdout.sync()?;
    }
    stdout.finish()?;
    work::finish(folder)?;
    Ok(Status::Success)
}

impl Args {
    fn log(&self, line: impl FnOnce() -> String) {
        if self.progress == ProgressMode::Plain {
            text::note(line());
        }
    }

    fn description(&self, threads: usize) -> String {
        let (position, plural) = (text::count(self.at), if threads == 1 { "" } else { "s" });
        let part = self.part.description();
        format!(
            "{part}position {position} (bbp, {}, {threads} thread{plural})",
            self.engine.backend
        )
    }

    fn print_plan(&self, threads: usize, forecast: &HexForecast, disk_bytes: u64) -> Result<()> {
        let &HexForecast { rounds, done, seconds, .. } = forecast;
        let seconds = seconds * mul::pace(self.engine.backend) / threads as f64;
        let backend = self.engine.backend.to_string();
        if self.json {
            let (position, rounds_done, peak_disk_bytes) = (self.at, done, disk_bytes);
            let plan = PlanJson {
                position,
                backend,
                threads,
                rounds,
                rounds_done,
                peak_disk_bytes,
                seconds,
            };
            return output::print_json(&plan);
        }
        let mut rows = vec![
            ("position", text::count(self.at)),
            ("digits", text::count(self.digits)),
            ("back end", backend),
            ("threads", threads.to_string()),
        ];
        rows.extend(self.part.part.map(|part| ("part", part.to_string())));
        rows.push(("steps", text::count(rounds)));
        if self.work.work_dir.is_some() {
            rows.push(("peak disk", format!("{} ({disk_bytes} bytes)", text::bytes(disk_bytes))));
            rows.push(("done", format!("{}%", (100 * done).checked_div(rounds).unwrap_or(0))));
        }
        rows.push(("time", format!("roughly {}", text::seconds(seconds))));
        output::print(String::from_iter(
            rows.iter().map(|(name, value)| format!("{name:13}{value}\n")),
        ))
    }
}
