//! `--work-dir`: runs that are stopped, and folders that are damaged or someone else's.

use std::fs;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::support::{
    Finished, Process, Run, Signal, heed_interrupts, json, pi_fraction, pidigits, planned,
    unwritable, wait_until,
};
use crate::work_area::{WorkArea, decimals};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/work-v1");

impl WorkArea {
    fn with_fixture(name: &str) -> Self {
        let place = Self::new();
        fs::create_dir(place.path("work")).unwrap();
        for file in Path::new(FIXTURES).join(name).read_dir().unwrap().map(Result::unwrap) {
            fs::copy(file.path(), place.path("work").join(file.file_name())).unwrap();
        }
        place
    }

    /// Runs `-d 50000` until a piece cannot be saved, as on a disk that fills.
    #[cfg(target_os = "linux")]
    fn fill_up(&self, flags: &str) {
        let command = self.command(&format!("-d 50000 {flags}"));
        crate::seccomp::with_hidden_file_limit(command, 16 << 10)
            .run()
            .fails(3, "work/pidigits.v1.");
    }

    /// Runs `-d 50000` until a piece cannot be saved. Windows cannot limit the size of a file, so a
    /// folder stands in the way of a piece from the middle of the series.
    #[cfg(windows)]
    fn fill_up(&self, flags: &str) {
        let obstacle = self.file("pidigits.v1.chudnovsky-50000-10.terms-0-1838-2054");
        fs::create_dir_all(&obstacle).unwrap();
        self.run(&format!("-d 50000 {flags}")).fails(3, r"work\pidigits.v1.");
        fs::remove_dir(obstacle).unwrap();
    }

    fn start(&self, line: &str) -> Child {
        let mut command = self.command(line);
        heed_interrupts(&mut command).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
    }
}

#[test]
fn a_finished_run_removes_its_files_and_no_others() {
    let place = WorkArea::new();
    fs::create_dir_all(place.file("pidigits.v1.agm-1-10.step-1-1")).unwrap();
    for name in ["notes", "pidigits.v1.tar", "pidigits.v1.agm-500-10.step-1-1.bak"] {
        fs::write(place.file(name), name).unwrap();
    }
    let theirs = place.names();
    for algorithm in ["chudnovsky", "agm --verify"] {
        assert_eq!(place.run(&format!("{algorithm} -d 500")).succeeds(), decimals(500));
        assert_eq!(place.names(), theirs);
    }
    place.run("spigot -d 500").fails(2, "--work-dir");
    place.run("-d 500 --max-disk 80%").fails(2, "percentage");
    pidigits("-d 500 --checkpoint-every 1m").run().fails(2, "--work-dir");
    pidigits("-d 500 --work-dir").arg(place.file("notes")).run().fails(3, "notes");
}

#[test]
fn a_scratch_file_that_a_power_cut_has_left_is_swept_but_not_by_a_dry_run() {
    let (place, leftover) = (WorkArea::new(), ".pidigits-scratch-Ab3dEf6hIj9l");
    fs::create_dir(place.path("work")).unwrap();
    fs::write(place.file(leftover), [0; 4096]).unwrap();
    place.run("-d 500 --dry-run").succeeds();
    assert_eq!(place.names(), [leftover]);
    assert_eq!(place.run("-d 500").succeeds(), decimals(500));
    assert_eq!(place.names(), [""; 0]);
}

#[test]
fn a_full_disk_leaves_the_last_checkpoint_for_any_other_settings() {
    let (place, expected) = (WorkArea::new(), decimals(50_000));
    place.fill_up("--threads 1");
    let before = place.contents();
    let plan = place.run("-d 50000 --dry-run").succeeds();
    let done = plan.lines().find(|line| line.starts_with("done")).unwrap();
    assert!(done.contains('%') && !done.contains(" 0%") && place.contents() == before, "{plan}");

    let run = place.run("-d 50000 --threads 3 --backend gmp --verify --report report").exits(0);
    assert!(run.stdout == expected && run.stderr.contains("% of the series"), "{}", run.stderr);
    let report = json(&fs::read_to_string(place.path("report")).unwrap());
    assert!(report["resumed"] == true && report["disk_read_bytes"].as_u64() > Some(1000));
    assert_eq!(place.names(), [""; 0]);
}

#[test]
fn a_piece_that_is_cut_short_damaged_or_missing_is_named_and_computed_again() {
    let expected = decimals(50_000);
    let harms: [fn(&Path); 4] = [
        |file| fs::write(file, &fs::read(file).unwrap()[..200]).unwrap(),
        |file| fs::write(file, "").unwrap(),
        |file| fs::write(file, [&[0xff; 200], &fs::read(file).unwrap()[200..]].concat()).unwrap(),
        |file| fs::remove_file(file).unwrap(),
    ];
    for (case, harm) in harms.into_iter().enumerate() {
        let place = WorkArea::new();
        place.fill_up("");
        let pieces = place.pieces();
        let victim = &pieces[case % pieces.len()];
        harm(&place.file(victim));
        let run = place.run("-d 50000").exits(0);
        assert!(run.stdout == expected && run.stderr.contains(victim), "{victim}: {}", run.stderr);
        assert_eq!(place.names(), [""; 0]);
    }
}

#[test]
fn another_job_or_a_newer_format_is_refused_and_left_alone() {
    let place = WorkArea::new();
    place.fill_up("");
    let before = place.contents();
    for other in ["-d 50001", "agm -d 50000", "-d 50000 --base 16 --dry-run", "bbp --at 50000"] {
        place.run(other).fails(2, "chudnovsky -d 50000");
    }
    assert!(place.contents() == before);
    fs::write(place.file("pidigits.v2.anything"), "").unwrap();
    place.run("-d 50000").fails(2, "format 2");
    assert_eq!(place.names().len(), before.len() + 1);
}

#[test]
fn a_second_run_is_turned_away_and_a_signal_keeps_the_checkpoint() {
    for signal in [Signal::Interrupt, Signal::Terminate] {
        let (place, job) = (WorkArea::new(), "archimedes -d 300000 --threads 1");
        let mut first = place.start(job);
        wait_until(|| !place.pieces().is_empty());
        // It waits some seconds for the lock, so it is tried once, beside a run that is at rest.
        let second = (signal == Signal::Interrupt).then(|| {
            Process::of(&first).signal(Signal::Pause);
            let second = place.run(job);
            Process::of(&first).signal(Signal::Resume);
            second
        });
        Process::of(&first).signal(signal);
        assert!(signal.has_caused(first.wait().unwrap()), "{signal:?}");
        second.map(|second| second.fails(3, "another process"));
        assert!(!place.pieces().is_empty());
    }
}

#[test]
fn a_restart_waits_for_the_lock_of_a_dying_run() {
    let place = WorkArea::new();
    fs::create_dir(place.path("work")).unwrap();
    let lock = fs::File::create(place.file("pidigits.lock")).unwrap();
    lock.lock().unwrap();
    let restart = place.start("-d 500 -o pi");
    std::thread::sleep(Duration::from_secs(1));
    assert_eq!(place.names(), ["pidigits.lock"]);
    drop(lock);
    Finished::from(restart.wait_with_output().unwrap()).succeeds();
    assert_eq!(fs::read_to_string(place.path("pi")).unwrap(), decimals(500));
}

#[test]
fn a_run_that_has_only_its_conversion_left_needs_only_the_disk_for_that() {
    let (place, job) = (WorkArea::new(), "agm -d 2M");
    let peak = || planned(&place.run(&format!("{job} --dry-run")).succeeds(), "peak disk");
    let whole = peak();
    let (stdout, cause) = unwritable();
    place.command(job).stdout(stdout).run().fails(3, &cause);
    let left = peak();
    assert!(left < whole / 2, "{left} of {whole}");
    place.run(&format!("{job} --max-disk {left} -o pi --report report")).exits(0);
    let report = json(&fs::read_to_string(place.path("report")).unwrap());
    assert!(report["peak_disk_bytes"].as_u64().unwrap() <= left, "{report}");
}

/// A dry run shows the leanest plan of a job that does not fit. That may grow with the limit.
fn least_memory(job: &str) -> u64 {
    let mut bytes = 1;
    loop {
        let plan = WorkArea::new().run(&format!("{job} --max-memory {bytes} --dry-run"));
        if plan.status.success() {
            return bytes;
        }
        let row = plan.stdout.lines().find(|line| line.starts_with("peak memory")).unwrap();
        let needed = row.split(['(', ' ']).rev().nth(1).unwrap().parse().unwrap();
        assert!(needed > bytes, "{}", plan.stderr);
        bytes = needed;
    }
}

/// Kills jobs at random moments, and starts them again with other settings until they finish. Each
/// start has one of the `memories`, which are in quarters of the least, and two scratch folders.
fn kill_at_random(kills: u32, digits: usize, memories: &[u64]) {
    let (mut random, expected) = (Rng::with_seed(9), decimals(digits));
    let is_available =
        |name: &&str| pidigits(&format!("-d 1 --backend {name}")).run().status.success();
    let backends: Vec<_> =
        ["gmp", "avx2", "avx512", "neon"].into_iter().filter(is_available).collect();
    let start = Instant::now();
    WorkArea::new().run(&format!("-d {digits}")).exits(0);
    let (mut pause, mut killed, mut resumed) = (start.elapsed(), 0, 0);
    while killed < kills {
        let (place, algorithm) =
            (WorkArea::new(), ["chudnovsky", "agm", "chudnovsky", "machin"][random.usize(..4)]);
        loop {
            let (threads, backend) = (random.u32(1..5), random.choice(&backends).unwrap());
            let verify = if random.u32(..4) == 0 { "--verify" } else { "" };
            let job =
                format!("{algorithm} -d {digits} --threads {threads} --backend {backend} {verify}");
            let job = format!("{job} --scratch-dir work --scratch-dir .");
            let memory = least_memory(&job) * random.choice(memories).unwrap() / 4;
            let settings = format!("{job} --max-memory {memory}");
            let mut child = place.start(&format!("{settings} -o pi"));
            std::thread::sleep(pause.mul_f64(random.f64()));
            child.kill().unwrap();
            let run = Finished::from(child.wait_with_output().unwrap());
            assert!(
                run.stderr.lines().all(|line| line.contains("resuming")),
                "{settings}: {}",
                run.stderr
            );
            resumed += run.stderr.lines().count();
            if run.status.success() {
                pause = pause.mul_f64(0.7);
                break;
            }
            assert!(Signal::Kill.has_caused(run.status), "{run:?}");
            (killed, pause) = (killed + 1, pause.mul_f64(1.05));
        }
        assert!(fs::read_to_string(place.path("pi")).unwrap() == expected, "{algorithm}");
        assert_eq!(place.names(), [""; 0]);
        assert_eq!(place.path(".").read_dir().unwrap().count(), 2, "a draft is left");
    }
    println!("{killed} kills, {resumed} resumptions");
    assert!(resumed > 0);
}

#[test]
fn a_few_kills_at_random_moments_change_no_digit() {
    kill_at_random(8, 100_000, &[4, 5, 400]);
}

#[test]
#[ignore = "takes a few minutes"]
fn two_hundred_kills_at_random_moments_change_no_digit() {
    // So many digits that the leanest plan keeps its numbers on disk.
    kill_at_random(200, 6_000_000, &[4, 5, 400]);
}

#[test]
#[ignore = "takes a few minutes"]
fn a_hundred_kills_of_runs_on_two_scratch_folders_change_no_digit() {
    kill_at_random(100, 8_000_000, &[4]);
}

/// Each folder was left by the release that introduced its kinds of pieces, and must never be
/// remade.
#[test]
fn the_folders_of_format_1_are_taken_up_and_finished() {
    let cases = fs::read_to_string(Path::new(FIXTURES).join("cases.txt")).unwrap();
    for case in cases.lines() {
        let [folder, line, resumed] = case.split(" | ").collect::<Vec<_>>()[..] else {
            panic!("{case}")
        };
        let place = WorkArea::with_fixture(folder);
        let run = place.run(line).exits(0);
        let words: Vec<_> = line.split(' ').collect();
        let number: usize = words[2].parse().unwrap();
        let expected = match words[0] {
            "bbp" => format!("{}\n", &pi_fraction(number + 15, 16)[number - 1..]),
            _ => decimals(number),
        };
        assert!(run.stdout == expected, "{folder}");
        assert!(
            run.stderr.contains(resumed) && !run.stderr.contains("again"),
            "{folder}: {}",
            run.stderr
        );
        assert!(
            !run.stderr.contains("failed") && place.names().is_empty(),
            "{folder}: {}",
            run.stderr
        );
    }
}

/// These pieces are found by a hash of their operands. A run that hashed them in another way would
/// pass them over without a word, so each is damaged here, to make the run name it.
#[test]
fn the_stored_results_within_the_finish_and_the_check_are_looked_up() {
    // GMP leaves quotients and roots to MPFR, which has no checkpoints.
    let has_newton = !pidigits("-d 1 --dry-run").run().succeeds().contains("gmp");
    for kind in ["hash", "partial"].into_iter().filter(|&kind| kind == "hash" || has_newton) {
        let pieces = WorkArea::with_fixture(kind).pieces();
        let victims = Vec::from_iter(pieces.iter().filter(|name| name.contains(kind)));
        assert!(!victims.is_empty());
        let is_named = |victim: &&String| {
            let place = WorkArea::with_fixture(kind);
            fs::write(place.file(victim), "damaged").unwrap();
            let run = place.run("-d 20000 --verify").exits(0);
            run.stdout == decimals(20_000) && run.stderr.contains(*victim)
        };
        assert!(victims.iter().all(is_named), "{kind}");
    }
}
