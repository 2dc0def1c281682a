//! Events in words.

use crate::cli::text::{self, count, seconds, several};
use crate::stress::{
    CpuLocation, CpuSummary, CpuTally, Ending, Event, FailureKind, FailureReport, Round, Start,
    StressMode, StressSummary, StressTest, StressVerdict,
};
use crate::system::process;

/// The lines of text for an event. They are safe to show, whatever a worker or the system put in
/// them.
pub fn lines(event: &Event) -> Vec<String> {
    let lines = match event {
        Event::Start(it) => start(it),
        Event::Reference { algorithms: [first, second], .. } => {
            vec![format!("reference: {first} and {second} agree, and pass the BBP check")]
        }
        Event::Turn(it) => vec![format!("loading {}", place(it))],
        Event::Round(Round {
            cpu: number, round, work, seconds: time, bytes_per_second, ..
        }) => {
            let pace = bytes_per_second.map(|it| format!(", {:.1} GB/s", it / 1e9));
            let (cpu, time, pace) = (cpu(*number), seconds(*time), pace.unwrap_or_default());
            vec![format!("{cpu} round {round} ok: {work}, {time}{pace}")]
        }
        Event::Failure(it) => failure(it),
        Event::Notice { message } => vec![format!("note: {message}")],
        Event::Status { elapsed, tallies } => {
            let rounds = tallies.iter().map(|it| it.rounds).sum();
            let failures = tallies.iter().map(|it| it.failures).sum();
            vec![format!("running: {}", totals(rounds, failures, *elapsed))]
        }
        Event::Summary(it) => summary(it),
    };
    lines.iter().map(|line| text::escape(line)).collect()
}

pub fn tally(tally: &CpuTally) -> String {
    let (rounds, faults) = (several(tally.rounds, "round"), several(tally.failures, "fault"));
    let unit = if tally.bytes_per_second.is_some() { " GB/s" } else { "/s" };
    let speed = speed(tally).map(|it| it + unit).unwrap_or_default();
    format!("{:<7} {faults:>8} {rounds:>13} {speed:>8}", cpu(tally.place.cpu))
}

fn start(start: &Start) -> Vec<String> {
    let spread = match start.mode {
        StressMode::All => "a worker on each",
        StressMode::Cycle => "one at a time",
        StressMode::Shared if start.test == StressTest::Pi => "sharing one computation",
        StressMode::Shared => "sharing one block",
    };
    let limits = [start.duration.map(seconds), start.rounds.map(|it| several(it, "round"))];
    let limits: Vec<String> = limits.into_iter().flatten().map(|it| format!("for {it}")).collect();
    let limit = if limits.is_empty() { "until interrupted".into() } else { limits.join(" or ") };
    let cpus = start.order.as_ref().map_or_else(|| start.cpus.to_string(), ToString::to_string);
    let load = start.load.partial_percent().map(|it| format!(", busy {it}% of the time"));
    let block = text::bytes(start.block_bytes.unwrap_or_default());
    let work = match start.test {
        StressTest::Pi => {
            let digits = several(start.digits.unwrap_or_default(), "digit");
            format!("{digits} by {}", start.algorithms.join(", "))
        }
        StressTest::Memory => format!("passes over {block} of memory for each worker,"),
        StressTest::Cache => format!("passes over {block} of cache for each worker,"),
    };
    vec![
        format!("pidigits {} on {}: {}", start.version, process::host_name(), start.processor),
        format!("testing CPU {cpus}, {spread}{}, {limit}", load.unwrap_or_default()),
        format!(
            "{work} on {}; up to {}",
            start.backends.join(", "),
            text::bytes(start.memory_bytes)
        ),
    ]
}

fn failure(failure: &FailureReport) -> Vec<String> {
    let kind = match failure.finding.kind {
        FailureKind::WrongDigits => "wrong digits",
        FailureKind::WrongData => "wrong data",
        FailureKind::FailedCheck => "failed check",
        FailureKind::Crash => "crash",
        FailureKind::Hang => "hang",
        FailureKind::NoReference => "no reference",
    };
    let injected = if failure.injected { " (injected)" } else { "" };
    let round = match failure.round {
        0 => "for the reference".into(),
        round => format!("in round {round}"),
    };
    let work = failure.work.map(|it| format!("{it} {round}: ")).unwrap_or_default();
    vec![
        format!(
            "FAULT{injected}: {kind} on {} after {}",
            place(&failure.place),
            seconds(failure.elapsed)
        ),
        format!("  {work}{}", failure.finding.detail),
        format!("  to repeat: {}", failure.repeat),
    ]
}

fn summary(summary: &StressSummary) -> Vec<String> {
    let result = match summary.result {
        StressVerdict::Pass => "PASS",
        StressVerdict::Fail => "FAIL",
        StressVerdict::Inconclusive => "INCONCLUSIVE",
    };
    let cut_short = matches!(summary.ending, Ending::Signal { .. } | Ending::ClosedPipe);
    let interrupted = if cut_short { " (interrupted)" } else { "" };
    let totals = totals(summary.rounds, summary.failures, summary.elapsed);
    let reason = summary.reason.as_ref().map(|it| format!("; {it}")).unwrap_or_default();
    let heading = match summary.test {
        StressTest::Pi => ["CPU", "core", "rounds", "faults", "digits/s", "slowdown"],
        StressTest::Memory => ["CPU", "core", "passes", "faults", "GB/s", "slowdown"],
        StressTest::Cache => ["CPU", "core", "rounds", "faults", "GB/s", "slowdown"],
    };
    let pace = summary.bytes_per_second.map(|it| format!(", at {:.1} GB/s", it / 1e9));
    let totals = totals + &pace.unwrap_or_default();
    let mut lines = vec![row(heading.map(Into::into))];
    lines.extend(summary.cpus.iter().map(figures));
    lines.push(format!("{result}{interrupted}: {totals}{reason}"));
    lines
}

fn figures(CpuSummary { tally, slowdown, relative_speed, slow }: &CpuSummary) -> String {
    let percent = |fraction: f64| format!("{}%", (100.0 * fraction).round() as i64);
    let cells = [
        tally.place.cpu.map(|cpu| cpu.to_string()),
        tally.place.core.map(|core| match tally.place.package {
            None | Some(0) => core.to_string(),
            Some(package) => format!("{package}:{core}"),
        }),
        Some(count(tally.rounds)),
        Some(count(tally.failures)),
        speed(tally),
        slowdown.map(percent),
    ];
    let flag =
        relative_speed.filter(|_| *slow).map(|it| format!("  SLOW: {} of its like", percent(it)));
    row(cells.map(|cell| cell.unwrap_or_else(|| "-".into()))) + &flag.unwrap_or_default()
}

fn row([cpu, core, rounds, faults, speed, slowdown]: [String; 6]) -> String {
    format!("{cpu:>3} {core:>4} {rounds:>7} {faults:>6} {speed:>8} {slowdown:>8}")
}

fn totals(rounds: u64, failures: u64, elapsed: f64) -> String {
    format!(
        "{} and {} in {}",
        several(rounds, "good round"),
        several(failures, "fault"),
        seconds(elapsed)
    )
}

fn cpu(number: Option<usize>) -> String {
    number.map_or_else(|| "all CPUs".into(), |number| format!("CPU {number}"))
}

fn place(place: &CpuLocation) -> String {
    let package = place.package.map(|it| format!(" of package {it}")).unwrap_or_default();
    let core = place.core.map(|core| format!(" (core {core}{package})")).unwrap_or_default();
    cpu(place.cpu) + &core
}

/// Gigabytes a second, or digits a second with a prefix.
fn speed(tally: &CpuTally) -> Option<String> {
    let digits = tally.digits_per_second.map(|pace| match pace {
        ..1e6 => format!("{:.1}k", pace / 1e3),
        _ => format!("{:.2}M", pace / 1e6),
    });
    digits.or(tally.bytes_per_second.map(|pace| format!("{:.1}", pace / 1e9)))
}
