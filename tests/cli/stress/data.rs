//! The memory and cache tests, left to themselves.

use super::named;
use super::running::{Running, cpus, one_cpu, some_cpus};
use crate::support::{Run, Signal, pidigits};

const TESTS: [&str; 2] = ["--test memory --memory 48M", "--test cache"];

#[test]
fn a_clean_run_passes_in_every_mode_and_tells_its_speed() {
    for (test, mode) in
        TESTS.into_iter().flat_map(|it| ["all", "cycle", "shared"].map(|mode| (it, mode)))
    {
        let mut run = Running::start(&format!("{test} --mode {mode} --rounds 2 {}", some_cpus()));
        let summary = run.ends("pass", 0);
        let start = &run.events[0];
        assert!(
            test.contains(start["test"].as_str().unwrap()) && start["digits"].is_null(),
            "{start}"
        );
        assert_eq!(summary["rounds"], if mode == "shared" { 2 } else { 2 * cpus().len() });
        let paces = named(&run, "round").chain([&summary, &summary["cpus"][0]]);
        paces.for_each(|it| assert!(it["bytes_per_second"].as_f64().unwrap() > 0.0, "{it}"));
    }
}

#[test]
fn an_injected_flip_is_reported_with_its_cpu_its_offset_and_its_bit() {
    for test in TESTS {
        let mut run = Running::start(&format!("{test} --inject-fault {}", some_cpus()));
        let failure = run.next("failure");
        assert!(failure["kind"] == "wrong_data" && failure["injected"] == true, "{failure}");
        assert_eq!(failure["cpu"], cpus()[0]);
        assert!(failure["bits"].as_u64().unwrap().is_power_of_two());
        assert!(failure["address"].as_u64() < run.events[0]["block_bytes"].as_u64());
        assert_eq!(run.ends("fail", 1)["failures"], 1);

        let repeat = failure["repeat"].as_str().unwrap().strip_prefix("pidigits stress").unwrap();
        let mut again = Running::start(repeat);
        again.ends("pass", 0);
        assert_eq!(again.events[0]["block_bytes"], run.events[0]["block_bytes"]);
    }
}

#[test]
fn the_text_shows_passes_and_gigabytes_a_second() {
    let text = pidigits(&format!("stress {} --rounds 1 {}", TESTS[0], one_cpu())).run().succeeds();
    assert!(["passes", " GB/s", "PASS: 1 good round"].iter().all(|it| text.contains(it)), "{text}");
}

#[test]
fn an_interrupted_run_passes_once_its_workers_have_checked_their_data() {
    let mut run = Running::start(&format!("{} --load 50 {}", TESTS[0], one_cpu()));
    run.next("round");
    run.signal_group(Signal::Interrupt);
    assert_eq!(run.ends("pass", 130)["ended_by"], "signal");
}

#[test]
fn a_worker_is_replaced_only_once_its_block_is_freed() {
    let mut run =
        Running::start(&format!("{} --keep-going --hang-after 3s {}", TESTS[0], one_cpu()));
    run.next("round");
    let worker = run.workers().remove(0);
    worker.signal(Signal::Pause);
    assert_eq!(run.next("failure")["kind"], "hang");
    run.next("round");
    assert!(!worker.is_alive() && run.workers().len() == 1);
    run.signal_group(Signal::Interrupt);
    run.ends("fail", 1);
}

#[test]
fn too_little_memory_is_refused_with_the_least_that_would_do() {
    let line =
        |size: &str| format!("stress --test memory --memory {size} --rounds 1 {}", some_cpus());
    let refusal = pidigits(&line("1M")).run().fails(2, "the least that would do");
    let least: u64 =
        refusal.trim_end_matches(['M', '\n']).rsplit(' ').next().unwrap().parse().unwrap();
    assert!(pidigits(&line(&format!("{least}M"))).run().succeeds().contains("leave only"));
    pidigits(&line(&format!("{}M", least - 1))).run().fails(2, "too little");
    pidigits(&line("1000T")).run().fails(3, "use at most");
    pidigits("stress --test memory -d 1M").run().fails(2, "need --test pi");
    pidigits("stress --test cache --algos agm").run().fails(2, "need --test pi");
    pidigits("stress --test cache --memory 1G").run().fails(2, "takes no --memory");
}
