//! `verify` and `stats`, through the binary. The reader's own tests cover layouts and damage.

use std::fs;

use rug::Integer;
use serde_json::json;

use crate::support::{Run, json, pi_fraction, pidigits};

fn pi_text(digits: usize) -> String {
    format!("3.{}\n", pi_fraction(digits, 10))
}

/// Pipes one command's digits into `verify`.
#[track_caller]
fn round_trip(writing: &str, reading: &str) -> serde_json::Value {
    let digits = pidigits(writing).run().succeeds();
    let verdict = pidigits(&format!("verify - --json {reading}")).run_on(digits.as_bytes());
    assert!(verdict.status.success(), "{writing}: {verdict:?}");
    json(&verdict.succeeds())
}

#[test]
fn every_base_that_is_written_is_read_back() {
    for base in 2..=36 {
        let detected = round_trip(&format!("-d 300 --base {base} --group 5 --per-line 40"), "");
        assert_eq!((&detected["base"], &detected["digits"]), (&json!(base), &json!(300)));
        for digits in [0, 1, 2, 70] {
            let flag = format!("--base {base}");
            assert_eq!(
                round_trip(&format!("-d {digits} {flag} --per-line 1"), &flag)["digits"],
                digits
            );
        }
    }
}

#[test]
fn every_layout_that_is_written_is_read_back() {
    for base in [2, 10, 16, 36] {
        for layout in
            ["", "--group 1", "--per-line 2 --group 1", "--per-line 3", "--group 7 --per-line 10"]
        {
            for (from, digits) in [(1, 200), (2, 200), (150, 200), (200, 200)] {
                let flags = format!("--base {base} --from {from}");
                let verdict = round_trip(&format!("-d {digits} {flags} {layout}"), &flags);
                assert_eq!(verdict["digits"], digits - from + 1, "{flags} {layout}");
            }
        }
    }
}

#[test]
fn a_wrong_digit_is_shown_in_its_place() {
    let file = "Title\n3.\n1415926535\n8979023846\n2643383270\nThe end\n";
    let report = pidigits("verify -").run_on(file.as_bytes()).exits(1).stdout;
    let expected = "\
-: WRONG, 2 of 30 digits in base 10
  first wrong at position 15: line 4, column 5
    file  926535897902384626433
    π     926535897932384626433
                    ^
  took line 1 for a header
  took line 6 for a footer
";
    assert_eq!(report, expected);
}

#[test]
fn a_rounded_ending_passes_with_a_note() {
    assert!(pidigits("verify -").run_on(b"3.1416").succeeds().contains("rounded"));
}

#[test]
fn each_file_gets_its_verdict_and_the_gravest_sets_the_exit_code() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("right", &*pi_text(100)), ("wrong", "3.1415026535"), ("empty", "")] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let verify =
        |names: &str| pidigits(&format!("verify --json {names}")).current_dir(&folder).run();
    let finished = verify("empty wrong missing right").exits(1);
    let records: Vec<_> = finished.stdout.lines().map(json).collect();
    let column = |key: &str| json!(records.iter().map(|record| &record[key]).collect::<Vec<_>>());
    assert_eq!(column("file"), json!(["empty", "wrong", "missing", "right"]));
    assert_eq!(column("ok"), json!([false, false, false, true]));
    assert_eq!(column("digits"), json!([null, 10, null, 100]));
    assert_eq!(column("first_wrong"), json!([null, 5, null, null]));
    assert_eq!(column("wrong"), json!([null, 1, null, 0]));
    assert_eq!(finished.stderr.lines().count(), 2);
    verify("right empty missing").exits(3);
    verify("empty right").exits(2);
    verify(".").exits(2);
}

#[test]
fn a_position_out_of_reach_is_refused_at_once() {
    for from in ["1e15", "18446744073709551615"] {
        pidigits(&format!("verify - --from {from}")).run_on(b"12345").fails(2, "position");
    }
}

#[test]
fn checking_and_counting_keep_to_the_memory_that_they_are_given() {
    let folder = tempfile::tempdir().unwrap();
    let run = |line: &str| pidigits(line).current_dir(&folder).run();
    run("-d 600k -o long").succeeds();
    run("-d 100 -o short").succeeds();
    assert!(run("verify long short --work-dir work").succeeds().contains("ok, 600,000 digits"));
    assert_eq!(run("stats -d 600k --work-dir work").succeeds(), run("stats long").succeeds());
    assert_eq!(fs::read_dir(folder.path().join("work")).map_or(0, Iterator::count), 0);
    run("verify short --from 1G --max-memory 100M").fails(3, "or further with --work-dir");
    run("stats -d 1G --max-memory 100M").fails(3, "--max-memory");
}

#[test]
fn text_from_a_file_cannot_steer_the_terminal() {
    let report = pidigits("verify -")
        .run_on(b"\x1b[2Jpi = 3.14159265358979\x1b3238462643383279502884")
        .exits(1);
    assert!(!report.stdout.contains('\x1b') && report.stdout.contains(r"\u{1b}"), "{report:?}");
}

#[cfg(unix)]
#[test]
fn a_pipe_can_be_named_as_a_file() {
    use crate::support::shell;

    let report = shell("echo 3.14159 | pidigits verify /dev/stdin").run().succeeds();
    assert!(report.contains("ok, 5 digits"));
}

#[test]
fn a_million_decimals_have_the_published_counts() {
    let statistics = json(&pidigits("stats -d 1M --json").run().succeeds());
    // Yasumasa Kanada's, as in OEIS A099291 to A099300.
    let published = [99959, 99758, 100026, 100229, 100230, 100359, 99548, 99800, 99985, 100106];
    assert_eq!(statistics["counts"], json!(published));
    assert!((statistics["chi_square"].as_f64().unwrap() - 5.50908).abs() < 1e-9);
    assert!((statistics["p_value"].as_f64().unwrap() - 0.7879).abs() < 1e-4);
    assert_eq!(statistics["longest_runs"][9], json!({"digit": 9, "length": 6, "position": 762}));
    assert_eq!(statistics["longest_runs"][0], json!({"digit": 0, "length": 5, "position": 17534}));
}

#[test]
fn a_file_has_the_statistics_of_its_digits_with_or_without_the_three() {
    let computed = pidigits("stats -d 2000 --json").run().succeeds();
    let number: Integer = format!("3{}", pi_fraction(2000, 10)).parse().unwrap();
    assert_eq!(json(&computed)["digit_hash"], (number % ((1u64 << 61) - 1)).to_string());
    for file in [pi_text(2000), pi_fraction(2000, 10)] {
        assert_eq!(pidigits("stats - --json").run_on(file.as_bytes()).succeeds(), computed);
    }
}

#[test]
fn small_samples_get_no_p_value() {
    let statistics = json(&pidigits("stats -d 100 --json").run().succeeds());
    assert!(statistics["p_value"].is_f64() && statistics["pairs"]["p_value"].is_null());
    assert!(pidigits("stats -d 0").run().succeeds().contains("needs 15,000 digits"));
}

#[test]
fn statistics_need_sound_digits_but_not_those_of_pi() {
    let statistics = json(&pidigits("stats - --json").run_on(b"2.718281828").succeeds());
    assert_eq!(statistics["counts"], json!([0, 2, 2, 0, 0, 0, 0, 1, 4, 0]));
    pidigits("stats -").run_on(b"3.14159x6535").fails(2, "line 1, column 8");
    pidigits("stats").run().exits(2);
}
