//! Counts: `1000000`, `1,000,000`, `1e6`, `10^6`, `2.5M`, `1Mi`.

use super::Parsed;
use super::decimal::{TOO_LARGE, is_digits, normalise, scale, split_unit};

const NOT_A_COUNT: &str = "it is not a count; write one like 1000000, 1,000,000, 1e6 or 1M";

/// Besides the point, what people put between groups of digits.
const SEPARATORS: [char; 8] = [',', '_', ' ', '\'', '’', '\u{a0}', '\u{2009}', '\u{202f}'];

/// Parses a whole number, which may have groups of digits, a unit or an exponent.
pub fn count(typed: &str) -> Parsed<u64> {
    let text = normalise(typed)?;
    if let Some((base, exponent)) = text.split_once('^') {
        return power(integer(base)?, integer(exponent)?);
    }
    let (number, suffix) = split_unit(&text);
    let unit = match suffix.strip_prefix('e') {
        Some(exponent) => power(10, integer(exponent.strip_prefix('+').unwrap_or(exponent))?)?,
        None => unit(suffix)?,
    };
    refuse_ambiguous(number, suffix)?;
    let number = ungroup(number)?;
    let scaled = scale(&number, unit, NOT_A_COUNT)?;
    if !scaled.is_exact {
        return Err("it is fractional; a count must be a whole number".to_owned());
    }
    Ok(scaled.value)
}

/// A count of at least 1, such as a position.
pub fn positive_count(typed: &str) -> Parsed<u64> {
    match count(typed)? {
        0 => Err("it must be at least 1".to_owned()),
        count => Ok(count),
    }
}

fn unit(suffix: &str) -> Parsed<u64> {
    Ok(match suffix {
        "" => 1,
        "k" => 1_000,
        "m" => 1_000_000,
        "b" | "g" => 1_000_000_000,
        "t" => 1_000_000_000_000,
        "ki" => 1 << 10,
        "mi" => 1 << 20,
        "gi" => 1 << 30,
        "ti" => 1 << 40,
        _ => return Err(NOT_A_COUNT.to_owned()),
    })
}

fn integer(text: &str) -> Parsed<u64> {
    let text = text.trim();
    text.parse().map_err(|_| if is_digits(text) { TOO_LARGE } else { NOT_A_COUNT }.to_owned())
}

fn power(base: u64, exponent: u64) -> Parsed<u64> {
    let power = u32::try_from(exponent).ok().and_then(|exponent| base.checked_pow(exponent));
    Ok(power.ok_or(TOO_LARGE)?)
}

/// Refuses a number that people would read in two ways.
///
/// A lone point or comma marks decimals in one country and thousands in the next. A bare `1,000`
/// is let through, since nobody means 1 by it.
fn refuse_ambiguous(number: &str, suffix: &str) -> Parsed<()> {
    let Some((head, tail)) = number.split_once(['.', ',']) else { return Ok(()) };
    if !is_digits(head) || !is_digits(tail) {
        return Ok(());
    }
    let could_be_thousands = are_thousands(&[head, tail]);
    let (mark, is_ambiguous) = if number.contains('.') {
        ("point", could_be_thousands && !suffix.starts_with('e'))
    } else {
        ("comma", !could_be_thousands || !suffix.is_empty())
    };
    if is_ambiguous {
        return Err(format!(
            "it is ambiguous, as the {mark} could mark decimals or thousands; \
             write the number like 1500, 1_500_000 or 1.5M"
        ));
    }
    Ok(())
}

/// Removes the separators, which must be of one kind and, but for underscores, in their places.
fn ungroup(number: &str) -> Parsed<String> {
    let several_points = number.matches('.').nth(1).map(|_| '.');
    let separator = several_points.or(number.chars().find(|it| SEPARATORS.contains(it)));
    let Some(separator) = separator else { return Ok(number.to_owned()) };
    let point = number.find('.').filter(|_| separator != '.');
    let (whole, fraction) = number.split_at(point.unwrap_or(number.len()));
    let groups: Vec<&str> = whole.split(separator).collect();
    if !groups.iter().all(|group| is_digits(group)) {
        return Err(NOT_A_COUNT.to_owned());
    }
    if separator != '_' && !are_thousands(&groups) {
        return Err("it is ambiguous, as its digits are not grouped in threes".to_owned());
    }
    Ok(groups.concat() + fraction)
}

/// Whether the groups of digits are those of 1,000,000, or of India's 10,00,000.
fn are_thousands(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else { return false };
    let all_are = |width| first.len() <= width && middle.iter().all(|group| group.len() == width);
    !first.starts_with('0') && last.len() == 3 && (all_are(3) || all_are(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_is_read_however_it_is_typed() {
        let spellings = "1000000|1_000_000|1,000,000|1.000.000|1 000 000|1'000'000|10,00,000|1e6|\
                         1E+6|1.000e6|10^6|1M|1m|1 M|1000k|0.001G|.001B|+1000000|1000000.0| 1M ";
        for typed in spellings.split('|') {
            assert_eq!(count(typed), Ok(1_000_000), "{typed}");
        }
        let others = ["0", "1,000", "2.5M", "1Mi", "1.5ki", "2^20"].map(|it| count(it).unwrap());
        assert_eq!(others, [0, 1000, 2_500_000, 1 << 20, 1536, 1 << 20]);
    }

    #[test]
    fn a_refusal_names_its_cause() {
        for (cause, spellings) in [
            ("ambiguous", "1.000|100.000|1,5M|1,5|1,500M|1.500k|1,00,0|1.2.3|10 00|0,001"),
            ("fractional", "1.5|0.001|1.0001k|1.25e1"),
            ("negative", "-5|-1M|−5"),
            ("too large", "1e30|10^20|2^64|18446744073709551616|99999999999G|1e99999999999"),
            ("not a count", "|abc|M|e6|1e|1e-3|1MB|0x10|1__0|1,000 000|1.|.|^|1^2^3|١٢"),
        ] {
            for typed in spellings.split('|') {
                assert!(count(typed).is_err_and(|error| error.contains(cause)), "{typed}");
            }
        }
    }

    #[test]
    fn random_counts_survive_every_notation() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let number = random.u64(1_000_000..=u64::MAX >> random.clone().u32(..44));
            let digits = number.to_string();
            let grouped = crate::cli::text::count(number);
            let separator = SEPARATORS.get(random.usize(..=SEPARATORS.len())).unwrap_or(&'.');
            for typed in [
                grouped.replace(',', &separator.to_string()),
                format!("{}.{}e{}", &digits[..1], &digits[1..], digits.len() - 1),
                format!("{}.{:06}M", number / 1_000_000, number % 1_000_000),
            ] {
                assert_eq!(count(&typed), Ok(number), "{typed}");
            }
        }
    }

    #[test]
    fn random_text_is_refused_or_read_as_a_float_would_be() {
        let alphabet: Vec<char> = "000112599..,,_ eE^+-kMGi%hsπ\u{202f}\0".chars().collect();
        let mut random = fastrand::Rng::with_seed(3);
        let mut compared = 0;
        for _ in 0..300_000 {
            let typed: String =
                (0..random.usize(..12)).map(|_| random.choice(&alphabet).unwrap()).collect();
            if let (Ok(count), Ok(float)) = (count(&typed), typed.parse::<f64>()) {
                assert_eq!(count as f64, float, "{typed}");
                compared += 1;
            }
            assert_ne!(super::super::size(&typed), Ok(0), "{typed}");
            assert_ne!(super::super::duration(&typed), Ok(Default::default()), "{typed}");
        }
        assert!(compared > 1000);
    }
}
