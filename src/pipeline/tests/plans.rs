//! Which strategy a job takes, at sizes that are only planned.

use super::*;
use crate::pipeline::strategy::Strategy;

const MIB: u64 = 1 << 20;

fn in_memory(memory_bytes: u64) -> Limits {
    Limits::of_memory(memory_bytes)
}

fn with_disk(memory_bytes: u64, bytes: u64) -> Limits {
    let disk = Some(DiskLimit { folder_bytes: bytes, ..DiskLimit::ENDLESS });
    Limits { disk, ..in_memory(memory_bytes) }
}

/// The name of the job's strategy, or `None` if the job does not fit.
fn strategy(job: Job, limits: Limits) -> Option<&'static str> {
    let plan = job.plan_within(limits).unwrap();
    limits.hold(&plan).then(|| plan.strategy.name())
}

#[test]
fn a_forecast_gives_a_team_no_credit_for_single_products_of_gmp() {
    let speed_up = |algorithm, backend| {
        let [one, many] =
            [1, 16].map(|threads| Job { threads, backend, ..job(algorithm, 1 << 25) });
        one.plan().unwrap().nominal_seconds / many.plan().unwrap().nominal_seconds
    };
    assert!((1.0..1.2).contains(&speed_up("agm", Backend::Gmp)));
    assert!((2.0..4.0).contains(&speed_up("chudnovsky", Backend::Gmp)));
    assert!(Backend::vector_units().all(|backend| speed_up("agm", backend) > 10.0));
}

#[test]
fn a_job_takes_the_quickest_strategy_that_fits() {
    // GMP's products need more memory than ours.
    if Backend::fastest() == Backend::Gmp {
        return;
    }
    for (algorithm, digits, limits, expected) in [
        ("chudnovsky", 100_000_000, in_memory(1024 * MIB), Some("quick")),
        ("chudnovsky", 100_000_000, with_disk(1024 * MIB, u64::MAX), Some("quick")),
        ("chudnovsky", 100_000_000, in_memory(300_000_000), Some("frugal")),
        ("chudnovsky", 1_000_000_000, with_disk(3_000_000_000, u64::MAX), Some("frugal")),
        ("agm", 100_000_000, in_memory(450_000_000), Some("frugal")),
        ("chudnovsky", 1_000_000_000, in_memory(512 * MIB), None),
        ("chudnovsky", 1_000_000_000, with_disk(512 * MIB, u64::MAX), Some("on disk")),
        ("chudnovsky", 1_000_000_000, with_disk(43_000_000, u64::MAX), Some("on disk")),
        ("chudnovsky", 1_000_000_000, with_disk(43 * MIB, 1 << 30), None),
        ("chudnovsky", 1_000_000_000, with_disk(16 * MIB, u64::MAX), None),
        ("agm", 250_000_000, with_disk(128 * MIB, u64::MAX), Some("on disk")),
    ] {
        assert_eq!(strategy(job(algorithm, digits), limits), expected, "{algorithm} {limits:?}");
    }
}

#[test]
fn the_frugal_plan_for_a_billion_digits_asks_for_less_than_two_and_a_half_bytes_a_digit() {
    for backend in Backend::vector_units() {
        let job = Job { backend, threads: 2, ..job("chudnovsky", 1_000_000_000) };
        let plan = job.plan_within(in_memory(3_000_000_000)).unwrap();
        assert!(plan.strategy.name() == "frugal" && plan.peak_memory_bytes < 2_500_000_000);
    }
}

#[test]
fn a_trillion_decimals_are_planned_only_with_a_disk() {
    for algorithm in Algorithm::all().filter(|it| !it.streams()).map(Algorithm::name) {
        for base in [2, 10, 36].map(|base| Base::new(base).unwrap()) {
            let job = |digits| Job { base, threads: 64, ..job(algorithm, digits) };
            let (most, limits) = (job(0).most_digits_on_disk(), with_disk(16 << 30, 1 << 46));
            let number = base.bits_in(most) / 8;
            assert!(number >= Base::DECIMAL.bits_in(1_000_000_000_000) / 8 - 1);

            let plan = job(most).plan_within(limits).unwrap();
            assert!(limits.hold(&plan) && plan.nominal_seconds.is_finite(), "{plan:?}");
            assert!((4 * number..40 * number).contains(&plan.peak_disk_bytes), "{plan:?}");
            let is_refused = |plan| matches!(plan, Err(Error::OutOfRange { .. }));
            assert!(is_refused(job(most + 1).plan_within(limits)));

            // However much memory there is, a longer job needs a folder, but only for checkpoints.
            let past_memory = job(job(0).most_digits() + 1);
            assert!(is_refused(past_memory.plan_within(in_memory(u64::MAX))));
            assert_eq!(strategy(job(most), with_disk(u64::MAX, u64::MAX)), Some("quick"));
        }
    }
}

#[test]
fn the_most_that_fits_does_and_a_little_more_does_not() {
    let mut random = fastrand::Rng::with_seed(13);
    for algorithm in ["chudnovsky", "agm", "machin"] {
        for _ in 0..10 {
            let (threads, verify) = (1 << random.u32(..9), random.bool());
            let job = |digits| Job { threads, verify, ..job(algorithm, digits) };
            let memory = (random.u64(40..80) * MIB) << random.u32(..8);
            for limits in [in_memory(memory), with_disk(memory, memory << random.u32(..6))] {
                let most = job(0).most_digits_within(limits).unwrap();
                assert!(
                    strategy(job(most), limits).is_some()
                        && strategy(job(most / 2), limits).is_some()
                );
                assert_eq!(strategy(job(most + most / 4), limits), None, "{algorithm} {limits:?}");
            }
        }
    }
}

#[test]
fn the_memory_that_a_refusal_names_is_enough_and_so_is_any_more() {
    let mut random = fastrand::Rng::with_seed(14);
    for backend in Backend::available().flat_map(|backend| [backend; 40]) {
        let (threads, digits) = (1 << random.u32(..9), random.u64(1..1000) << random.u32(..23));
        let algorithm = random.choice(["chudnovsky", "agm"]).unwrap();
        let job = Job { threads, backend, ..job(algorithm, digits) };
        for limits in [in_memory(1), with_disk(1, u64::MAX)] {
            let least = job.plan_within(limits).unwrap().peak_memory_bytes;
            for memory_bytes in [least, least + random.u64(..least)] {
                assert!(
                    strategy(job, Limits { memory_bytes, ..limits }).is_some(),
                    "{job:?} {limits:?}"
                );
            }
        }
    }
}

#[test]
fn teams_of_any_size_give_the_right_digits_by_every_strategy() {
    let mut random = fastrand::Rng::with_seed(12);
    let scratch_bytes = 1 << 16;
    let disk =
        Strategy::Disk { scratch_bytes, longest_in_memory: 600, scratch_file_bytes: 1 << 18 };
    let mut teams = [3, 16, 64, 256, 1].into_iter().cycle();
    for algorithm in Algorithm::all().filter(|it| !it.streams()).map(Algorithm::name) {
        for strategy in [Strategy::Quick, Strategy::Frugal { scratch_bytes }, disk] {
            for threads in teams.by_ref().take(if algorithm == "chudnovsky" { 4 } else { 1 }) {
                let base = Base::new(random.choice([2, 7, 10, 10, 16, 36]).unwrap()).unwrap();
                let bits =
                    if algorithm == "archimedes" { 3000 } else { random.u64(60_000..120_000) };
                let digits = bits * 1000 / base.bits_in(1000);
                let job = Job { base, verify: random.bool(), ..job(algorithm, digits) };
                let plan = Plan { strategy, threads, ..job.plan().unwrap() };
                let folder = FakeDisk::default().folder(&job.name(), Role::Whole, false).unwrap();
                let folder = matches!(strategy, Strategy::Disk { .. }).then_some(&folder);
                let mut found = Vec::new();
                run(&job, &plan, folder, &Progress::default(), &mut gather(&mut found)).unwrap();
                assert!(found == oracle(base, digits), "{job:?} {plan:?}");
            }
        }
    }
}
