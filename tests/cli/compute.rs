//! The main command: its layouts, plans, progress and reports.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use rug::Integer;
use sha2::{Digest, Sha256};

use crate::support::{
    Finished, NULL_DEVICE, Run, advised_digits, hex, json, pi_fraction, pidigits, planned,
};

#[test]
fn digits_are_truncated_and_laid_out_as_asked() {
    for (line, expected) in [
        ("-d 4", "3.1415\n"),
        ("-d 0", "3\n"),
        ("-d 0 --base 2 --per-line 5", "11\n"),
        ("-d 4 --base 16", "3.243f\n"),
        ("-d 4 --base 2", "11.0010\n"),
        ("-d 4 --from 1", "1415\n"),
        ("-d 767 --from 762", "999999\n"),
        ("-d 5 --from 5", "9\n"),
        ("-d 10 --group 5", "3.14159 26535\n"),
        ("-d 10 --per-line 5", "3.\n14159\n26535\n"),
        ("-d 12 --group 2 --per-line 5", "3.\n14 15 9\n26 53 5\n89\n"),
        ("-d 12 --from 3 --group 2 --per-line 4", "15 92\n65 35\n89\n"),
        ("-d 3 --group 1e19 --per-line 1e19", "3.\n141\n"),
    ] {
        for how in ["", "spigot", "--verify", "spigot --verify", "-o -"] {
            let line = format!("{how} {line}");
            assert_eq!(pidigits(&line).run().succeeds(), expected, "{line}");
        }
    }
}

#[test]
fn names_ignore_case_and_a_thousand_digits_is_the_default() {
    let expected = format!("3.{}\n", pi_fraction(1000, 10));
    for line in ["AGM", "Brent-Salamin --backend GMP", "--threads 3 euler", "--progress NEVER"] {
        assert_eq!(pidigits(line).run().succeeds(), expected, "{line}");
    }
}

#[test]
fn a_layout_carries_on_across_chunks_and_blocks() {
    let digits = pi_fraction(300_000, 10);
    let lines = digits.as_bytes()[999..].chunks(97);
    let lines = lines.map(|line| line.chunks(7).collect::<Vec<_>>().join(&b' '));
    let expected = String::from_utf8(lines.collect::<Vec<_>>().join(&b'\n')).unwrap() + "\n";
    for how in ["", "--verify", "spigot --verify"] {
        let line = format!("{how} -d 300k --from 1000 --group 7 --per-line 97");
        assert!(pidigits(&line).run().succeeds() == expected, "{line}");
    }
}

#[test]
fn an_endless_stream_goes_on_until_its_reader_leaves() {
    let head = |line: &str, bytes: u64| {
        let mut child =
            pidigits(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let text = std::io::read_to_string(child.stdout.take().unwrap().take(bytes)).unwrap();
        Finished::from(child.wait_with_output().unwrap()).succeeds();
        text
    };
    assert_eq!(head("spigot", 20_002), format!("3.{}", pi_fraction(20_000, 10)));
    let first_line = head("spigot --base 16 --from 5000 --per-line 8", 9);
    assert_eq!(first_line, format!("{}\n", &pi_fraction(5007, 16)[4999..]));
}

#[test]
fn an_endless_stream_is_refused_what_needs_an_end() {
    let folder = tempfile::tempdir().unwrap();
    for line in ["spigot -o pi.txt", "spigot --report report.json"] {
        pidigits(line).current_dir(&folder).run().fails(2, "add -d");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn an_endless_stream_stops_with_right_digits_when_memory_runs_out() {
    let limit = planned_bytes("spigot -d 100k");
    let run = pidigits(&format!("spigot --max-memory {limit}")).run().exits(3);
    let digits = run.stdout.trim_end().strip_prefix("3.").unwrap();
    assert!(digits.len() > 1000 && digits == pi_fraction(digits.len(), 10));
    assert!(run.stderr.contains("stopped after") && run.stderr.lines().count() == 1);
}

fn planned_bytes(line: &str) -> u64 {
    let plan = pidigits(line).args(["--dry-run", "--max-memory", "1T"]).run().succeeds();
    planned(&plan, "peak memory")
}

#[test]
fn a_dry_run_prints_the_plan_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let line = "agm -d 1B --dry-run --threads 3 --backend gmp --max-memory 1T -o pi.txt";
    let plan = pidigits(line).current_dir(&folder).run().succeeds();
    let plan = plan.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in ["agm", "back end gmp", "threads 3", "1,000,000,000", "GiB", "time roughly"] {
        assert!(plan.contains(part), "no {part} in {plan}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    pidigits("-d 1B --dry-run --max-memory 1G").run().exits(3);
}

#[test]
fn a_run_that_cannot_fit_is_refused_with_the_largest_that_would() {
    let refusal = pidigits("-d 1B --max-memory 200M").run().fails(3, "memory");
    assert!(refusal.contains("--work-dir"), "{refusal}");
    let most = advised_digits(&refusal);
    let plan = |digits: u64| pidigits(&format!("-d {digits} --max-memory 200M --dry-run")).run();
    assert!(plan(most).succeeds().contains("frugal"));
    plan(most + most / 100).exits(3);
    pidigits("-d 10 --max-memory 1k").run().fails(3, "no -d fits");
}

#[test]
#[cfg(target_os = "linux")]
fn the_advice_under_ulimit_can_be_followed() {
    use crate::support::shell;

    for limit in ["ulimit -v 65000", "ulimit -d 50000"] {
        let run = |digits| {
            shell(&format!("{limit}; pidigits -d {digits} --threads 2 -o /dev/null")).run()
        };
        let most = advised_digits(&run(100_000_000).fails(3, "ulimit"));
        run(most).succeeds();
    }
}

#[test]
fn a_quadratic_run_warns_at_once_and_goes_on() {
    let mut child = pidigits("archimedes -d 3M").stderr(Stdio::piped()).spawn().unwrap();
    let warning = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    let has_gone_on = child.try_wait().unwrap().is_none();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(warning.contains("roughly") && warning.contains("chudnovsky"), "{warning}");
    assert!(has_gone_on);
}

#[test]
fn plain_progress_is_lines_on_stderr_that_leave_the_digits_alone() {
    let run = pidigits("agm -d 200k --progress plain").run().exits(0);
    assert!(run.stdout == format!("3.{}\n", pi_fraction(200_000, 10)));
    assert!(run.stderr.starts_with("computing 200,000 digits (agm, "), "{}", run.stderr);
    assert!(run.stderr.lines().last().unwrap().starts_with("computed 200,000 digits"));
    assert!(!run.stderr.contains(['\r', '\x1b']));
}

#[test]
fn the_report_describes_the_run_and_the_bytes_written() {
    let digits = pi_fraction(5000, 10);
    let number: Integer = format!("3{digits}").parse().unwrap();
    for algorithm in ["agm", "spigot"] {
        let file = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let line = format!("{algorithm} -d 5000 --from 9 --group 10 --backend gmp --report");
        let text = pidigits(&line).arg(&file).run().succeeds();
        let report = json(&std::fs::read_to_string(file).unwrap());
        let sha256 = hex(&Sha256::digest(text));
        let expected = serde_json::json!({
            "version": env!("CARGO_PKG_VERSION"), "algorithm": algorithm, "digits": 5000,
            "base": 10, "backend": "gmp", "checks": [], "last_digits": digits[4990..],
            "sha256": sha256, "digit_hash": (number.clone() % ((1_u64 << 61) - 1)).to_string(),
        });
        for (key, value) in expected.as_object().unwrap() {
            assert_eq!(&report[key], value, "{key}");
        }
        let phases = report["phases"].as_array().unwrap();
        let in_phases: f64 = phases.iter().map(|phase| phase["seconds"].as_f64().unwrap()).sum();
        assert!(0.0 < in_phases && in_phases <= report["seconds"].as_f64().unwrap());
        assert_eq!(phases.last().unwrap()["phase"], "output");
        assert!(report["peak_memory_bytes"].as_u64().unwrap() > 1 << 20);
        assert!(report["threads"].as_u64().unwrap() >= 1);
        assert_ne!(report["cpu"].as_str().unwrap(), "");
    }
}

#[test]
fn the_report_of_a_verified_run_lists_the_stages() {
    let report = json(&pidigits("--verify --report - -o").arg(NULL_DEVICE).run().succeeds());
    let checks = report["checks"].as_array().unwrap();
    assert!(checks.contains(&"conversion".into()), "{checks:?}");
    assert_eq!(checks.iter().filter(|&check| check == "output").count(), 1);
}

#[test]
fn a_bit_flipped_on_the_way_out_is_caught_before_it_is_written() {
    let mut random = fastrand::Rng::with_seed(6);
    let folder = tempfile::tempdir().unwrap();
    for line in
        ["-d 0", "-d 30", "-d 140k", "spigot -d 900", "-d 30 --from 4 --group 1 --per-line 3"]
    {
        let run = |more: &str| pidigits(&format!("{line} {more}")).current_dir(&folder).run();
        let right = run("--verify --inject-fault output:1e9:0").exits(0);
        let visits: u64 = right.stderr.trim().strip_prefix("visits: ").unwrap().parse().unwrap();
        assert!(visits > 0);
        for visit in (0..visits).cycle().take(8) {
            let fault = format!("--inject-fault output:{visit}:{}", random.u32(..));
            assert!(run(&fault).exits(0).stdout != right.stdout, "{line} {fault} does no harm");
            let piped = run(&format!("--verify {fault}")).exits(1);
            assert!(right.stdout.starts_with(&piped.stdout), "{line} {fault}");
            run(&format!("--verify {fault} -o pi.txt --report r")).fails(1, "check of the output");
            assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        }
    }
}
