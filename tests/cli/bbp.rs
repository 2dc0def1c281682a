//! `pidigits bbp`.

use crate::support::{Run, json, pi_fraction, pidigits};

#[test]
fn sixteen_hex_digits_are_the_default() {
    assert_eq!(pidigits("bbp --at 1").run().succeeds(), "243f6a8885a308d3\n");
}

#[test]
fn leading_zeros_are_kept() {
    let expected = &pi_fraction(112, 16)[12..];
    assert!(expected.starts_with('0'));
    assert_eq!(pidigits("bbp --at 13 -d 100").run().succeeds().trim_end(), expected);
}

#[test]
fn json_holds_the_position_and_the_published_digits() {
    let answer = json(&pidigits("bbp --at 1M -d 14 --threads 3 --json").run().succeeds());
    assert_eq!(answer, serde_json::json!({"position": 1_000_000, "digits": "26c65e52cb4593"}));
}

#[test]
fn requests_past_the_limits_are_refused() {
    pidigits("bbp").run().fails(2, "--at");
    pidigits("bbp --at 0").run().fails(2, "at least 1");
    pidigits("bbp --at 1e15").run().fails(2, "100000000000000,");
    pidigits("bbp --at 1 -d 0").run().fails(2, "from 1 to 10000");
    pidigits("bbp --at 1e13 -d 10001").run().fails(2, "from 1 to 10000");
}
