//! `pidigits stats`: do the digits look normal?

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::exit::Status;
use super::launch::Launch;
use super::{fresh, input, output, parse, text};
use crate::digits::Base;
use crate::error::within;
use crate::files::stats::{LongestRun, Tally, Test};

const BAR_WIDTH: u64 = 20;

#[derive(clap::Args, Debug)]
#[command(group = clap::ArgGroup::new("source").args(["files", "digits"]).required(true))]
pub struct Args {
    /// Digits as text, or .ycd blocks or their folder; - is stdin
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Compute this many digits instead of reading a file
    #[arg(short, long, value_name = "N", value_parser = parse::count)]
    digits: Option<u64>,

    #[command(flatten)]
    options: input::Options,
}

pub fn run(args: Args) -> Result<Status> {
    let (mut notes, mut launch) = (Vec::new(), None);
    let tally = match args.digits {
        Some(digits) => {
            let base = args.options.base.unwrap_or(Base::DECIMAL);
            let first =
                args.options.from.map_or(Ok(1), |from| within("--from", from, 1..=digits))?;
            of_computed(launch.insert(args.options.computing.prepare(base, digits, 0)?), first)?
        }
        None => input::naming(&args.files, of_file(&args, &mut notes))?,
    };
    if args.options.json {
        print_json(&tally, notes)?;
    } else {
        output::print(describe(&tally, notes))?;
    }
    launch.map_or(Ok(()), Launch::finish)?;
    Ok(Status::Success)
}

fn of_computed(launch: &Launch, first: u64) -> Result<Tally> {
    let mut tally = Tally::new(launch.job.base, first);
    fresh::each_block(launch, |block| {
        if first == 1 && block.start == 0 {
            tally.add_whole(block.whole.as_bytes());
        }
        let skipped = (first - 1).saturating_sub(block.start);
        tally.add(block.digits.get(skipped as usize..).unwrap_or_default());
        ControlFlow::Continue(())
    })?;
    Ok(tally)
}

/// Counts the digits of the file, and adds a line to `notes` for each part that was left out.
fn of_file(args: &Args, notes: &mut Vec<String>) -> Result<Tally> {
    let file = input::open(&args.files, args.options.hints())?;
    let contents = &file.contents;
    let mut tally = Tally::new(contents.base, contents.first);
    // The same digits get the same hash, whether or not the file has their leading 3.
    if contents.first == 1 || !contents.whole.is_empty() {
        tally.add_whole(input::whole_part(contents)?.as_bytes());
    }
    let summary = input::each_run(&file, contents.first..=u64::MAX, |digits| {
        tally.add(digits);
        Ok(ControlFlow::Continue(()))
    })?;
    notes.extend(input::left_out(&summary));
    Ok(tally)
}

fn describe(tally: &Tally, notes: Vec<String>) -> String {
    let Tally { base, first, counts: [counts, ..], longest_runs, hash, .. } = tally;
    let [singles, pairs, triples] = tally.tests();
    let mut lines = vec![input::amount(singles.samples, *base, *first)];
    lines.extend(notes);

    let most = counts.iter().copied().max().unwrap_or_default().max(1);
    let width = text::count(most).len().max("count".len());
    let bar_width = BAR_WIDTH as usize;
    lines.push(format!("\ndigit  {:>width$}  {:bar_width$}  longest run", "count", ""));
    for (&count, run) in counts.iter().zip(longest_runs) {
        let digit = char::from_digit(run.digit, base.get()).unwrap_or_default();
        let bar = "█".repeat(((count * BAR_WIDTH + most / 2) / most) as usize);
        let run = run.position.map_or("none".to_owned(), |position| {
            format!("{} at {}", run.length, text::count(position))
        });
        lines.push(format!("{digit:>5}  {:>width$}  {bar:bar_width$}  {run}", text::count(count)));
    }

    lines.push(format!("\n{:7}  {:>11}  {:>7}  p-value", "", "chi-square", "freedom"));
    for (name, test) in [("digits", singles), ("pairs", pairs), ("triples", triples)] {
        let chi_square = test.chi_square.map_or("-".to_owned(), |it| format!("{it:.2}"));
        let (freedom, p_value) = (test.degrees_of_freedom, p_value(&test));
        lines.push(format!("{name:7}  {chi_square:>11}  {freedom:>7}  {p_value}"));
    }
    lines.push(format!("\ndigit hash  {}\n", hash.value()));
    lines.join("\n")
}

/// The p-value in words. It is marked as suspicious below 0.001 and from 0.999 up, each of which
/// happens to random digits once in a thousand times.
fn p_value(test: &Test) -> String {
    match test.p_value {
        None => format!("needs {}", text::several(test.digits_needed, "digit")),
        Some(p @ ..0.001) => format!("{p:.1e} (suspiciously uneven)"),
        Some(p @ 0.999..) => format!("{p:.4} (suspiciously even)"),
        Some(p) => format!("{p:.4}"),
    }
}

#[derive(Serialize)]
struct Record<'a> {
    digits: u64,
    base: Base,
    from: u64,
    counts: &'a [u64],
    chi_square: Option<f64>,
    p_value: Option<f64>,
    digit_hash: String,
    pairs: Test,
    triples: Test,
    longest_runs: &'a [LongestRun],
    left_out: Vec<String>,
}

fn print_json(tally: &Tally, left_out: Vec<String>) -> Result<()> {
    let [singles, pairs, triples] = tally.tests();
    output::print_json(&Record {
        digits: singles.samples,
        base: tally.base,
        from: tally.first,
        counts: &tally.counts[0],
        chi_square: singles.chi_square,
        p_value: singles.p_value,
        digit_hash: tally.hash.value().to_string(),
        pairs,
        triples,
        longest_runs: &tally.longest_runs,
        left_out,
    })
}
