//! `pidigits bbp`.

use crate::support::{Run, json, pi_fraction, pidigits};
use crate::work_area::WorkArea;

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
    pidigits("bbp --at 1e15 --formula bellard").run().fails(2, "to 100000000000000,");
    pidigits("bbp --at 100000000000000001").run().fails(2, "to 100000000000000000,");
    pidigits("bbp --at 1 --formula plouffe").run().fails(2, "bellard");
    pidigits("bbp --at 1 -d 0").run().fails(2, "from 1 to 10000");
    pidigits("bbp --at 1e13 -d 10001").run().fails(2, "from 1 to 10000");
}

#[test]
fn the_default_formula_is_the_quicker_one_or_the_one_that_was_begun() {
    let formula = |plan: String| json(&plan)["formula"].clone();
    for (flags, expected) in
        [("1k", "bellard"), ("1M", "primes"), ("1k --formula primes", "primes")]
    {
        let plan = pidigits(&format!("bbp --dry-run --json --at {flags}")).run().succeeds();
        assert_eq!(formula(plan), expected);
    }
    let (place, job) = (WorkArea::new(), "bbp --at 1M -d 14");
    place.run(&format!("{job} --formula bellard --part 1/2")).succeeds();
    assert_eq!(formula(place.run(&format!("{job} --dry-run --json")).succeeds()), "bellard");
    // Told to, it starts anew by the other formula, and still clears the folder.
    let finished = place.run(&format!("{job} --formula primes")).exits(0);
    assert!(finished.stdout == "26c65e52cb4593\n" && place.names().is_empty(), "{finished:?}");
}

#[test]
fn the_check_catches_a_dropped_prime_and_a_damaged_fraction() {
    // The first sieve starts at 90, so its seventh bit is the prime 113.
    let fractions = [1, 200, 1500].map(|spared| format!("partial-sum:{spared}:1"));
    for fault in fractions.iter().map(String::as_str).chain(["sieve:0:6", "sieve:20:100"]) {
        let job = format!("bbp --at 1M -d 14 --threads 1 --inject-fault {fault}");
        assert_ne!(pidigits(&job).run().succeeds(), "26c65e52cb4593\n", "{fault}");
        pidigits(&format!("{job} --verify")).run().fails(1, "wrong digits");
        let redone = WorkArea::new().run(&format!("{job} --verify")).exits(0);
        assert!(redone.stdout == "26c65e52cb4593\n" && redone.stderr.contains("failed"), "{fault}");
    }
}

#[test]
fn a_job_that_exceeds_the_memory_takes_fewer_threads_and_then_the_other_formula() {
    let run = |flags: &str| pidigits(&format!("bbp --threads 64 {flags}")).run();
    let plan = |flags: &str| json(&run(&format!("{flags} --dry-run --json")).succeeds());
    let shrunk = plan("--at 1e14 --max-memory 2G");
    assert!((1 << 30..=2 << 30).contains(&shrunk["peak_memory_bytes"].as_u64().unwrap()));
    assert!(shrunk["formula"] == "primes" && shrunk["threads"].as_u64() < Some(64), "{shrunk}");
    assert_eq!(plan("--at 1e14 --max-memory 60M")["formula"], "bellard");
    run("--at 1e14 --max-memory 60M --formula primes").fails(3, "--max-memory allows");
    run("--at 1e17 --max-memory 100M").fails(3, "--max-memory allows");
}

#[test]
#[cfg(target_os = "linux")]
fn a_part_stays_within_its_planned_memory() {
    use wait4::Wait4;

    for part in ["1e8 --part 1/1", "1e11 --part 1/1000", "1e11 --part 1000/1000"] {
        let (place, job) = (WorkArea::new(), format!("bbp --threads 2 --at {part}"));
        let plan = json(&place.run(&format!("{job} --dry-run --json")).succeeds());
        let ended = place.command(&job).spawn().unwrap().wait4().unwrap();
        assert!(ended.status.success());
        assert!(Some(ended.rusage.maxrss) <= plan["peak_memory_bytes"].as_u64(), "{job}: {plan}");
    }
}
