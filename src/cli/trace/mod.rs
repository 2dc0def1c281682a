//! `pidigits trace`: each step's approximation and its error.

mod table;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::ValueHint;

use super::args::Engine;
use super::budget::{self, Budget};
use super::exit::Status;
use super::output::Output;
use super::{bar, parse};
use crate::algorithms::Traceable;
use crate::system::threads::Team;
use crate::trace::{self, Trace, TraceCost, TraceRequest, plot};

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "METHOD", required = true, value_delimiter = ',', help = methods_help())]
    methods: Vec<Traceable>,

    /// The last step to show [default: 10, or fewer if they pass 6,000 digits]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    steps: Option<u64>,

    /// Digits to show after the point; the error is right whatever this is
    #[arg(short, long, value_name = "N", value_parser = parse::count, default_value = "40")]
    digits: u64,

    /// Also draw correct digits against steps
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    plot: Option<PathBuf>,

    /// Refuse a trace that needs more memory than this, like 512M, 4GiB or 80%
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    max_memory: Option<u64>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    engine: Engine,
}

fn methods_help() -> String {
    let mut names: Vec<_> = Traceable::trace_only().map(Traceable::name).collect();
    let last = names.pop().unwrap_or_default();
    format!("Any of the algorithms, {} or {last}", names.join(", "))
}

pub fn run(args: &Args) -> Result<Status> {
    let requests = args.requests()?;
    let plot = args.plot.as_deref().map(Output::open_plot).transpose()?;
    let mut stdout = Output::stdout()?;
    args.check_memory(&requests)?;
    let team = Team::new(args.engine.threads())?;
    let mut traces = Vec::new();
    for request in requests {
        traces.push(bar::during(request.name(), |progress| {
            team.run(|| trace::trace(request, args.engine.backend, progress))
        })?);
    }
    // The plot is written before the table, so that a closed pipe on stdout does not lose it.
    if let Some(mut file) = plot {
        file.write(plot::svg(&traces).context("cannot draw the plot")?.as_bytes())?;
        file.finish()?;
    }
    let write = if args.json { write_json } else { write_tables };
    stdout.write_buffered(|out| write(out, &traces))?;
    Ok(Status::Success)
}

fn write_json(out: &mut dyn Write, traces: &[Trace]) -> io::Result<()> {
    serde_json::to_writer(&mut *out, traces)?;
    writeln!(out)
}

fn write_tables(out: &mut dyn Write, traces: &[Trace]) -> io::Result<()> {
    for (index, trace) in traces.iter().enumerate() {
        if index > 0 {
            writeln!(out)?;
        }
        table::write(out, trace)?;
    }
    Ok(())
}

impl Args {
    fn requests(&self) -> Result<Vec<TraceRequest>> {
        let mut requests: Vec<TraceRequest> = Vec::new();
        for &method in &self.methods {
            if requests.iter().all(|earlier| earlier.name() != method.name()) {
                let request = TraceRequest::new(method, self.steps, self.digits);
                requests.push(request.with_context(|| format!("cannot trace {}", method.name()))?);
            }
        }
        Ok(requests)
    }

    fn check_memory(&self, requests: &[TraceRequest]) -> Result<()> {
        let (backend, threads) = (self.engine.backend, self.engine.threads());
        let costs = requests.iter().map(|&request| TraceCost::of(request, backend, threads));
        let bytes = TraceCost::peak_memory_bytes(&costs.collect::<Result<Vec<_>, _>>()?);
        if budget::surely_fits(bytes, self.max_memory) {
            return Ok(());
        }
        let budget = Budget::new(self.max_memory, threads);
        if bytes > budget.bytes {
            bail!("the trace needs {}; lower --steps or -d", budget.shortfall(bytes));
        }
        Ok(())
    }
}
