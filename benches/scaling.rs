//! How the binary would fare on more cores than this machine has.
//!
//! It runs a whole process on one core, as if it had a large team. For each phase it prints the
//! *work* W, which is all the processor time, and the *span* S, which is the longest chain of tasks
//! that must follow each other. On p cores, a scheduler that leaves no task waiting beside an idle
//! core takes at most S + (W − S)/p (Graham's bound). The speed-ups that follow from that are
//! printed too. They leave out caches, memory bandwidth and the cost of waking a thread.

use std::num::NonZeroUsize;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use clap::Parser;
use pidigits::unstable::{RECORD_VARIABLE, RecordedPhase, WorkAndSpan};

#[derive(Parser)]
struct Options {
    #[arg(long, value_delimiter = ',', default_value = "chudnovsky,agm")]
    algorithms: Vec<String>,
    #[arg(long, value_delimiter = ',', default_value = "1e6,1e7")]
    digits: Vec<String>,
    /// The cores to give speed-ups for. The job is cut up for the most of them
    #[arg(long, value_delimiter = ',', default_value = "2,4,8,16,32,64")]
    cores: Vec<NonZeroUsize>,
    /// Runs of each job. Interruptions lengthen a span, so each phase's shortest counts
    #[arg(long, default_value = "3")]
    runs: NonZeroUsize,
    /// More flags for each job, such as "--backend avx2"
    #[arg(long, value_delimiter = ' ', allow_hyphen_values = true)]
    flags: Vec<String>,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let options = Options::parse();
    if !cfg!(feature = "scaling") {
        println!("skipping: run `cargo bench --features scaling --bench scaling`");
        return Ok(());
    }
    for algorithm in &options.algorithms {
        for digits in &options.digits {
            let mut phases = record(&options, algorithm, digits)?;
            for _ in 1..options.runs.get() {
                for (best, other) in phases.iter_mut().zip(record(&options, algorithm, digits)?) {
                    best.time = std::cmp::min_by_key(best.time, other.time, |time| time.span);
                }
            }
            let cores = String::from_iter(options.cores.iter().map(|it| format!("{it:>7}")));
            println!("\n{algorithm} at {digits} digits\n{:12}    work ms    span ms{cores}", "");
            phases.iter().for_each(|phase| print_row(&phase.name, phase.time, &options.cores));
            let total = phases.iter().fold(WorkAndSpan::default(), |sum, it| sum.then(it.time));
            print_row("total", total, &options.cores);
        }
    }
    Ok(())
}

fn record(options: &Options, algorithm: &str, digits: &str) -> Result<Vec<RecordedPhase>> {
    let threads = options.cores.iter().map(|cores| cores.get()).fold(1, usize::max).to_string();
    let recording = tempfile::NamedTempFile::new()?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_pidigits"));
    command.args([algorithm, "-d", digits, "--threads", &threads]).args(&options.flags);
    command.env(RECORD_VARIABLE, recording.path()).stdout(Stdio::null());
    ensure!(command.status()?.success(), "{command:?} failed");
    Ok(serde_json::from_reader(recording)?)
}

fn print_row(name: &str, time: WorkAndSpan, cores: &[NonZeroUsize]) {
    let [work, span] = [time.work, time.span].map(|time| 1e3 * time.as_secs_f64());
    let speed_up = |cores: &NonZeroUsize| work / (span + (work - span) / cores.get() as f64);
    let speed_ups = String::from_iter(cores.iter().map(|it| format!("{:>7.2}", speed_up(it))));
    println!("{name:<12}{work:>11.2}{span:>11.3}{speed_ups}");
}
