//! Balls against MPFR at a much higher precision.

use fastrand::Rng;
use rug::{Float, Integer};

use super::*;
use crate::mul::gmp;
use crate::store::Workspace;
use crate::system::backend::Backend;
use crate::system::threads::Team;

/// Limbs in runs of zeros, ones and noise, which provoke carries and cancellation.
fn patchy_integer(random: &mut Rng, limbs: usize) -> Integer {
    let run = random.usize(1..=limbs);
    gmp::natural(limbs, |out| {
        for run in out.chunks_mut(run) {
            let kind = random.u8(..5);
            run.fill_with(|| {
                [0, u64::MAX].get(usize::from(kind)).copied().unwrap_or(random.u64(..))
            });
        }
        out[limbs - 1] |= 1 << random.u32(..64);
    })
}

/// A ball, and a point at one of its two ends, where an error bound is most likely to fail.
struct BallWithPoint {
    ball: Ball,
    point: Float,
}

fn oracle_bits(precision: Precision) -> u32 {
    3 * precision.bits() as u32 + 2000
}

fn midpoint(ball: &Ball) -> Float {
    let shift = -ball.mid.view().unit();
    Float::with_val(oracle_bits(ball.precision), ball.scaled(shift)) >> shift as i32
}

fn sample(random: &mut Rng, precision: Precision, is_exact: bool) -> BallWithPoint {
    let limbs = if random.bool() { precision.limbs() } else { random.usize(1..=precision.limbs()) };
    let ball = precision.ball(patchy_integer(random, limbs));
    let top = ball.mid.view().exponent;
    let mut ball = ball.shifted(random.i64(-130..130) * random.i64(0..2) - top);
    let mut point = midpoint(&ball);
    if !is_exact {
        let error = ball.mid.view().exponent - random.i64(5..precision.bits() as i64 + 80);
        ball.widen(Magnitude::power_of_two(error));
        point += Float::with_val(1, if random.bool() { 1 } else { -1 }) << error as i32;
    }
    BallWithPoint { ball, point }
}

/// Asserts that `ball` contains `truth`, and that its radius is at most `slack`.
#[track_caller]
fn assert_encloses(ball: &Ball, truth: Float, slack: Magnitude) {
    let distance = (midpoint(ball) - &truth).abs();
    let at_least = distance.get_exp().map_or(Magnitude::ZERO, |exponent| {
        let top =
            (distance << (64 - exponent)).to_integer_round(rug::float::Round::Down).unwrap().0;
        Magnitude::below(top.to_u64().unwrap(), i64::from(exponent) - 64)
    });
    assert!(at_least <= ball.radius, "{at_least:?} lies outside {:?}", ball.radius);
    assert!(ball.radius <= slack, "{:?} is wider than {slack:?}", ball.radius);
}

fn check_every_operation(random: &mut Rng, precision: Precision) {
    let is_exact = random.bool();
    let BallWithPoint { ball: a, point: x } = sample(random, precision, is_exact);
    let BallWithPoint { ball: b, point: y } = sample(random, precision, is_exact);
    let unit = Magnitude::power_of_two(-(precision.bits() as i64));
    let relative = (a.radius / a.lower() + b.radius / b.lower() + unit) << 2;
    let absolute = (a.radius + b.radius + (a.upper() + b.upper()) * unit) << 1;
    let check = |ball: Ball, truth: Float| assert_encloses(&ball, truth, ball.upper() * relative);

    assert_encloses(&(&a + &b), x.clone() + &y, absolute);
    assert_encloses(&(&a - &b), x.clone() - &y, absolute);
    assert_encloses(&((&a + &b) - &a), y.clone(), absolute << 2);
    check(&a * &b, x.clone() * &y);
    check(a.square(), x.clone().square());
    check(&a / &b, x.clone() / &y);
    check((0 - &a) / &b, -x.clone() / &y);
    check(&a / (0 - &b), -x.clone() / &y);
    check(1 / &b, y.clone().recip());
    check(a.sqrt(), x.clone().sqrt());
    check((0 - &b).over_sqrt(&a), -y * x.recip_sqrt());
}

#[test]
fn balls_contain_the_true_result_and_are_tight() {
    let mut random = Rng::with_seed(2);
    for backend in Backend::available() {
        for _ in 0..1500 {
            let precision = Precision::new(random.u64(40..3000), backend);
            check_every_operation(&mut random, precision);
            check_every_operation(&mut random, precision.with_early_newton());
        }
    }
}

#[test]
fn large_balls_contain_the_true_result_on_several_threads() {
    let mut random = Rng::with_seed(3);
    for backend in Backend::available() {
        for bits in (0..12).map(|size| 8_000 + 600 * size * size * size) {
            let precision = Precision::new(bits, backend);
            Team::new(3).unwrap().run(|| check_every_operation(&mut random, precision));
        }
    }
}

#[test]
fn balls_on_disk_contain_the_true_result() {
    let mut random = Rng::with_seed(4);
    for backend in Backend::available() {
        for bits in [3_000, 40_000, 70_000, 200_000] {
            let team = Workspace::tiny(random.usize(20..600), 200_000).team(2).unwrap();
            team.run(|| check_every_operation(&mut random, Precision::new(bits, backend)));
        }
    }
}

#[test]
fn a_residual_above_its_bound_is_never_returned() {
    let mut random = Rng::with_seed(5);
    for backend in Backend::available() {
        let precision = Precision::new(64_000, backend);
        let [a, b] = [(); 2].map(|()| patchy_integer(&mut random, 400) | 1);
        let product = Integer::from(&a * &b);
        let [a, b] = [a, b].map(|factor| precision.ball(factor));
        let bound = Magnitude::power_of_two(30_000);
        for error_bits in [29_000, 30_000, 30_002, 30_050, 31_000, 33_000, 40_000, 50_000] {
            let noise = gmp::natural(800, |out| out.fill_with(|| random.u64(1 << 63..)));
            let error = noise >> (64 * 800 - error_bits);
            let target = precision.ball(product.clone() + &error);
            let factors = [a.view(), b.view()];
            let residual = || arithmetic::residual(target.view(), factors, bound, precision);
            let returned = std::panic::catch_unwind(std::panic::AssertUnwindSafe(residual)).ok();
            assert!(returned.map(|it| it.scaled(0)) == (error_bits <= 30_000).then_some(error));
        }
    }
}

#[test]
fn undefined_results_are_unbounded() {
    let precision = Precision::new(100, Backend::Gmp);
    let mut around_zero = precision.ball(1);
    around_zero.widen(Magnitude::power_of_two(0));
    for ball in [1 / &around_zero, around_zero.sqrt(), around_zero.over_sqrt(&precision.ball(-4))] {
        assert_eq!((ball.square() + 1).bounds(0), None);
    }
}

/// MPFR's default exponents end at 2³⁰ on every new thread, and rug's at 2³¹.
#[test]
fn exponents_pass_the_limits_of_mpfr_and_rug_on_any_thread() {
    for (backend, threads) in Backend::available().flat_map(|backend| [(backend, 1), (backend, 2)])
    {
        Team::new(threads).unwrap().run(|| {
            for exponent in [1 << 30, 1 << 31, 1 << 32, 1 << 36] {
                let tiny = Precision::new(100_000, backend).ball(9) >> (2 * exponent);
                let three = (&tiny / tiny.sqrt() + &tiny) << exponent;
                let Bounds { low, high } = three.bounds(99_000).unwrap();
                let expected = Integer::from(3) << 99_000;
                assert!(low <= expected && expected <= high && high - low < 8);
            }
        });
    }
}

/// rug's 32-bit precisions and bit counts end at 2³².
#[test]
fn precisions_pass_the_limit_of_rug_on_a_worker_thread() {
    let bits = (1 << 32) + 1000;
    Team::new(2).unwrap().run(|| {
        let precision = Precision::new(bits + 100, Backend::fastest());
        let wide = (precision.ball(1) << bits) + precision.ball(5);
        let five = wide - (precision.ball(1) << bits);
        assert_eq!(five.scaled(0), 5);
        assert!(five.radius().is_zero());
    });
}
