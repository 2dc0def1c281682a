//! Sizes of memory: `512M`, `4GiB`, `80%`.

use super::Parsed;
use super::decimal::{normalise, scale, split_unit};
use crate::system::memory;

const NOT_A_SIZE: &str = "it is not a size; write one like 512M, 4GiB or 80%";

/// Parses a size into bytes. As in coreutils, `G` and `GiB` are 2³⁰, and `GB` is 10⁹. A percentage
/// is of the RAM, or of the cgroup's limit if that is less.
pub fn size(typed: &str) -> Parsed<u64> {
    size_out_of(typed, memory::total)
}

fn size_out_of(typed: &str, total: impl Fn() -> u64) -> Parsed<u64> {
    let text = normalise(typed)?;
    let times = |number: &str, unit| scale(number.trim(), unit, NOT_A_SIZE);
    let bytes = if let Some(percent) = text.strip_suffix('%') {
        let total = total();
        let bytes = times(percent, total)?.value / 100;
        if bytes > total {
            return Err("it cannot be more than 100%".to_owned());
        }
        bytes
    } else {
        let (number, suffix) = split_unit(&text);
        times(number, unit(suffix).ok_or(NOT_A_SIZE)?)?.value
    };
    if bytes == 0 {
        return Err("it must be more than zero".to_owned());
    }
    Ok(bytes)
}

fn unit(suffix: &str) -> Option<u64> {
    if matches!(suffix, "" | "b") {
        return Some(1);
    }
    let (prefix, rest) = suffix.split_at_checked(1)?;
    let exponent = "kmgt".find(prefix)? as u32 + 1;
    match rest {
        "" | "i" | "ib" => Some(1024_u64.pow(exponent)),
        "b" => Some(1000_u64.pow(exponent)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_units_and_percentages() {
        let size = |typed| size_out_of(typed, || 1000);
        let sizes = ["512M", "4g", "4 GiB", "1.5K", "2GB", "77", "80%", "12.5%"].map(size);
        assert_eq!(sizes, [512 << 20, 4 << 30, 4 << 30, 1536, 2_000_000_000, 77, 800, 125].map(Ok));
        for typed in ["", "G", "0", "0%", "101%", "-1G", "4X", "4π", "1,5G", "99999999T"] {
            assert!(size(typed).is_err(), "{typed}");
        }
    }
}
