//! A comparison as a table, and as JSON.

use crate::algorithms::Algorithm;
use crate::cli::text;
use crate::compare::{AlgorithmResult, Comparison};

/// The width of the longest bar in the table.
const BAR_COLUMNS: f64 = 16.0;

/// An algorithm that was left out.
pub struct Skipped {
    pub algorithm: Algorithm,
    /// Completes the sentence "Skipped NAME, which ...".
    pub reason: String,
}

/// A row for each result, the fastest first, then the algorithms that were skipped, and a verdict.
pub fn table(digits: u64, comparison: &Comparison, skipped: &[Skipped]) -> String {
    let mut entries: Vec<&AlgorithmResult> = comparison.entries.iter().collect();
    entries.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let relative = |entry: &AlgorithmResult| entry.seconds / entries[0].seconds;
    let slowest = relative(entries[entries.len() - 1]);
    let line = |[name, steps, time, ratio, bar, verdict]: [&str; 6]| {
        format!("{name:10} {steps:>11} {time:>10} {ratio:>9}  {bar:16}  {verdict}\n")
    };
    let mut table = line(["algorithm", "steps", "time", "relative", "(log scale)", "digits"]);
    for &entry in &entries {
        table += &line([
            entry.algorithm.name(),
            &text::count(entry.steps),
            &text::seconds(entry.seconds),
            &format!("{:.1}×", relative(entry)),
            &bar(relative(entry), slowest),
            &verdict(entry, comparison),
        ]);
    }
    table += "\n";
    for Skipped { algorithm, reason } in skipped {
        table += &format!("Skipped {}, which {reason}.\n", algorithm.name());
    }
    let digits = text::count(digits);
    table
        + &match entries.len() {
            1 => "One result alone has nothing to agree with.\n".to_owned(),
            count if comparison.all_agree() => format!("All {count} agree on {digits} digits.\n"),
            _ => "The results DIFFER.\n".to_owned(),
        }
}

/// The bar for a time that is `relative` times the fastest. Times span orders of magnitude, so its
/// length follows their logarithm.
fn bar(relative: f64, slowest: f64) -> String {
    let share = relative.ln() / slowest.max(10.0).ln();
    "█".repeat(1 + (share * (BAR_COLUMNS - 1.0)).round() as usize)
}

fn verdict(entry: &AlgorithmResult, comparison: &Comparison) -> String {
    let differs = |position| format!("DIFFER at {}", text::count(position));
    let first_of_all = comparison.entries.iter().find_map(|entry| entry.first_difference);
    match (comparison.odd_one_out(), first_of_all) {
        _ if comparison.entries.len() == 1 => "-".to_owned(),
        (_, None) => "agree".to_owned(),
        (Some(odd), Some(position)) if odd == entry.algorithm => differs(position),
        (Some(_), _) => "agree".to_owned(),
        (None, _) => entry.first_difference.map_or("reference".to_owned(), differs),
    }
}

/// What went wrong and where, if anything did.
pub fn disagreement(comparison: &Comparison) -> Option<String> {
    let differing = comparison.entries.iter().filter(|entry| entry.first_difference.is_some());
    let earliest = differing.min_by_key(|entry| entry.first_difference)?;
    let position = earliest.first_difference?;
    let (one, other) = match comparison.odd_one_out() {
        Some(odd) => (odd.name(), "all the others"),
        None => (earliest.algorithm.name(), comparison.entries[0].algorithm.name()),
    };
    Some(format!("{one} differs from {other} at position {position}; suspect the hardware"))
}

#[derive(serde::Serialize)]
pub struct ComparisonJson<'a> {
    digits: u64,
    agree: bool,
    results: Vec<ResultJson<'a>>,
    skipped: Vec<&'static str>,
}

#[derive(serde::Serialize)]
struct ResultJson<'a> {
    algorithm: &'static str,
    steps: u64,
    seconds: f64,
    last_digits: &'a str,
    sha256: String,
    first_difference: Option<u64>,
}

impl<'a> ComparisonJson<'a> {
    pub fn new(digits: u64, comparison: &'a Comparison, skipped: &[Skipped]) -> Self {
        let results = comparison.entries.iter().map(|entry| ResultJson {
            algorithm: entry.algorithm.name(),
            steps: entry.steps,
            seconds: entry.seconds,
            last_digits: &entry.last_digits,
            sha256: entry.sha256.clone(),
            first_difference: entry.first_difference,
        });
        Self {
            digits,
            agree: comparison.all_agree(),
            results: results.collect(),
            skipped: skipped.iter().map(|skipped| skipped.algorithm.name()).collect(),
        }
    }
}
