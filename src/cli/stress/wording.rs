//! Events in words.

use crate::cli::text::{self, count, seconds, several};
use crate::stress::{
    CpuLocation, CpuSummary, CpuTally, Ending, Event, FailureKind, FailureReport, Round, Start,
    StressMode, StressSummary, StressVerdict,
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
        Event::Round(Round { cpu: number, round, workload, seconds: time, .. }) => {
            vec![format!("{} round {round} ok: {workload}, {}", cpu(*number), seconds(*time))]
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

pub fn tally(CpuTally { place, rounds, failures, digits_per_second }: &CpuTally) -> String {
    let (rounds, faults) = (several(*rounds, "round"), several(*failures, "fault"));
    let speed = digits_per_second.map(|it| format!("{}/s", speed(it))).unwrap_or_default();
    format!("{:<7} {faults:>8} {rounds:>13} {speed:>8}", cpu(place.cpu))
}

fn start(start: &Start) -> Vec<String> {
    let spread = match start.mode {
        StressMode::All => "a worker on each",
        StressMode::Cycle => "one at a time",
        StressMode::Shared => "sharing one computation",
    };
    let limits = [start.duration.map(seconds), start.rounds.map(|it| several(it, "round"))];
    let limits: Vec<String> = limits.into_iter().flatten().map(|it| format!("for {it}")).collect();
    let limit = if limits.is_empty() { "until interrupted".into() } else { limits.join(" or ") };
    let cpus = start.order.as_ref().map_or_else(|| start.cpus.to_string(), ToString::to_string);
    let load = start.load.partial_percent().map(|it| format!(", busy {it}% of the time"));
    vec![
        format!("pidigits {} on {}: {}", start.version, process::host_name(), start.processor),
        format!("testing CPU {cpus}, {spread}{}, {limit}", load.unwrap_or_default()),
        format!(
            "{} by {} on {}; up to {}",
            several(start.digits, "digit"),
            start.algorithms.join(", "),
            start.backends.join(", "),
            text::bytes(start.memory_bytes)
        ),
    ]
}

fn failure(failure: &FailureReport) -> Vec<String> {
    let kind = match failure.kind {
        FailureKind::WrongDigits => "wrong digits",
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
    let work = failure.workload.map(|it| format!("{it} {round}: ")).unwrap_or_default();
    vec![
        format!(
            "FAULT{injected}: {kind} on {} after {}",
            place(&failure.place),
            seconds(failure.elapsed)
        ),
        format!("  {work}{}", failure.detail),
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
    let mut lines =
        vec![row(["CPU", "core", "rounds", "faults", "digits/s", "slowdown"].map(Into::into))];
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
        tally.digits_per_second.map(speed),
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

fn speed(digits_per_second: f64) -> String {
    match digits_per_second {
        ..1e6 => format!("{:.1}k", digits_per_second / 1e3),
        _ => format!("{:.2}M", digits_per_second / 1e6),
    }
}
