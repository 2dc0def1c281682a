//! Forecasts of jobs on disk: against small real runs, and at a trillion decimals.

use std::time::Duration;

use super::*;
use crate::pipeline::strategy::Strategy;

const TRILLION: u64 = 1_000_000_000_000;
const HARD_DISK_SPEED: f64 = 200e6;

/// A hard disk's forecast, with a checkpoint every five minutes.
fn forecast(job: Job, memory_bytes: u64) -> Forecast {
    let limits = Limits { disk: Some(DiskLimit::ENDLESS), ..Limits::of_memory(memory_bytes) };
    let plan = job.plan_within(limits).unwrap();
    assert!(limits.hold(&plan), "{plan:?}");
    let folder = FakeDisk::default().folder_saving_every(
        Duration::from_secs(300),
        &job.name(),
        Role::ReadOnly,
        job.verify,
    );
    plan.forecast(&job, &folder.unwrap(), HARD_DISK_SPEED).unwrap()
}

fn has_transforms() -> bool {
    Backend::fastest() != Backend::Gmp
}

#[test]
fn the_writes_for_each_digit_hardly_grow_up_to_a_trillion() {
    let written = |algorithm, digits: u64| {
        forecast(job(algorithm, digits), digits / 22).effort.written_bytes / digits as f64
    };
    if has_transforms() {
        for algorithm in ["chudnovsky", "agm"] {
            let [short, long] = [TRILLION / 100, TRILLION].map(|digits| written(algorithm, digits));
            println!("{algorithm}: {short:.0} and {long:.0} bytes a digit");
            assert!(long <= 1.3 * short, "{algorithm}: {short}, {long}");
            assert!(algorithm != "chudnovsky" || long <= 270.0, "{long}");
        }
    }
}

#[test]
fn more_memory_means_less_traffic_and_less_time() {
    let [little, much, all] =
        [4 << 30, 256 << 30, 20 << 40].map(|it| forecast(job("chudnovsky", TRILLION), it));
    assert!(little.seconds > much.seconds && much.seconds > all.seconds);
    assert!(little.effort.read_bytes > much.effort.read_bytes && all.effort.read_bytes == 0.0);
}

#[test]
fn no_stretch_of_a_trillion_digits_is_over_a_tenth_of_the_run() {
    for algorithm in ["chudnovsky", "agm"].into_iter().filter(|_| has_transforms()) {
        for (gibibytes, verify) in [4, 16, 64].into_iter().flat_map(|it| [(it, false), (it, true)])
        {
            let found =
                forecast(Job { threads: 64, verify, ..job(algorithm, TRILLION) }, gibibytes << 30);
            assert!(
                found.longest_stretch_seconds < 0.1 * found.seconds,
                "{algorithm} {gibibytes} {verify} {found:?}"
            );
        }
    }
}

/// The simulated disk seeks before every request, even one that follows on from the last.
#[test]
fn a_hard_disk_spends_under_a_quarter_of_a_trillion_digits_on_seeks() {
    for algorithm in ["chudnovsky", "agm"].into_iter().filter(|_| has_transforms()) {
        let Forecast { effort, .. } = forecast(job(algorithm, TRILLION), 64 << 30);
        let seeking = 0.010 * effort.requests;
        let share = seeking / (seeking + effort.moved_bytes() / HARD_DISK_SPEED);
        println!("{algorithm}: seeks are {share:.3} of the disk's time");
        assert!(share < 0.25, "{algorithm}: {share}");
    }
}

#[test]
fn a_forecast_knows_the_traffic_of_a_real_run() {
    let strategy = Strategy::Disk {
        scratch_bytes: 1 << 20,
        longest_in_memory: 12_000,
        scratch_file_bytes: 8 << 20,
    };
    for (algorithm, verify) in
        [("chudnovsky", true), ("agm", false)].into_iter().filter(|_| has_transforms())
    {
        let job = Job { verify, threads: 1, ..job(algorithm, 1_500_000) };
        let plan = Plan { strategy, ..job.plan().unwrap() };
        let folder = FakeDisk::default().folder(&job.name(), Role::Whole, verify).unwrap();
        let planned = plan.forecast(&job, &folder, HARD_DISK_SPEED).unwrap().effort;
        run(&job, &plan, Some(&folder), &Progress::default(), &mut |_| ControlFlow::Continue(()))
            .unwrap();
        let real = folder.device().traffic();
        let ratios = [
            planned.read_bytes / real.read_bytes as f64,
            planned.written_bytes / real.written_bytes as f64,
        ];
        let requests = planned.requests / real.requests as f64;
        println!("{algorithm}: {ratios:?} of the bytes, {requests} of the requests");
        assert!(ratios.iter().all(|it| (0.8..1.25).contains(it)), "{algorithm}: {ratios:?}");
        assert!((0.6..1.6).contains(&requests), "{algorithm}: {requests}");
    }
}
