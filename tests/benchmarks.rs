//! The tests of the benchmarks' own logic, since a benchmark has no test harness.

#![cfg(unix)]
#![allow(dead_code, reason = "the benchmarks use the rest")]

#[path = "../benches/common/measure.rs"]
mod measure;
#[path = "../benches/peers/paired.rs"]
mod paired;

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use self::paired::{Comparison, Contender, Effort, Ratio};

/// Compares two shell scripts in `folder`, for two rounds that are as short as they can be.
fn compare(folder: &Path, scripts: [&str; 2]) -> anyhow::Result<Comparison> {
    let pair = scripts.map(|script| Contender {
        name: script.to_owned(),
        command: Box::new(move || {
            let mut shell = Command::new("sh");
            shell.args(["-c", script]).current_dir(folder);
            Ok(shell)
        }),
    });
    let (round, time_limit) = (Duration::ZERO, Duration::ZERO);
    paired::compare(&pair, &Effort { round, least_rounds: 5, spread: 0.0, time_limit })
}

#[test]
fn the_faster_of_a_pair_runs_again_and_again_until_the_slower_has_finished() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("runs"), "").unwrap();
    // The slower ends only after the faster has started four times, so one run alone would hang it.
    let slower = "goal=$(($(wc -l < runs) + 4)); \
                  until [ $(wc -l < runs) -ge $goal ]; do sleep 0.01; done; echo 3.14";
    let found = compare(folder.path(), [slower, "echo >> runs; echo 3.14"]).unwrap();
    let [slower, faster] = found.usage;
    assert_eq!((found.rounds, slower.runs), (2, 2));
    assert!(faster.runs >= 6 && faster.peak_bytes > 0, "{found:?}");
}

#[test]
fn a_pair_fails_if_its_digits_differ_or_a_program_fails() {
    let folder = tempfile::tempdir().unwrap();
    let failure =
        |other| format!("{:#}", compare(folder.path(), ["echo 3.14", other]).unwrap_err());
    assert!(failure("echo 3.15").ends_with("its digits differ"));
    assert!(failure("echo 3.14; echo broken >&2; exit 7").ends_with("7: broken"));
}

#[test]
fn the_spread_of_a_ratio_is_its_confidence_interval() {
    // The logarithms lie -0.01, 0 and 0.01 from their mean, and tables give t = 4.303 for three.
    let ratio = Ratio::of(&[-0.01, 0.0, 0.01].map(|log: f64| 2.0 * log.exp())).unwrap();
    assert!((ratio.mean - 2.0).abs() < 1e-12, "{ratio:?}");
    assert!((ratio.spread.ln_1p() - 4.303 * 0.01 / 3_f64.sqrt()).abs() < 1e-5, "{ratio:?}");
    assert!(Ratio::of(&[2.0]).is_none());
}
