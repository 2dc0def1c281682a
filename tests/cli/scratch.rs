//! `--scratch-dir`, and what `--dry-run` says of the disks.

use std::fs;

use crate::support::{json, planned};
use crate::work_area::WorkArea;

/// A job that keeps its numbers on disk, and the ten digits that it prints.
const ON_DISK: &str = "-d 10M --from 9999991 --max-memory 36M --threads 1";
const LAST_DIGITS: &str = "5348955897\n";

fn with_folders() -> WorkArea {
    let place = WorkArea::new();
    ["one", "two"].iter().for_each(|name| fs::create_dir(place.path(name)).unwrap());
    place
}

#[test]
fn two_folders_share_the_scratch_evenly_and_the_plan_knows_its_bytes() {
    let (place, job) = (with_folders(), format!("{ON_DISK} --scratch-dir one --scratch-dir two"));
    let plan = place.run(&format!("{job} --dry-run")).succeeds();
    assert_eq!(place.run(&format!("{job} --report report")).succeeds(), LAST_DIGITS);
    let report = json(&fs::read_to_string(place.path("report")).unwrap());
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    for (row, key) in [("disk reads", "read_bytes"), ("disk writes", "written_bytes")] {
        let [one, two] = [0, 1].map(|index| number(&report["scratch_folders"][index][key]));
        assert!((0.45..0.55).contains(&(one / (one + two))), "{report}");
        let ratio = planned(&plan, row) as f64 / number(&report[format!("disk_{key}")]);
        assert!((0.8..1.2).contains(&ratio), "{plan}{report}");
    }
    assert_eq!(report["scratch_folders"][1]["path"], "two");
    assert!(["one", "two"].iter().all(|name| place.path(name).read_dir().unwrap().count() == 0));
}

#[test]
fn a_folder_that_is_missing_or_named_twice_is_refused_and_the_checkpoints_stand() {
    let place = with_folders();
    place.run("-d 5000 --part 1/2").succeeds();
    let before = place.contents();
    fs::write(place.path("file"), "").unwrap();
    for dry_run in ["", "--dry-run"] {
        let run = |folders: &str| place.run(&format!("-d 5000 --scratch-dir {folders} {dry_run}"));
        run("one --scratch-dir three").fails(3, "scratch files in three");
        run("file").fails(3, "scratch files in file");
        run("one --scratch-dir two --scratch-dir two/../one").fails(2, "twice");
    }
    assert!(place.contents() == before && !place.path("three").exists());
    assert!(place.run("-d 5000 --scratch-dir two").exits(0).stderr.contains("resuming"));
    WorkArea::new().run("-d 5000 --scratch-dir work").succeeds();
}

#[test]
fn a_dry_run_takes_the_disk_speed_that_it_is_given_and_probes_without_a_trace() {
    let place = WorkArea::new();
    let job = "-d 1e12 --max-memory 64G --max-disk 20T --dry-run";
    let [slow, fast] =
        ["2M", "2G/s"].map(|it| place.run(&format!("{job} --disk-speed {it}")).succeeds());
    assert_eq!(planned(&fast, "disk speed"), 2 << 30);
    assert!(slow.contains("years") && slow.contains("without a checkpoint"), "{slow}");
    assert_ne!(slow.lines().last(), fast.lines().last());
    assert!(planned(&place.run(job).succeeds(), "disk speed") > 0);
    assert_eq!(place.path(".").read_dir().unwrap().count(), 0);
    place.run("-d 1000 --disk-speed 1G").fails(2, "--dry-run");
    place.run(&format!("{job} --disk-speed 0")).fails(2, "--disk-speed");
}
