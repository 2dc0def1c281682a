//! The memory test, seen and struck from outside through /proc.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use fastrand::Rng;

use super::named;
use super::running::{Running, one_cpu, some_cpus};
use crate::support::{Process, Run, Signal, pidigits, wait_until};

/// The addresses of a worker's block, which is its one mapping of that size.
fn block_of(worker: &Process, bytes: u64) -> Range<u64> {
    let maps = fs::read_to_string(worker.proc_file("maps")).unwrap();
    let mut ranges = maps.lines().map(|line| {
        let (start, end) = line.split(' ').next().unwrap().split_once('-').unwrap();
        let [start, end] = [start, end].map(|it| u64::from_str_radix(it, 16).unwrap());
        start..end
    });
    ranges.find(|range| range.end - range.start == bytes).expect(&maps)
}

/// Flips so many bits at random times and places, and ends the run straight after the last. Returns
/// how many were reported with their very offset and bit.
fn reported_of(flips: usize, flags: &str, random: &mut Rng) -> usize {
    let mut run = Running::start(&format!("--test memory --keep-going {flags} {}", one_cpu()));
    run.next("round");
    let worker = run.workers().remove(0);
    let block = block_of(&worker, run.events[0]["block_bytes"].as_u64().unwrap());
    let memory = File::options().read(true).write(true).open(worker.proc_file("mem")).unwrap();
    let mut made = BTreeSet::new();
    for _ in 0..flips {
        std::thread::sleep(Duration::from_micros(random.u64(..20_000)));
        let (offset, bit, mut byte) = (random.u64(..block.end - block.start), random.u64(..8), [0]);
        // The worker must not write the byte between our read and our write.
        worker.signal(Signal::Pause);
        wait_until(|| worker.is_paused());
        memory.read_exact_at(&mut byte, block.start + offset).unwrap();
        memory.write_all_at(&[byte[0] ^ 1 << bit], block.start + offset).unwrap();
        worker.signal(Signal::Resume);
        made.insert([offset / 8 * 8, 1 << (offset % 8 * 8 + bit)].map(Some));
    }
    run.signal_group(Signal::Interrupt);
    run.ends("fail", 1);
    let reported = named(&run, "failure").map(|it| ["address", "bits"].map(|key| it[key].as_u64()));
    let reported = BTreeSet::from_iter(reported);
    assert!(reported.is_subset(&made), "{reported:?}");
    reported.len()
}

fn backends() -> impl Iterator<Item = &'static str> {
    let is_here = |name: &&str| pidigits(&format!("-d 1 --backend {name}")).run().status.success();
    ["avx512", "avx2", "neon", "gmp"].into_iter().filter(is_here)
}

#[test]
fn a_few_bits_that_are_flipped_from_outside_are_all_reported() {
    let mut random = Rng::with_seed(24);
    for backend in backends() {
        assert_eq!(reported_of(8, &format!("--memory 80M --backend {backend}"), &mut random), 8);
    }
}

#[test]
#[ignore = "takes half a minute"]
fn of_two_hundred_bits_that_are_flipped_from_outside_all_but_two_are_reported() {
    let mut random = Rng::new();
    for backend in backends() {
        let reported = reported_of(200, &format!("--memory 512M --backend {backend}"), &mut random);
        println!("{backend}: {reported} of 200");
        assert!(reported >= 198, "{backend}: {reported}");
    }
}

#[test]
fn nearly_all_the_memory_is_resident_after_the_first_round_and_none_beyond_it() {
    const MEMORY: u64 = 512 << 20;
    for mode in ["all", "cycle --turn 10ms", "shared"] {
        let flags = format!("--test memory --memory {MEMORY} --mode {mode} {}", some_cpus());
        let mut run = Running::start(&flags);
        let (mut cpus, workers) =
            (BTreeSet::new(), || if mode == "shared" { 1 } else { super::cpus().len() });
        while cpus.len() < workers() {
            cpus.insert(run.next("round")["cpu"].as_u64());
        }
        let all = Vec::from_iter(run.workers().into_iter().chain([run.supervisor()]));
        let resident: u64 = all.iter().map(Process::resident_bytes).sum();
        let peak: u64 = all.iter().map(Process::peak_resident_bytes).sum();
        assert!(resident >= MEMORY / 100 * 95 && peak <= MEMORY, "{mode}: {resident}, {peak}");
    }
}
