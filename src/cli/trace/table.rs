//! A trace for people. The value stands last, so that a long one spoils no column.

use std::io::{self, Write};

use console::style;

use crate::trace::{Deviation, ShownCompanions, ShownNumber, Trace};

/// Sets off the digits that are right from the rest: by colour, or by a `|` where stdout has no
/// colours or `NO_COLOR` is set.
fn emphasise(number: &ShownNumber) -> String {
    let (settled, rest) = number.text.split_at(number.settled);
    if console::colors_enabled() {
        format!("{}{}", style(settled).green().bold(), style(rest).dim())
    } else {
        format!("{settled}|{rest}")
    }
}

/// Writes the table of `trace` line by line, since its values may come to hundreds of megabytes.
pub fn write(out: &mut dyn Write, trace: &Trace) -> io::Result<()> {
    let mut lines =
        vec![TableLine { labels: ["step", "correct", "error"].map(str::to_owned), value: None }];
    for row in &trace.rows {
        let Deviation { correct_digits, error, .. } = &row.deviation;
        let labels = [row.step.to_string(), correct_digits.to_string(), error.clone()];
        lines.push(TableLine { labels, value: Some(&row.value) });
        let companions = match &row.companions {
            Some(ShownCompanions::Polygons { lower, upper }) => {
                [("lower", lower), ("upper", upper)]
            }
            Some(ShownCompanions::Means { a, b }) => [("a", a), ("b", b)],
            None => continue,
        };
        lines.extend(companions.map(|(name, number)| TableLine {
            labels: ["", "", name].map(str::to_owned),
            value: Some(number),
        }));
    }
    let [steps, corrects, errors] = [0, 1, 2]
        .map(|column| lines.iter().map(|line| line.labels[column].len()).max().unwrap_or(0));
    writeln!(out, "{}", trace.method)?;
    for TableLine { labels: [step, correct, error], value } in lines {
        let value = value.map_or_else(|| "value".to_owned(), emphasise);
        writeln!(out, "{step:>steps$}  {correct:>corrects$}  {error:>errors$}  {value}")?;
    }
    Ok(())
}

struct TableLine<'a> {
    labels: [String; 3],
    /// `None` in the heading.
    value: Option<&'a ShownNumber>,
}
