//! `pidigits bench`.

use rug::Integer;

use crate::support::{Run, json, pi_fraction, pidigits};

#[test]
fn json_has_the_machine_and_a_checked_result_for_each_size_algorithm_and_team() {
    let line = "bench -d 5k,20k --threads 2,1 --algos chudnovsky,agm --runs 2 --json";
    let report = json(&pidigits(line).run().succeeds());
    assert_eq!(report["version"], env!("CARGO_PKG_VERSION"));
    assert!(["cpus", "memory_bytes"].iter().all(|key| report[key].as_u64() > Some(0)));
    assert!(["cpu", "system"].iter().all(|key| report[key].as_str() > Some("")));
    let mut results = report["results"].as_array().unwrap().iter();
    for digits in [5000, 20_000] {
        let number: Integer = format!("3{}", pi_fraction(digits, 10)).parse().unwrap();
        let hash = (number % ((1_u64 << 61) - 1)).to_string();
        for (algorithm, threads) in [("chudnovsky", 1), ("chudnovsky", 2), ("agm", 1), ("agm", 2)] {
            let result = results.next().unwrap();
            assert!(result["algorithm"] == algorithm && result["threads"] == threads, "{result}");
            assert!(result["digits"] == digits && result["checked"] == true, "{result}");
            assert_eq!(result["digit_hash"], hash);
            assert!(result["peak_memory_bytes"].as_u64() > Some(1 << 20));
            assert!(result["speedup"].as_f64() > Some(0.0) && result["backend"].is_string());
            let phases = result["phases"].as_array().unwrap();
            assert!(phases.iter().any(|it| it["phase"] == "conversion"), "{result}");
        }
    }
    assert_eq!(results.next(), None);
}

#[test]
fn the_table_and_the_plot_have_every_size() {
    let folder = tempfile::tempdir().unwrap();
    for (threads, labels) in
        [("1,2", ["chudnovsky 2.5k", "threads"]), ("1", ["chudnovsky", "2.5k"])]
    {
        let line = format!("bench -d 2500 -d 10,000 --threads {threads} --plot speed.svg");
        let table = pidigits(&line).current_dir(&folder).run().succeeds();
        assert!(
            [" 2.5k ", " 10k ", "speed-up", "1.00×"].iter().all(|it| table.contains(it)),
            "{table}"
        );
        let svg = std::fs::read_to_string(folder.path().join("speed.svg")).unwrap();
        assert!(labels.iter().all(|label| svg.lines().any(|line| line == *label)), "{svg}");
    }
}

#[test]
fn a_wrong_result_is_marked_and_exits_with_1() {
    let run =
        |more| pidigits(&format!("bench -d 5k --threads 1 --inject-fault {more}")).run().exits(1);
    let table = run("");
    assert!(table.stdout.contains("WRONG") && table.stderr.contains("wrong digits in 1 result"));
    assert_eq!(json(&run("--json").stdout)["results"][0]["checked"], false);
}

#[test]
fn what_cannot_be_run_is_refused_before_any_run() {
    pidigits("bench -d 1k,1T").run().fails(2, "digits");
    pidigits("bench -d 0").run().fails(2, "at least 1");
    pidigits("bench -d 1k --runs 0").run().fails(2, "--runs");
    pidigits("bench -d 1k --plot speed.png").run().fails(2, "only SVG");
}

#[test]
#[cfg(target_os = "linux")]
fn the_results_before_a_crash_are_still_printed() {
    use std::process::Stdio;

    use crate::support::{Finished, Process, Signal, wait_until};

    let mut command = pidigits("bench -d 1k,100M --threads 1 --json");
    let bench = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let is_long_run = |worker: &Process| worker.peak_so_far() > Some(40 << 20);
    let mut victim = None;
    wait_until(|| {
        victim = Process::of(&bench).children().into_iter().find(is_long_run);
        victim.is_some()
    });
    victim.unwrap().signal(Signal::Crash);
    let run = Finished::from(bench.wait_with_output().unwrap()).exits(1);
    assert_eq!(json(&run.stdout)["results"][0]["digits"], 1000);
}
