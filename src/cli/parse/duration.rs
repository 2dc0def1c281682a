//! Durations: `90`, `90s`, `10m`, `1h30m`.

use std::time::Duration;

use super::Parsed;
use super::decimal::{TOO_LARGE, normalise, scale, split_unit};

const NOT_A_DURATION: &str = "it is not a duration; write one like 90s, 10m or 1h30m";

/// Parses a duration, whose units must fall from left to right; a bare number is seconds.
///
/// The result is more than zero. It is below 2⁶⁴ nanoseconds, and so safe to add to an `Instant`.
pub fn duration(typed: &str) -> Parsed<Duration> {
    let mut text = normalise(typed)?;
    if !text.contains(char::is_alphabetic) {
        text.push('s');
    }
    let (mut rest, mut total, mut last_unit) = (text.as_str(), 0_u64, u64::MAX);
    while !rest.is_empty() {
        let (number, tail) = split_unit(rest);
        let name_ends = tail.find(|it: char| !it.is_alphabetic()).unwrap_or(tail.len());
        let (name, tail) = tail.split_at(name_ends);
        let unit = nanoseconds_in(name).filter(|&unit| unit < last_unit).ok_or(NOT_A_DURATION)?;
        let part = scale(number, unit, NOT_A_DURATION)?;
        total = total.checked_add(part.value).ok_or(TOO_LARGE)?;
        (rest, last_unit) = (tail.trim_start(), unit);
    }
    if total == 0 {
        return Err("it must be more than zero".to_owned());
    }
    Ok(Duration::from_nanos(total))
}

fn nanoseconds_in(unit: &str) -> Option<u64> {
    const SECOND: u64 = 1_000_000_000;
    Some(match unit {
        "ms" => SECOND / 1000,
        "s" | "sec" | "second" | "seconds" => SECOND,
        "m" | "min" | "minute" | "minutes" => 60 * SECOND,
        "h" | "hour" | "hours" => 3600 * SECOND,
        "d" | "day" | "days" => 86_400 * SECOND,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_add_up_their_parts() {
        let typed = ["90", "90s", "10m", "1h30m", "1.5H", "1 h 30 min", "250ms", "0.5", "2d"];
        let seconds = typed.map(|typed| duration(typed).unwrap().as_secs_f64());
        assert_eq!(seconds, [90.0, 90.0, 600.0, 5400.0, 5400.0, 5400.0, 0.25, 0.5, 172_800.0]);
        for typed in ["", "0", "-1", "m", "1h30", "30m1h", "1m1m", "1:30", "1y", "9999999d"] {
            assert!(duration(typed).is_err(), "{typed}");
        }
    }
}
