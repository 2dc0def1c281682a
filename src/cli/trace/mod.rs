//! `pidigits trace`: each step's approximation and its error.

mod table;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueHint;

use super::args::Engine;
use super::exit::{self, Status};
use super::output::{self, Output};
use super::{bar, parse};
use crate::algorithms::Traceable;
use crate::system::signals;
use crate::system::threads::Team;
use crate::trace::{self, Request, plot};

#[derive(clap::Args)]
pub struct Args {
    /// Any of the algorithms, lemniscate or leibniz-plain
    #[arg(value_name = "METHOD", required = true, value_delimiter = ',')]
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

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    engine: Engine,
}

pub fn run(args: &Args) -> Result<Status> {
    signals::die_cleanly_on_signals();
    let requests = args.requests()?;
    let plot = args.plot.as_deref().map(open_plot).transpose()?;
    let team = Team::new(args.engine.threads())?;
    let mut traces = Vec::new();
    for request in requests {
        traces.push(bar::during(request.name(), |progress| {
            team.run(|| trace::trace(request, args.engine.backend, progress))
        })?);
    }
    // First, so that a reader that leaves early does not cost the plot.
    if let Some(mut file) = plot {
        file.write(plot::svg(&traces).context("cannot draw the plot")?.as_bytes())?;
        file.finish()?;
    }
    if args.json {
        output::print_json(&traces)?;
    } else {
        let emphasis = table::Emphasis::for_stdout();
        let tables: Vec<_> = traces.iter().map(|trace| table::table(trace, emphasis)).collect();
        output::print(tables.join("\n"))?;
    }
    Ok(Status::Success)
}

impl Args {
    fn requests(&self) -> Result<Vec<Request>> {
        let mut requests: Vec<Request> = Vec::new();
        for &method in &self.methods {
            if requests.iter().all(|earlier| earlier.name() != method.name()) {
                let request = Request::new(method, self.steps, self.digits);
                requests.push(request.with_context(|| format!("cannot trace {}", method.name()))?);
            }
        }
        Ok(requests)
    }
}

fn open_plot(path: &Path) -> Result<Output> {
    if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
        return Err(exit::usage("--plot draws only SVG; name a file that ends in .svg"));
    }
    let file = Output::open(path)?;
    if path.as_os_str() == "-" || file.collides_with(&Output::stdout()?) {
        return Err(exit::usage("--plot names the place where the table goes; name another file"));
    }
    Ok(file)
}
