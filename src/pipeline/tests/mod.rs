//! Every algorithm against MPFR's π.

mod folders;
mod forecasts;
mod plans;

use rug::float::Constant;
use rug::ops::Pow;
use rug::{Float, Integer};

use super::job::MOST_GUARD_BITS;
use super::source::until_certain;
use super::*;
use crate::algorithms::Algorithm;
use crate::ball::Precision;
use crate::bbp;
use crate::digits::Base;
use crate::store::Workspace;
use crate::system::backend::Backend;
use crate::work::Role;
use crate::work::fake::FakeDisk;

fn job(algorithm: &str, digits: u64) -> Job {
    let (algorithm, backend) = (algorithm.parse().unwrap(), Backend::fastest());
    Job { algorithm, digits, base: Base::DECIMAL, backend, threads: 2, verify: false }
}

/// MPFR's digits after the point.
fn oracle(base: Base, count: u64) -> Vec<u8> {
    let pi = Float::with_val(base.bits_in(count) as u32 + 200, Constant::Pi);
    let scaled = (pi * Integer::from(base.get()).pow(count as u32)).floor().to_integer().unwrap();
    let text = scaled.to_string_radix(base.get() as i32).into_bytes();
    text[text.len() - count as usize..].to_vec()
}

#[track_caller]
fn assert_matches(job: Job, oracle: &[u8]) {
    let digits = compute(&job, &Progress::default()).unwrap().digits;
    assert_eq!(digits.whole, Integer::from(3).to_string_radix(job.base.get() as i32));
    assert!(digits.fraction == oracle[..job.digits as usize], "{job:?}");
}

/// Checks every length up to 800, which is past the six nines at 762, and then every `step`-th.
fn check_small_lengths(step: usize) {
    let oracle = oracle(Base::DECIMAL, 2000);
    for algorithm in Algorithm::all().map(Algorithm::name) {
        let most = if algorithm == "archimedes" { 1000 } else { 2000 };
        let lengths = (0..800).chain((800..=most).step_by(step));
        lengths.for_each(|digits| assert_matches(job(algorithm, digits), &oracle));
    }
}

#[test]
fn every_algorithm_matches_mpfr_at_small_lengths() {
    check_small_lengths(11);
}

#[test]
#[ignore = "seventeen thousand jobs"]
fn every_algorithm_matches_mpfr_at_every_small_length() {
    check_small_lengths(1);
}

#[test]
fn lengths_around_powers_of_two_match_mpfr() {
    let oracle = oracle(Base::DECIMAL, (1 << 18) + 1);
    for power in (11..=18).map(|exponent| 1_u64 << exponent) {
        let as_bits = (power as f64 * 2_f64.log10()) as u64;
        for digits in [power - 1, power, power + 1, as_bits - 1, as_bits, as_bits + 1] {
            assert_matches(job("agm", digits), &oracle);
            assert_matches(job("chudnovsky", digits), &oracle);
        }
    }
}

/// Cuts the digits just before each run, and then up to `most_inside` digits into it.
fn check_cuts(runs: [(usize, &str); 2], most_inside: usize) {
    let oracle = oracle(Base::DECIMAL, runs[1].0 as u64 + 20);
    for (start, run) in runs {
        assert!(oracle[start - 1..].starts_with(run.as_bytes()));
        for digits in start - 1..start + run.len().min(most_inside) {
            assert_matches(job("agm", digits as u64), &oracle);
            assert_matches(job("chudnovsky", digits as u64), &oracle);
        }
    }
}

const FAR_RUNS: [(usize, &str); 2] = [(1_699_927, "000000"), (1_722_776, "9999999")];

#[test]
fn cuts_at_the_longest_runs_of_nines_and_zeros_match_mpfr() {
    check_cuts([(762, "999999"), (17_534, "00000")], usize::MAX);
    check_cuts(FAR_RUNS, 0);
}

#[test]
#[ignore = "thirty jobs of 1.7 million digits"]
fn every_cut_inside_the_far_runs_of_nines_and_zeros_matches_mpfr() {
    check_cuts(FAR_RUNS, usize::MAX);
}

#[test]
fn random_jobs_match_mpfr() {
    let mut random = fastrand::Rng::with_seed(6);
    for (algorithm, backend) in
        Algorithm::all().flat_map(|it| Backend::available().map(move |on| (it, on)))
    {
        for _ in 0..4 {
            let digits = random.u64(..if algorithm.name() == "archimedes" { 2500 } else { 40_000 });
            let base = Base::new(random.u64(2..=36)).unwrap();
            let (threads, verify) = (random.usize(1..8), random.bool());
            assert_matches(
                Job { algorithm, digits, base, backend, threads, verify },
                &oracle(base, digits),
            );
        }
    }
}

/// Each float, product or copy of limbs that goes to GMP asserts the limit, so one that slipped
/// past would panic.
#[test]
fn numbers_that_are_too_long_for_gmp_give_the_same_digits() {
    let workspace = Workspace { longest_for_gmp: 1500, ..Workspace::UNLIMITED };
    let (oracle, progress) = (oracle(Base::DECIMAL, 70_000), Progress::default());
    let algorithms = Algorithm::all().filter(|it| it.name() != "archimedes");
    for (algorithm, backend) in
        algorithms.flat_map(|it| Backend::available().map(move |on| (it, on)))
    {
        // A job on one thread keeps its caller's workspace.
        let job = Job { backend, threads: 1, verify: true, ..job(algorithm.name(), 40_000) };
        workspace.clone().team(1).unwrap().run(|| assert_matches(job, &oracle));
        let digits = workspace.clone().team(3).unwrap().run(|| {
            let pi = algorithm.enclose_pi(Job { digits: 70_000, ..job }.precision(200), &progress);
            crate::radix::certain(pi, Base::DECIMAL, 70_000, &progress)
        });
        assert!(digits.unwrap().fraction == oracle, "{algorithm:?} on {backend}");
    }
}

/// Returns the digits of `job`, and how many attempts they took, when each attempt has 52 guard
/// bits fewer than it asks for and the first asks for `guard_bits`.
fn with_guard_bits(job: &Job, guard_bits: u64) -> (Vec<u8>, u32) {
    let (mut digits, mut attempts, progress) = (Vec::new(), 0, Progress::default());
    let mut sink = gather(&mut digits);
    let mut speller = Speller::new(job, &progress, &mut sink);
    let source = DigitSource { job, checkpoints: None, progress: &progress };
    let found = until_certain(guard_bits, |guard_bits| {
        attempts += 1;
        // Six nines take 20 bits, and Chudnovsky's ball is 23 bits better than asked.
        let precision = job.precision(guard_bits).less(52);
        source.attempt(precision, &mut speller)
    });
    found.unwrap();
    drop(sink);
    (digits, attempts)
}

fn gather(digits: &mut Vec<u8>) -> impl FnMut(DigitBlock) -> ControlFlow<()> + Send {
    |block| {
        assert_eq!(block.start, digits.len() as u64);
        digits.extend_from_slice(block.digits);
        ControlFlow::Continue(())
    }
}

#[test]
fn too_few_guard_bits_before_the_six_nines_force_a_retry() {
    for algorithm in Algorithm::all() {
        let job = job(algorithm.name(), 761);
        let (digits, attempts) = with_guard_bits(&job, 44);
        assert!(attempts > 1, "{algorithm:?}");
        assert_eq!(digits, oracle(Base::DECIMAL, 761));
    }
}

#[test]
fn every_ball_contains_pi_and_leaves_guard_bits_to_spare() {
    let mut random = fastrand::Rng::with_seed(7);
    for algorithm in Algorithm::all() {
        for _ in 0..40 {
            let bits =
                random.u32(100..if algorithm.name() == "archimedes" { 2000 } else { 60_000 });
            let ball = algorithm
                .enclose_pi(Precision::new(bits.into(), Backend::fastest()), &Progress::default());
            let bounds = ball.bounds((bits + 100).into()).unwrap();
            let pi = Float::with_val(bits + 200, Constant::Pi) << (bits + 100);
            assert!(bounds.low < pi && pi < bounds.high, "{algorithm:?} at {bits} bits");
            assert!(
                ball.radius().exponent() < 48 - i64::from(bits),
                "{algorithm:?} at {bits} bits"
            );
        }
    }
}

#[test]
fn agm_reaches_45_million_digits_within_25_steps() {
    assert_eq!(job("agm", 45_000_000).plan().unwrap().steps, 24);
}

#[test]
fn the_largest_job_is_planned_and_a_larger_one_refused() {
    for algorithm in Algorithm::all().map(Algorithm::name) {
        for base in (2..=36).map(|base| Base::new(base).unwrap()) {
            let job = |digits| Job { base, ..job(algorithm, digits) };
            let most = job(0).most_digits();
            assert!(job(most).plan().is_ok());
            assert!(matches!(job(most + 1).plan(), Err(Error::OutOfRange { .. })));
        }
    }
}

#[test]
fn the_largest_jobs_suit_the_checks_kernel_and_the_spigots_blocks_suit_gmp() {
    /// What GMP can count on Windows, with room for its own rounding.
    const GMP_BITS: u64 = 1 << 30;
    for base in (2..=36).map(|base| Base::new(base).unwrap()) {
        let most = Job { base, ..job("agm", 0) }.most_digits_on_disk();
        assert!(base.bits_in(most) + MOST_GUARD_BITS < bbp::MOST_RESIDUE_SHIFT);

        // The digits of one block of the spigot become one of rug's integers.
        let streamed = Job { base, ..job("spigot", 0) }.most_digits();
        assert!(base.bits_in(streamed / 2) < GMP_BITS && u32::try_from(streamed).is_ok());
    }
}
