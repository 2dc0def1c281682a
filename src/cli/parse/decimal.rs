//! The number that a count, a size or a duration starts with, read exactly.

use super::Parsed;

pub const TOO_LARGE: &str = "it is too large";

/// Puts the text in lower case, without outer spaces or a plus sign. Refuses a minus sign.
pub fn normalise(typed: &str) -> Parsed<String> {
    let typed = typed.trim();
    if typed.starts_with(['-', '−']) {
        return Err("it cannot be negative".to_owned());
    }
    Ok(typed.strip_prefix('+').unwrap_or(typed).to_ascii_lowercase())
}

/// Splits `2.5 gib` into `2.5` and `gib`.
pub fn split_unit(text: &str) -> (&str, &str) {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    (number.trim_end(), unit)
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A product, rounded down.
pub struct Scaled {
    pub value: u64,
    pub is_exact: bool,
}

/// Multiplies a number like `12`, `1.5` or `.5` by `unit`, with no floating point. Any other `text`
/// fails with the message `malformed`.
pub fn scale(text: &str, unit: u64, malformed: &str) -> Parsed<Scaled> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let whole = if text.starts_with('.') { "0" } else { whole };
    if !is_digits(whole) || !is_digits(fraction) {
        return Err(malformed.to_owned());
    }
    // Long multiplication from the last digit, in which the carry stays below `unit`.
    let (mut carry, mut is_exact) = (0, true);
    for digit in fraction.bytes().rev() {
        let sum = u128::from(digit - b'0') * u128::from(unit) + carry;
        is_exact &= sum.is_multiple_of(10);
        carry = sum / 10;
    }
    let whole = whole.parse::<u64>().ok();
    let value = whole.and_then(|whole| whole.checked_mul(unit)?.checked_add(carry as u64));
    Ok(Scaled { value: value.ok_or(TOO_LARGE)?, is_exact })
}
