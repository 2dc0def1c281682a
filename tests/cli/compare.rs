//! `pidigits compare`.

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::support::{Run, hex, json, pi_fraction, pidigits, unwritable};

fn column(report: &Value, key: &str) -> Value {
    report["results"].as_array().unwrap().iter().map(|result| result[key].clone()).collect()
}

#[test]
fn all_algorithms_give_the_text_that_mpfr_does() {
    for digits in [0, 4, 1000] {
        let fraction = pi_fraction(digits, 10);
        let text = if digits == 0 { "3\n".to_owned() } else { format!("3.{fraction}\n") };
        let hash = hex(&Sha256::digest(text));
        let report = json(&pidigits(&format!("compare -d {digits} --json")).run().succeeds());
        assert_eq!(report["digits"], digits);
        assert_eq!(report["agree"], true);
        assert_eq!(report["skipped"], json("[]"));
        assert_eq!(column(&report, "sha256"), Value::from(vec![hash; 10]));
        let last_digits = &fraction[digits.saturating_sub(10)..];
        assert_eq!(column(&report, "last_digits"), Value::from(vec![last_digits; 10]));
    }
}

#[test]
fn the_table_has_a_row_for_each_algorithm_and_a_verdict() {
    let table = pidigits("compare --algos agm,sharp -d 2k").run().succeeds();
    let rows: Vec<&str> = table.lines().filter(|line| line.contains('█')).collect();
    assert!(rows.len() == 2 && rows.iter().all(|row| row.ends_with("agree")), "{table}");
    assert!(rows[0].contains(" 1.0×"), "{table}");
    assert!(table.ends_with("All 2 agree on 2,000 digits.\n"), "{table}");
    assert!(pidigits("compare --algos agm").run().succeeds().contains("nothing to agree with"));
}

#[test]
fn lists_take_aliases_spaces_and_repeats() {
    for list in
        [&["Brent-Salamin, euler,agm"][..], &["agm,", "euler"], &["agm", "--algos", "leibniz"]]
    {
        let report = pidigits("compare --algos").args(list).args(["-d", "50", "--json"]).run();
        assert_eq!(column(&json(&report.succeeds()), "algorithm"), json(r#"["agm", "leibniz"]"#));
    }
}

#[test]
fn one_wrong_result_exits_1_and_is_named_with_its_position() {
    // The first of them is the one that the others are held against.
    for culprit in ["agm", "machin", "sharp"] {
        let line = format!("compare --algos agm,machin,sharp -d 900 --inject-fault {culprit}");
        let finished = pidigits(&line).run().exits(1);
        let complaint = format!("{culprit} differs from all the others at position 475;");
        assert!(finished.stderr.contains(&complaint), "{}", finished.stderr);
        let marked: Vec<_> = finished.stdout.lines().filter(|it| it.ends_with("at 475")).collect();
        assert!(marked.len() == 1 && marked[0].starts_with(culprit), "{}", finished.stdout);
    }
}

#[test]
fn a_difference_shows_in_json_and_outlives_a_full_disk() {
    let line = "compare --algos agm,machin -d 900 --inject-fault machin --json";
    let finished = pidigits(line).run().exits(1);
    assert!(finished.stderr.contains("machin differs from agm at position 475"));
    let report = json(&finished.stdout);
    assert_eq!(report["agree"], false);
    assert_eq!(column(&report, "first_difference"), json("[null, 475]"));
    #[cfg(any(target_os = "linux", windows))]
    pidigits(line).stdout(unwritable().0).run().exits(1);
}

#[test]
fn an_algorithm_that_would_take_over_a_minute_is_skipped() {
    let table = pidigits("compare -d 200k --backend gmp --threads 1").run().succeeds();
    assert!(table.contains("Skipped archimedes, which needs roughly"), "{table}");
    assert!(table.ends_with("All 9 agree on 200,000 digits.\n"), "{table}");
}

#[test]
fn bad_requests_are_refused_before_any_work() {
    pidigits("compare --algos agm,machine").run().fails(2, "did you mean machin?");
    pidigits("compare --algos ,").run().fails(2, "name the algorithms");
    pidigits("compare -d 1e15").run().fails(2, "number of digits");
    pidigits("compare --algos agm,spigot -d 1e15").run().fails(2, "number of digits");
}
