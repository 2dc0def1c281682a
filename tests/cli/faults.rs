//! `--verify` against single flipped bits, at random places in every stage.

use fastrand::Rng;

use crate::support::{Finished, Run, pi_fraction, pidigits};
use crate::work_area::{WorkArea, decimals};

const SITES: [&str; 8] =
    ["leaf", "transform", "product", "ball", "result", "conversion", "digits", "output"];

fn visits(run: &Finished) -> u64 {
    let line = run.stderr.lines().find_map(|line| line.strip_prefix("visits: "));
    line.unwrap().parse().unwrap()
}

#[derive(Default)]
struct Tally {
    injected: u32,
    caught: u32,
}

/// Every fault must be either harmless or caught, with no file left behind.
fn inject(random: &mut Rng, algorithm: &str, digits: usize, faults_per_site: u32) -> Tally {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pi.txt");
    let expected = format!("3.{}\n", pi_fraction(digits, 10));
    let run = |fault: &str| {
        let line =
            format!("{algorithm} -d {digits} --threads 1 --verify --inject-fault {fault} -o");
        pidigits(&line).arg(&path).run()
    };
    let mut tally = Tally::default();
    for site in SITES {
        let visits = visits(&run(&format!("{site}:{}:0", u64::MAX)).exits(0));
        std::fs::remove_file(&path).unwrap();
        for _ in 0..if visits > 0 { faults_per_site } else { 0 } {
            // The late visits are few, and they are where an error stays local.
            let from_the_end = if random.bool() {
                random.u64(..visits)
            } else {
                (visits as f64).powf(random.f64()) as u64 - 1
            };
            let fault = format!("{site}:{}:{}", visits - 1 - from_the_end, random.u32(..));
            let run = run(&fault);
            tally.injected += 1;
            if run.status.success() {
                assert!(std::fs::read_to_string(&path).unwrap() == expected, "{algorithm} {fault}");
                std::fs::remove_file(&path).unwrap();
            } else {
                assert!(run.exits(1).stderr.contains("wrong digits"), "{algorithm} {fault}");
                tally.caught += 1;
            }
            assert_eq!(folder.path().read_dir().unwrap().count(), 0, "{algorithm} {fault}");
        }
    }
    tally
}

#[test]
fn no_flipped_bit_ends_in_success_with_wrong_digits() {
    let mut random = Rng::with_seed(12);
    let mut tallies =
        vec![inject(&mut random, "chudnovsky", 25_000, 60), inject(&mut random, "agm", 25_000, 40)];
    for algorithm in ["borwein2", "borwein4", "machin", "sharp", "leibniz", "spigot"] {
        tallies.push(inject(&mut random, algorithm, 9000, 12));
    }
    tallies.push(inject(&mut random, "archimedes", 1000, 12));
    let injected: u32 = tallies.iter().map(|tally| tally.injected).sum();
    let caught: u32 = tallies.iter().map(|tally| tally.caught).sum();
    println!("{injected} faults: {caught} caught, the rest harmless");
    assert!(injected >= 1000 && caught > injected / 2);
}

#[test]
fn a_failed_check_names_its_stage() {
    for (fault, stage) in [
        ("leaf:5:100", "the algorithm"),
        ("result:0:5000", "the final arithmetic"),
        ("result:1:5000", "the radix conversion"),
        ("conversion:0:5000", "the radix conversion"),
        ("output:0:3", "the output"),
    ] {
        let run = pidigits(&format!("-d 20000 --verify --inject-fault {fault}")).run().exits(1);
        assert!(run.stderr.contains(stage), "{fault}: {}", run.stderr);
    }
}

/// With a work folder a fault costs only some work, and leaves nothing that could fail again.
#[test]
fn a_run_with_checkpoints_recovers_from_any_flipped_bit() {
    let (mut random, expected, mut redone) = (Rng::with_seed(13), decimals(10_000), 0);
    for algorithm in ["chudnovsky", "agm"] {
        let place = WorkArea::new();
        let run = |fault: String| {
            let line = format!("{algorithm} -d 10000 --threads 1 --verify --inject-fault {fault}");
            let run = place.run(&line).exits(0);
            assert!(run.stdout == expected && place.names().is_empty(), "{algorithm} {fault}");
            assert!(!run.stderr.contains("made a wrong piece"), "{fault}: {}", run.stderr);
            assert!(run.stderr.matches("going back").count() <= 1, "{fault}: {}", run.stderr);
            run
        };
        for site in ["leaf", "product", "ball", "result", "conversion"] {
            let visits = visits(&run(format!("{site}:{}:0", u64::MAX)));
            for _ in 0..visits.min(4) {
                let run = run(format!("{site}:{}:{}", random.u64(..visits), random.u32(..)));
                redone += u32::from(run.stderr.contains("going back"));
            }
        }
    }
    assert!(redone >= 10, "{redone}");
}
