//! The plan's memory against the real peak, and an allocation that fails all the same.

use crate::support::{Run, json, pidigits, shell};

/// The planned peak over the real one.
fn overestimate(job: &str) -> f64 {
    let plan = pidigits(&format!("{job} --dry-run")).run().succeeds();
    let (_, bytes) = plan.split_once(" bytes)").unwrap().0.rsplit_once('(').unwrap();
    let folder = tempfile::tempdir().unwrap();
    let report = folder.path().join("report.json");
    pidigits(&format!("{job} -o /dev/null --report")).arg(&report).run().succeeds();
    let report = json(&std::fs::read_to_string(report).unwrap());
    bytes.parse::<f64>().unwrap() / report["peak_memory_bytes"].as_f64().unwrap()
}

#[test]
fn the_plan_is_never_below_the_real_peak() {
    for algorithm in
        ["chudnovsky", "agm", "borwein2", "borwein4", "machin", "sharp", "leibniz", "spigot"]
    {
        for job in
            ["-d 1000", "-d 100k --threads 1", "-d 300k --base 3 --verify", "-d 200k --backend gmp"]
        {
            let ratio = overestimate(&format!("{algorithm} {job}"));
            assert!(ratio >= 1.0, "{algorithm} {job}: {ratio}");
        }
    }
}

#[test]
fn from_ten_million_digits_the_plan_is_at_most_a_quarter_above_the_real_peak() {
    for job in [
        "-d 10M --threads 1",
        "-d 11M --threads 2",
        "agm -d 12M --threads 2",
        "-d 40M --base 2 --threads 2",
    ] {
        let ratio = overestimate(job);
        assert!((1.0..=1.25).contains(&ratio), "{job}: {ratio}");
    }
}

#[test]
fn an_allocation_that_fails_is_one_line_and_exit_3() {
    for backend in ["auto", "gmp"] {
        let folder = tempfile::tempdir().unwrap();
        let line = format!(
            "ulimit -v 40000; pidigits agm -d 30M --threads 2 --backend {backend} --max-memory 1G -o pi.txt"
        );
        shell(&line).current_dir(&folder).run().fails(3, "out of memory");
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn a_file_that_reaches_too_far_is_refused_with_the_last_position_that_fits() {
    let run = shell("ulimit -v 200000; pidigits verify - --from 1G --threads 1").run_on(b"14159");
    assert!(!run.fails(3, "can be checked up to position").contains("-d"));
}
