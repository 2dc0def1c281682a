//! Text for people: numbers that are easy to read, and strings that are safe to show.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

/// Writes a line to stderr. Unlike `eprintln!`, it ignores a failure to write.
pub fn note(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Spells out the characters that could move the cursor, start a line or reorder the text.
pub fn escape(untrusted: &str) -> String {
    let mut safe = String::with_capacity(untrusted.len());
    for character in untrusted.chars() {
        let reorders = matches!(
            character,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        );
        if character.is_control() || reorders {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// A path that is safe to show.
pub fn path(path: &Path) -> String {
    escape(&path.to_string_lossy())
}

/// A count with its thousands marked, such as `1,000,000`.
pub fn count(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// A count with its noun, such as `1 digit` or `1,000 digits`.
pub fn several(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// A size in binary units, such as `1.50 GiB`.
pub fn bytes(bytes: u64) -> String {
    indicatif::BinaryBytes(bytes).to_string()
}

/// A time in the units that suit it, such as `0.42 ms`, `12.3 s` or `2 h 5 min`.
pub fn seconds(seconds: f64) -> String {
    const MINUTE: u64 = 60;
    const HOUR: u64 = 60 * MINUTE;
    const DAY: u64 = 24 * HOUR;
    const YEAR: u64 = 365 * DAY;
    let three_figures = |value: f64, unit| {
        let decimals = usize::from(value < 9.995) + usize::from(value < 99.95);
        format!("{value:.decimals$} {unit}")
    };
    match seconds.round() as u64 {
        _ if seconds < 0.9995 => three_figures(seconds * 1e3, "ms"),
        ..MINUTE => three_figures(seconds, "s"),
        whole @ MINUTE..HOUR => format!("{} min {} s", whole / MINUTE, whole % MINUTE),
        whole @ HOUR..DAY => format!("{} h {} min", whole / HOUR, whole % HOUR / MINUTE),
        whole @ DAY..YEAR => format!("{} d {} h", whole / DAY, whole % DAY / HOUR),
        _ => three_figures(seconds / YEAR as f64, "years"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escaping_leaves_nothing_that_a_terminal_would_obey() {
        let safe = escape("π\x1b[2J\n\u{9b}\u{202e}é");
        assert_eq!(safe, r"π\u{1b}[2J\n\u{9b}\u{202e}é");
        assert_eq!(escape(&safe), safe);
    }

    #[test]
    fn times_are_shown_in_the_units_that_suit_them() {
        let shown = [0.00042, 0.9996, 12.34, 59.7, 7500.0, 9e4, 1e9].map(seconds);
        let expected =
            ["0.42 ms", "1.00 s", "12.3 s", "1 min 0 s", "2 h 5 min", "1 d 1 h", "31.7 years"];
        assert_eq!(shown, expected);
    }
}
