//! `pidigits bbp`: hex digits at a position.

use std::time::Instant;

use anyhow::{Result, bail};

use super::args::Engine;
use super::bar::ProgressMode;
use super::budget::{self, Budget};
use super::exit::Status;
use super::output::Output;
use super::{output, parse, text, work};
use crate::bbp::{self, HexForecast, HexFormula, HexRequest};
use crate::fault::{self, Fault};
use crate::mul;
use crate::pipeline::{self, Excess};
use crate::progress::Phase;
use crate::system::threads::Team;
use crate::work::{Folder, Role};

#[derive(clap::Args)]
pub struct Args {
    /// The position of the first digit, up to 1e17; 1 is the first after the point
    #[arg(long, value_name = "POS", value_parser = parse::positive_count)]
    at: u64,

    /// How many hex digits, up to 10000
    #[arg(short, long, value_name = "N", value_parser = parse::count, default_value = "16")]
    digits: u64,

    /// How to compute them [default: the quicker, or the one whose work the folder holds]
    #[arg(long, value_name = "NAME", value_enum, ignore_case = true)]
    formula: Option<HexFormula>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    engine: Engine,

    /// The most memory to use, like 4G or 80% [default: what is available]
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    max_memory: Option<u64>,

    /// How to show progress on stderr
    #[arg(long, value_name = "HOW", value_enum, ignore_case = true, default_value_t)]
    progress: ProgressMode,

    /// Print the plan (formula, threads, memory, rough time, what is done) and stop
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
struct HexPlan {
    position: u64,
    formula: &'static str,
    backend: String,
    threads: usize,
    rounds: u64,
    rounds_done: u64,
    peak_memory_bytes: u64,
    peak_disk_bytes: u64,
    seconds: f64,
}

/// A formula and a team for the job.
#[derive(Clone, Copy)]
struct Setup {
    request: HexRequest,
    threads: usize,
}

impl Setup {
    fn memory_bytes(self) -> u64 {
        pipeline::process_bytes(self.threads) + self.request.memory_bytes(self.threads)
    }

    fn exceeded_budget(self, max_memory: Option<u64>) -> Option<Budget> {
        let bytes = self.memory_bytes();
        if budget::surely_fits(bytes, max_memory) {
            return None;
        }
        Some(Budget::new(max_memory, self.threads)).filter(|budget| bytes > budget.bytes)
    }
}

pub fn run(args: &Args) -> Result<Status> {
    let backend = args.engine.backend;
    let request = HexRequest::new(args.at, args.digits, args.formula, backend, args.verify)?;
    let role = if args.dry_run { Role::ReadOnly } else { args.part.role() };
    let folder = args.work.open(request.name(), role, args.verify)?;
    let setup = args.setup(request, folder.as_ref());
    let Setup { request, threads } = setup;
    let forecast = request.forecast(args.part.role(), folder.as_ref());
    let space = folder.as_ref().map(|folder| args.work.space(folder)).transpose()?;
    // The pieces and the index, and a draft of each kind, in the blocks of a file system.
    let new_bytes = (forecast.pieces + 3) * forecast.piece_bytes.next_multiple_of(4096);
    let disk_bytes = space.as_ref().map_or(0, |space| space.occupied_bytes + new_bytes);
    if args.dry_run {
        let HexForecast { rounds, rounds_done, fraction_done, seconds, .. } = forecast;
        let plan = HexPlan {
            position: args.at,
            formula: request.formula.name(),
            backend: backend.to_string(),
            threads,
            rounds,
            rounds_done,
            peak_memory_bytes: setup.memory_bytes(),
            peak_disk_bytes: disk_bytes,
            seconds: seconds * mul::pace(backend) / threads as f64,
        };
        args.print_plan(&plan, fraction_done)?;
    }
    if let Some(budget) = setup.exceeded_budget(args.max_memory) {
        bail!("this position needs {}", budget.shortfall(setup.memory_bytes()));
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
        let (part, position) = (self.part.description(), text::count(self.at));
        let threads = text::several(threads as u64, "thread");
        format!("{part}position {position} (bbp, {}, {threads})", self.engine.backend)
    }

    /// The first formula that fits in the memory, on as many threads as fit. A formula that the
    /// user has named, or whose work the folder holds, is the only one tried. If nothing fits, this
    /// is the first formula on one thread.
    fn setup(&self, request: HexRequest, folder: Option<&Folder>) -> Setup {
        let settled = match self.formula {
            Some(_) => Some(request),
            None => folder.and_then(|folder| request.begun_in(folder)),
        };
        let requests = settled.map_or_else(|| request.alternatives().collect(), |it| vec![it]);
        let most_threads = bbp::useful_threads(self.at, || self.engine.threads());
        let teams =
            |&request| (1..=most_threads).rev().map(move |threads| Setup { request, threads });
        let mut setups = requests.iter().flat_map(teams);
        let fitting = setups.find(|setup| setup.exceeded_budget(self.max_memory).is_none());
        fitting.unwrap_or(Setup { request: requests[0], threads: 1 })
    }

    fn print_plan(&self, plan: &HexPlan, fraction_done: f64) -> Result<()> {
        if self.json {
            return output::print_json(plan);
        }
        let size = |bytes| format!("{} ({bytes} bytes)", text::bytes(bytes));
        let mut rows = vec![
            ("position", text::count(self.at)),
            ("digits", text::count(self.digits)),
            ("formula", plan.formula.to_owned()),
            ("back end", plan.backend.clone()),
            ("threads", plan.threads.to_string()),
        ];
        rows.extend(self.part.part.map(|part| ("part", part.to_string())));
        rows.push(("steps", text::count(plan.rounds)));
        rows.push(("peak memory", size(plan.peak_memory_bytes)));
        if self.work.work_dir.is_some() {
            rows.push(("peak disk", size(plan.peak_disk_bytes)));
            rows.push(("done", format!("{}%", (100.0 * fraction_done) as u64)));
        }
        rows.push(("time", format!("roughly {}", text::seconds(plan.seconds))));
        output::print(String::from_iter(
            rows.iter().map(|(name, value)| format!("{name:13}{value}\n")),
        ))
    }
}
