//! `pidigits stress`: the flags, the opening events, and the exit code.

mod event_writer;
mod live;
mod reporter;
mod size;
mod transcript;
mod wording;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use self::reporter::Reporter;
use super::exit::{self, Panic, Status};
use super::{parse, text};
use crate::algorithms::Algorithm;
use crate::stress::{
    self, Event, Load, Observer, Setup, Start, StressMode, StressRequest, StressTest,
};
use crate::system::backend::Backend;
use crate::system::cpu::{self, CpuOrder};
use crate::system::{process, threads};

const EXAMPLES: &str = "\
Examples:
  pidigits stress --duration 10m
  pidigits stress --mode cycle --cpus 0-7 --keep-going --log cores.log
  pidigits stress --mode cycle --cpus 5,5,0-7 --load 50
  pidigits stress --test memory --duration 1h
  pidigits stress --test cache --duration 10m

Exit codes: 0 pass, 1 fail, 2 bad usage, 3 inconclusive, 130 or 143 interrupted but passing";

#[derive(clap::Args)]
#[command(after_long_help = EXAMPLES)]
pub struct Args {
    /// What to load
    #[arg(long, value_name = "NAME", default_value = "pi", ignore_case = true)]
    test: StressTest,

    /// Stop after this long, as in 90s or 1h30m [default: when interrupted]
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    duration: Option<Duration>,

    /// Stop after this many rounds on each CPU
    #[arg(long, value_name = "N", value_parser = parse::positive_count)]
    rounds: Option<u64>,

    /// How to spread the load
    #[arg(long, default_value = "all", ignore_case = true)]
    mode: StressMode,

    /// CPUs to test, as in 0-3,8; cycle mode keeps their order and repeats [default: those that
    /// this process may use]
    #[arg(long, value_name = "LIST")]
    cpus: Option<CpuOrder>,

    /// Work for this share of the time, in irregular bursts several times a second
    #[arg(long, value_name = "PERCENT", default_value = "100")]
    load: Load,

    /// Test only the first N of those CPUs
    #[arg(long, value_name = "N", value_parser = parse::threads)]
    threads: Option<usize>,

    /// Digits in each round [default: 1M, and more in shared mode]
    #[arg(short, long, value_name = "N", value_parser = parse::positive_count)]
    digits: Option<u64>,

    /// Size the rounds to fill this much RAM together, as in 4G or 80% [default for --test
    /// memory: 80%]
    #[arg(long, value_name = "SIZE", value_parser = parse::size, conflicts_with = "digits")]
    memory: Option<u64>,

    /// Algorithms to rotate through [default: chudnovsky,agm]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    algos: Vec<Algorithm>,

    /// Back ends to rotate through [default: all that the CPU has for π, and else its fastest]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    backend: Vec<Backend>,

    /// Time on each CPU in cycle mode [default: 10s, or less in a short run]
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    turn: Option<Duration>,

    /// Call it a hang when a worker has not run for this long
    #[arg(long, value_name = "TIME", value_parser = patience, default_value = "10s")]
    hang_after: Duration,

    /// Go on after a failure
    #[arg(long)]
    keep_going: bool,

    /// Flip one bit inside a round, to prove that alerts work
    #[arg(long)]
    inject_fault: bool,

    /// Also append the lines to this file, and sync them to disk
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,

    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

/// Parses `--hang-after`.
fn patience(typed: &str) -> parse::Parsed<Duration> {
    let time = Some(parse::duration(typed)?).filter(|time| time.as_secs() >= 3);
    Ok(time.ok_or("it must be at least 3s, or a short pause would pass for a hang")?)
}

pub fn run(args: Args) -> Result<Status> {
    let setup = args.setup()?;
    let opening = opening(&setup)?;
    let mut reporter = Reporter::open(args.json, args.log.as_deref())?;
    opening.into_iter().for_each(|event| reporter.tell(event));
    let summary = stress::supervise(&setup, &mut reporter);
    let status = transcript::exit_status(&summary);
    reporter.tell(Event::Summary(summary));
    status.after(reporter.close())
}

/// The hidden command that a worker runs.
pub fn work() -> Result<Status> {
    // A panic must count as a crash. Its usual exit code, 3, would tell the supervisor that the
    // system was to blame.
    let as_crash =
        |error: anyhow::Error| if error.is::<Panic>() { exit::wrong_digits(error) } else { error };
    exit::catch_panic(|| Ok(stress::work()?)).map_err(as_crash)?;
    Ok(Status::Success)
}

impl Args {
    fn setup(&self) -> Result<Setup> {
        if self.turn.is_some() && self.mode != StressMode::Cycle {
            return Err(exit::usage("--turn needs --mode cycle"));
        }
        if self.test != StressTest::Pi && (self.digits.is_some() || !self.algos.is_empty()) {
            return Err(exit::usage("-d and --algos need --test pi"));
        }
        if self.test == StressTest::Cache && self.memory.is_some() {
            return Err(exit::usage("--test cache takes no --memory; the cache sets its size"));
        }
        let request = StressRequest {
            test: self.test,
            mode: self.mode,
            cpus: self.cpus.clone(),
            load: self.load,
            threads: self.threads,
            algorithms: self.algos.clone(),
            backends: self.backend.clone(),
            duration: self.duration,
            rounds: self.rounds,
            turn: self.turn,
            hang_after: self.hang_after,
            keep_going: self.keep_going,
            inject_fault: self.inject_fault,
        };
        let setup = Setup::new(request, cpu::allowed(), threads::available());
        let setup = setup.map_err(exit::usage)?;
        match self.test {
            StressTest::Pi => size::of_pi(setup, self.digits, self.memory),
            StressTest::Memory => size::of_memory(setup, self.memory),
            StressTest::Cache => {
                Ok(Setup { block: Some(setup.block_in_cache(cpu::describe)), ..setup })
            }
        }
    }
}

/// The start event, and notices of all that would make the test weaker than it looks.
fn opening(setup: &Setup) -> Result<Vec<Event>> {
    let (request, is_pi) = (&setup.request, setup.block.is_none());
    let mut notices = setup.notices.clone();
    if !cpu::CAN_PIN {
        notices.push("this system cannot pin workers, so CPU numbers only name them".into());
    }
    if let Err(cause) = process::out_of_memory_kills() {
        let consequence = "a worker that is killed for lack of memory will count as a crash";
        notices.push(format!("{cause}, so {consequence}"));
    }
    if is_pi {
        let threads = setup.heaviest()?.threads;
        if threads < setup.threads {
            notices.push(format!("rounds this small use only {threads} of the threads"));
        }
        let slowest = setup.longest_seconds()? / request.load.fraction();
        if slowest > request.duration.map_or(60.0, |time| time.as_secs_f64().min(60.0)) {
            notices.push(format!("the slowest rounds take about {}", text::seconds(slowest)));
        }
    }
    let block_bytes = setup.block.map(|block| block.bytes);
    let start = Event::Start(Start {
        version: env!("CARGO_PKG_VERSION"),
        processor: cpu::model_name(),
        test: request.test,
        mode: request.mode,
        cpus: setup.cpus.clone(),
        order: (request.mode == StressMode::Cycle).then(|| setup.order.clone()),
        load: request.load,
        digits: is_pi.then_some(setup.digits),
        block_bytes,
        algorithms: setup
            .algorithms
            .iter()
            .filter(|_| is_pi)
            .map(|algorithm| algorithm.name())
            .collect(),
        backends: setup.backends.iter().map(|backend| backend.name()).collect(),
        memory_bytes: match block_bytes {
            Some(bytes) => setup.memory_with_blocks_of(bytes),
            None => setup.peak_memory_bytes()?,
        },
        duration: request.duration.map(|duration| duration.as_secs_f64()),
        rounds: request.rounds,
    });
    let notices = notices.into_iter().map(|message| Event::Notice { message });
    Ok([start].into_iter().chain(notices).collect())
}
