//! A trace for people. The value stands last, so that a long one spoils no column.

use console::style;

use crate::trace::{Decimal, Pair, Trace};

/// How the digits that are right are set off from the rest.
#[derive(Clone, Copy)]
pub enum Emphasis {
    Colour,
    Marker,
}

impl Emphasis {
    /// Heeds `NO_COLOR`.
    pub fn for_stdout() -> Self {
        if console::colors_enabled() { Self::Colour } else { Self::Marker }
    }

    fn apply(self, number: &Decimal) -> String {
        let (settled, rest) = number.text.split_at(number.settled);
        match self {
            Self::Colour => format!("{}{}", style(settled).green().bold(), style(rest).dim()),
            Self::Marker => format!("{settled}|{rest}"),
        }
    }
}

pub fn table(trace: &Trace, emphasis: Emphasis) -> String {
    let mut lines = vec![["step", "correct", "error", "value"].map(str::to_owned)];
    for row in &trace.rows {
        lines.push([
            row.step.to_string(),
            row.deviation.correct_digits.to_string(),
            row.deviation.error.clone(),
            emphasis.apply(&row.value),
        ]);
        let companions = match &row.companions {
            Some(Pair::Polygons { lower, upper }) => [("lower", lower), ("upper", upper)],
            Some(Pair::Means { a, b }) => [("a", a), ("b", b)],
            None => continue,
        };
        lines.extend(companions.map(|(name, number)| {
            [String::new(), String::new(), name.to_owned(), emphasis.apply(number)]
        }));
    }
    let [steps, corrects, errors] =
        [0, 1, 2].map(|column| lines.iter().map(|line| line[column].len()).max().unwrap_or(0));
    let mut table = format!("{}\n", trace.method);
    for [step, correct, error, value] in lines {
        table += &format!("{step:>steps$}  {correct:>corrects$}  {error:>errors$}  {value}\n");
    }
    table
}
