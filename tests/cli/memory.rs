//! The plans against the real peaks of memory and disk, and what happens when there is too little.

use std::fs;

use tempfile::TempDir;

use crate::support::{
    NULL_DEVICE, Run, advised_digits, json, pi_fraction, pidigits, planned, scratch_folder,
    without_wine,
};
#[cfg(target_os = "linux")]
use crate::{seccomp::with_hidden_file_limit, support::shell};

/// A job's plan and its report, from a folder in which it may name `work` as its own.
struct Trial {
    plan: String,
    report: serde_json::Value,
    folder: TempDir,
}

impl Trial {
    fn of(job: &str, output: &str) -> Self {
        let folder = scratch_folder();
        let run = |rest| pidigits(&format!("{job} {rest}")).current_dir(&folder).run().succeeds();
        let plan = run("--dry-run".to_owned());
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        run(format!("-o {output} --report report.json"));
        let report = json(&fs::read_to_string(folder.path().join("report.json")).unwrap());
        Self { plan, report, folder }
    }

    fn real(&self, key: &str) -> u64 {
        self.report[key].as_u64().unwrap()
    }

    fn peak_memory(&self) -> u64 {
        /// The most threads that read and write one scratch folder, for two products at once.
        const TRANSFER_THREADS: u64 = 12;
        let transferring = if self.real("disk_read_bytes") > 0 { TRANSFER_THREADS } else { 0 };
        without_wine(self.real("peak_memory_bytes"), self.real("threads") + transferring)
    }

    /// The planned peak of memory over the real one.
    fn overestimate(&self) -> f64 {
        planned(&self.plan, "peak memory") as f64 / self.peak_memory() as f64
    }

    /// Holds the job to the `way` that it must take, and to its plan.
    #[track_caller]
    fn within_plan(job: &str, way: &str) -> Self {
        let trial = Self::of(job, "pi.txt");
        let Self { plan, report, folder } = &trial;
        assert!(plan.contains(way) && trial.overestimate() >= 1.0, "{job}\n{plan}{report}");
        if job.contains("--work-dir") {
            let is_within = trial.real("peak_disk_bytes") <= planned(plan, "peak disk");
            assert!(is_within, "{job}\n{plan}{report}");
            assert_eq!(folder.path().join("work").read_dir().unwrap().count(), 0);
        }
        trial
    }
}

fn overestimate(job: &str) -> f64 {
    Trial::of(job, NULL_DEVICE).overestimate()
}

/// The memory of the plan that needs least, which is what a refusal says that the job needs.
fn least_memory(job: &str) -> u64 {
    let folder = scratch_folder();
    let run = pidigits(&format!("{job} --dry-run --max-memory 1k")).current_dir(&folder).run();
    planned(&run.exits(3).stdout, "peak memory")
}

/// Runs a job by the quick way, and then in the least memory by each of the others.
fn every_way_agrees_within_its_plan(job: &str) {
    let quick = Trial::within_plan(job, "quick");
    let with_folder = format!("{job} --work-dir work --checkpoint-every 0");
    for (job, way) in [(job, "frugal"), (&with_folder, "on disk")] {
        // Enough to spare for a second thread.
        let memory = least_memory(job) + (2 << 20);
        let trial = Trial::within_plan(&format!("{job} --max-memory {memory}"), way);
        assert!(trial.peak_memory() <= memory);
        assert_eq!(trial.report["sha256"], quick.report["sha256"], "{job}");
        assert_eq!(trial.real("disk_read_bytes") > 0, way == "on disk");
    }
}

#[test]
fn the_frugal_and_disk_plans_give_the_same_digits_within_their_plans() {
    every_way_agrees_within_its_plan("-d 8M --threads 2");
}

#[test]
#[ignore = "takes minutes"]
fn the_frugal_and_disk_plans_of_every_algorithm_give_the_same_digits_within_their_plans() {
    for algorithm in
        ["chudnovsky", "ramanujan", "agm", "borwein2", "borwein4", "machin", "sharp", "leibniz"]
    {
        for job in ["-d 10M --verify", "-d 8M --base 36", "-d 32M --base 2 --threads 1"] {
            every_way_agrees_within_its_plan(&format!("{algorithm} {job}"));
        }
    }
}

fn teams_stay_within_their_plans(job: &str, way: &str) {
    let hashes = [3, 16, 64, 256].map(|threads| {
        let trial = Trial::within_plan(&format!("{job} --threads {threads}"), way);
        trial.report["sha256"].to_string()
    });
    assert!(hashes.iter().all(|hash| *hash == hashes[0]), "{job}");
}

#[test]
fn large_teams_stay_within_the_quick_plan() {
    teams_stay_within_their_plans("-d 3M", "quick");
}

#[test]
#[ignore = "takes minutes"]
fn large_teams_stay_within_every_plan() {
    for job in ["chudnovsky -d 100M", "agm -d 70M --base 16"] {
        teams_stay_within_their_plans(job, "quick");
        teams_stay_within_their_plans(&format!("{job} --max-memory 390M"), "frugal");
        teams_stay_within_their_plans(
            &format!("{job} --max-memory 160M --work-dir work"),
            "on disk",
        );
    }
}

#[test]
fn a_job_that_fits_puts_nothing_but_checkpoints_on_the_disk() {
    for (every, most_written) in [("5m", 10_000), ("0", 20_000_000)] {
        let job = format!("-d 200k --work-dir work --checkpoint-every {every}");
        let trial = Trial::within_plan(&job, "quick");
        let text = fs::read_to_string(trial.folder.path().join("pi.txt")).unwrap();
        assert!(text == format!("3.{}\n", pi_fraction(200_000, 10)));
        assert_eq!(trial.report["resumed"], false);
        assert!((1..most_written).contains(&trial.real("disk_written_bytes")));
    }
}

#[test]
fn too_little_disk_is_refused_with_the_largest_job_that_fits() {
    let folder = scratch_folder();
    let run = |rest: &str| {
        let line = format!("--work-dir work --max-memory 100M {rest}");
        pidigits(&line).current_dir(&folder).run()
    };
    let most = advised_digits(&run("-d 1B --max-disk 2G -o pi.txt").fails(3, "--max-disk allows"));
    assert_eq!(folder.path().join("work").read_dir().unwrap().count(), 0);
    let plan = run(&format!("-d {most} --max-disk 2G --dry-run")).succeeds();
    assert!(planned(&plan, "peak disk") <= 2 << 30 && plan.contains("0%"), "{plan}");
    run(&format!("-d {} --max-disk 2G --dry-run", most + most / 100)).exits(3);
}

#[test]
fn a_trillion_decimals_need_a_work_folder() {
    let folder = scratch_folder();
    let run = |line: &str| pidigits(line).current_dir(&folder).run();
    run("-d 1e12 --max-memory 100T").fails(2, "--work-dir");
    let line = "--work-dir work --max-memory 32G --max-disk 20T --dry-run";
    assert!(run(&format!("-d 1e12 {line}")).succeeds().contains("on disk"));
    run(&format!("-d 1000000000001 {line}")).fails(2, "must be from 0 to");
    run("spigot -d 10 --work-dir work").fails(2, "--work-dir");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_scratch_file_that_cannot_grow_is_exit_3_and_leaves_no_output() {
    let folder = scratch_folder();
    let job = "agm -d 8M --from 8M --work-dir work --threads 1";
    let line = format!("{job} --max-memory {} -o pi.txt", least_memory(job));
    shell(&format!("ulimit -f 100; pidigits {line}"))
        .current_dir(&folder)
        .run()
        .fails(3, "ulimit -f");
    let mut command = with_hidden_file_limit(pidigits(&line), 50 << 10);
    command.current_dir(&folder).run().fails(3, "scratch files");
    assert!(!folder.path().join("pi.txt").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn the_largest_job_that_a_file_size_limit_admits_keeps_to_it() {
    let folder = scratch_folder();
    let run = |blocks: u64, job: &str| {
        let line = format!("ulimit -f {blocks}; pidigits {job} --work-dir work -o /dev/null");
        shell(&line).current_dir(&folder).run()
    };
    for (job, blocks) in [
        ("chudnovsky --checkpoint-every 0", 1000),
        ("machin --checkpoint-every 0 --verify", 1000),
        ("agm --checkpoint-every 0 --base 7", 1000),
        ("chudnovsky --part 1/1", 1000),
    ] {
        let most = advised_digits(&run(blocks, &format!("{job} -d 10M")).fails(3, "ulimit -f"));
        run(blocks, &format!("{job} -d {most}")).succeeds();
    }
    fs::remove_dir_all(folder.path().join("work")).unwrap();
    run(10, "-d 100k --checkpoint-every 1d").succeeds();
    let far_digits = "ulimit -f 2; pidigits bbp --at 1e12 -d 10k --work-dir work";
    shell(far_digits).current_dir(&folder).run().fails(3, "ulimit -f");
}

#[test]
fn a_part_is_held_to_the_disk_that_all_the_parts_and_the_join_need() {
    let folder = scratch_folder();
    let run =
        |rest: &str| pidigits(&format!("-d 2M --work-dir work {rest}")).current_dir(&folder).run();
    let peak = |rest: &str| planned(&run(&format!("--dry-run {rest}")).succeeds(), "peak disk");
    let (unsplit, split) = (peak(""), peak("--part 1/4"));
    run(&format!("--part 1/4 --max-disk {}", unsplit / 2)).fails(3, "--max-disk");
    for part in 1..=4 {
        run(&format!("--part {part}/4 --max-disk {split}")).succeeds();
    }
    let joining = peak("");
    run(&format!("--checkpoint-every 0 -o {NULL_DEVICE} --report report")).exits(0);
    let report = json(&fs::read_to_string(folder.path().join("report")).unwrap());
    let real = report["peak_disk_bytes"].as_u64().unwrap();
    assert!(real <= joining && joining <= split, "{real}, {joining}, {split}");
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
#[ignore = "takes minutes"]
fn the_frugal_plan_is_at_most_fifteen_hundredths_above_the_real_peak() {
    for job in ["-d 100M --max-memory 300M", "-d 56M --max-memory 170M"] {
        let ratio = Trial::within_plan(&format!("{job} --threads 2"), "frugal").overestimate();
        assert!(ratio <= 1.15, "{job}: {ratio}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn an_allocation_that_fails_is_one_line_and_exit_3() {
    for backend in ["auto", "gmp"] {
        let folder = scratch_folder();
        let line = format!(
            "ulimit -v 40000; pidigits agm -d 30M --threads 2 --backend {backend} --max-memory 1G -o pi.txt"
        );
        shell(&line).current_dir(&folder).run().fails(3, "out of memory");
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_reaches_too_far_is_refused_with_the_last_position_that_fits() {
    let run = shell("ulimit -v 200000; pidigits verify - --from 1G --threads 1").run_on(b"14159");
    assert!(!run.fails(3, "can be checked up to position").contains(" -d "));
}
