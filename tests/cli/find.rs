//! `find`, through the binary.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Run, json, pi_fraction, pidigits};

fn column(stdout: &str, key: &str) -> Value {
    stdout.lines().map(|line| json(line)[key].clone()).collect()
}

#[test]
fn the_first_numbers_start_where_the_oeis_says() {
    let numbers: Vec<_> = (0..=20).map(|number| number.to_string()).collect();
    let found = pidigits("find --json").args(numbers).run().succeeds();
    // A014777
    let published = [32, 1, 6, 9, 2, 4, 7, 13, 11, 5, 49, 94, 148, 110, 1, 3, 40, 95, 424, 37, 53];
    assert_eq!(column(&found, "position"), json!(published));
}

#[test]
fn a_match_is_shown_in_its_surroundings() {
    let before = &pi_fraction(761, 10)[751..];
    let expected = format!("999999 first starts at position 762\n  …{before}[999999]8372978049…\n");
    assert_eq!(pidigits("find 99.99-99").run().succeeds(), expected);
    assert!(pidigits("find").arg("(14) 15/9").run().succeeds().contains("  .[14159]2653589793…"));
}

#[test]
fn all_occurrences_are_listed_though_they_overlap() {
    let found = json(&pidigits("find 242424 --all -d 250k --json").run().succeeds());
    assert_eq!(
        (&found["positions"], &found["searched"]),
        (&json!([242_421, 242_423]), &json!(250_000))
    );
    assert!(pidigits("find 14 --all -d 300").run().succeeds().contains("times in the first 300"));
}

#[test]
fn a_match_must_end_within_the_digits() {
    pidigits("find 999999 -d 767").run().exits(0);
    let missed = pidigits("find 999999 31415 92 -d 766 --json").run().exits(4).stdout;
    assert_eq!(column(&missed, "position"), json!([null, null, 5]));
    assert_eq!(column(&missed, "searched"), json!([766, 766, 6]));
}

#[test]
fn a_miss_says_how_likely_it_was_and_how_far_to_look() {
    let expected = "12345 is not in the first 40,000 digits\n  the chance of that was 67%; \
                    340,000 digits would probably do (19 times in 20)\n";
    assert_eq!(pidigits("find 12345 -d 40k").run().exits(4).stdout, expected);
    assert!(pidigits("find -d 0").arg("7".repeat(400)).run().exits(4).stdout.contains("10^401"));
}

#[test]
fn matches_across_the_seams_of_tries_blocks_and_buffers_are_found() {
    let (folder, digits) = (tempfile::tempdir().unwrap(), pi_fraction(300_000, 10));
    fs::write(folder.path().join("pi.txt"), format!("3.{digits}\n")).unwrap();
    let run = |line: &str| pidigits(line).current_dir(&folder).run().succeeds();
    run("convert pi.txt --format ycd --block-size 200k -o set");
    run("convert pi.txt --group 7 --per-line 50 -o table");
    let seams = [20_000, 30_000, 45_000, 65_534, 131_070, 155_648, 200_000, 262_142, 299_993];
    for count in [3, seams.len()] {
        let starts = seams[seams.len() - count..].iter().map(|seam| seam - 7);
        let sequences: Vec<_> = starts.clone().map(|start| &digits[start..][..14]).collect();
        for source in ["", "--in pi.txt", "--in set", "--in table"] {
            let found = run(&format!("find --json {} {source}", sequences.join(" ")));
            let expected: Vec<_> = starts.clone().map(|start| start + 1).collect();
            assert_eq!(column(&found, "position"), json!(expected), "{source}");
        }
    }
}

#[test]
fn a_file_gives_its_own_base_and_end() {
    let hex = format!("3.{}", pi_fraction(100, 16));
    let find = |line: &str| pidigits(&format!("find --in - --json {line}")).run_on(hex.as_bytes());
    assert_eq!(json(&find("6A88").succeeds())["position"], 5);
    assert_eq!(json(&find("fffff").exits(4).stdout)["searched"], 100);
    assert_eq!(json(&find("6a88 -d 7").exits(4).stdout)["searched"], 7);
    assert_eq!(json(&pidigits("find 6a88 --base 16 --json").run().succeeds())["position"], 5);
}

#[test]
fn no_position_is_given_past_damage() {
    pidigits("find 8979 --in -").run_on(b"3.14159x65358979323846").fails(2, "line 1, column 8");
}

#[test]
fn what_cannot_be_searched_for_is_refused() {
    for (line, cause) in [
        ("find", "<DIGITS>"),
        ("find ..", "no digits"),
        ("find 12x", "not a digit in base 10"),
        ("find 1,2", "not a digit"),
        ("find 12 --base 2", "not a digit in base 2"),
        ("find 12 -d 1e15", "must be from 0 to"),
    ] {
        pidigits(line).run().fails(2, cause);
    }
    pidigits("find 12 --all -d 1G --max-memory 50M").run().fails(3, "the most that fits");
    pidigits("find 12 -d 1G --max-memory 50M").run().exits(0);
}
