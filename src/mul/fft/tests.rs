//! The FFT against GMP, and its errors against their bound.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use rug::integer::Order;
use rug::{Float, Integer};

use super::roots::{TURN, root};
use super::size::{DIGIT_WIDTHS, MOST_POINTS};
use super::*;
use crate::mul::gmp;
use crate::system::backend::{Backend, with_vectors};
use crate::system::threads::Team;

fn number(limbs: &[u64]) -> Integer {
    Integer::from_digits(limbs, Order::Lsf)
}

/// A number whose balanced digits are `digit(index)`, or within one of it.
fn of_digits(size: Size, len: usize, mut digit: impl FnMut(usize) -> i64) -> Vec<u64> {
    let mut limbs = vec![0; len + 1];
    for index in 0..64 * len / size.bits {
        let field = (digit(index) as u128 & ((1 << size.bits) - 1)) << (index * size.bits % 64);
        limbs[index * size.bits / 64] |= field as u64;
        limbs[index * size.bits / 64 + 1] |= (field >> 64) as u64;
    }
    limbs[..len].to_vec()
}

/// Six numbers of `len` limbs. In five, every digit is as large as it can be: all positive, all
/// negative, with alternating signs, with the signs of a wave that puts most of the weight on one
/// point of the transform, and with random signs. The sixth has random digits.
fn hard_operands(random: &mut Rng, size: Size, len: usize) -> [Vec<u64>; 6] {
    let extreme = |is_negative: bool| (1 << (size.bits - 1)) - 1 + i64::from(is_negative);
    let frequency = (4 * random.usize(..size.points) + 1) as f64 / (4 * size.points) as f64;
    [
        of_digits(size, len, |_| extreme(false)),
        of_digits(size, len, |_| extreme(true)),
        of_digits(size, len, |index| extreme(index % 2 == 1)),
        of_digits(size, len, |index| extreme((index as f64 * frequency).fract() < 0.5)),
        of_digits(size, len, |_| extreme(random.bool())),
        of_digits(size, len, |_| random.i64(..)),
    ]
}

/// If the product is accepted, checks it and returns its largest error as a part of the bound.
fn check<L: Vectors>(lanes: L, size: Size, a: &[u64], b: &[u64], keeps_b: bool) -> Option<f64> {
    let kept = keeps_b.then(|| transform(lanes, size, b));
    let factors = [a.into(), FftFactor { limbs: b, kept: kept.as_ref() }];
    let mut out = Buffer::new(size.limbs());
    let top = convolve(lanes, size, &factors, Wanted::Wrapped, &mut out)?;
    let modulus = (Integer::from(1) << (64 * size.limbs())) + 1_u32;
    assert!((number(a) * number(b) - number(&out) + top).is_divisible(&modulus), "{size:?}");

    let Points { doubles, norm } = coefficients(lanes, size, &factors);
    let error = |&scaled: &f64| {
        let points = size.points as f64;
        libm::fma((scaled / points).round(), -points, scaled).abs() / points
    };
    let largest = cast_slice(&doubles).iter().map(error).fold(0.0, f64::max);
    let bound = bound::error(size.points, L::WIDTH, norm);
    assert!(largest <= bound / 10.0, "{size:?}: {largest} is near the bound {bound}");
    Some(largest / bound)
}

/// Checks each kind of hard operand with the widest digits that the error bound accepts for it.
/// Returns the largest error, as a part of its bound.
fn check_length<L: Vectors>(lanes: L, random: &mut Rng, points: usize) -> f64 {
    let mut worst: f64 = 0.0;
    for kind in 0..6 {
        let mut sizes = DIGIT_WIDTHS.rev().map(|bits| Size { points, bits });
        let accepted = sizes.find_map(|size| {
            let a = &hard_operands(random, size, size.capacity())[kind];
            let b = if random.bool() { &a[..] } else { &a[..random.usize(1..a.len())] };
            check(lanes, size, a, b, random.bool())
        });
        worst = worst.max(accepted.expect("the narrowest digits are always safe at this length"));
    }
    worst
}

#[test]
fn the_hardest_operands_that_are_accepted_are_exact_and_within_the_bound() {
    let mut random = Rng::with_seed(23);
    let short = (6..=10).flat_map(|twos| [2, 3, 5, 7, 9].map(|factor| factor << twos));
    for backend in Backend::vector_units() {
        let long = [1 << 14, 3 << 14].into_iter().filter(|_| backend.is_native());
        let mut worst: f64 = 0.0;
        for (points, threads) in short.clone().chain(long).zip([3, 1, 1].into_iter().cycle()) {
            let check = || with_vectors!(backend, |lanes| check_length(lanes, &mut random, points));
            worst = worst.max(Team::new(threads).unwrap().run(check));
        }
        println!("{backend}: the largest error is {worst:.3} of its bound");
        assert!(worst > 0.001, "the errors are not being measured");
    }
}

#[test]
#[ignore = "a minute of the longest transforms"]
fn the_longest_transforms_are_exact_and_within_the_bound_for_the_hardest_operands() {
    let mut random = Rng::with_seed(24);
    for backend in Backend::vector_units().filter(|backend| backend.is_native()) {
        for points in [5 << 15, 7 << 15, 1 << 18, 9 << 15, 3 << 17] {
            let worst = with_vectors!(backend, |lanes| check_length(lanes, &mut random, points));
            println!("{backend}, {points} points: the largest error is {worst:.3} of its bound");
        }
    }
}

#[test]
fn a_product_outside_the_bound_is_declined_and_noise_is_not() {
    let mut random = Rng::with_seed(25);
    for backend in Backend::vector_units() {
        let width = backend.lanes();
        let sizes = (100..3000).step_by(37).map(|limbs| Size::holding(limbs, 1.0, width).unwrap());
        let mut declined = 0;
        for size in sizes {
            let [hard, .., noise] = hard_operands(&mut random, size, size.capacity());
            let is_accepted = |a: &[u64]| {
                with_vectors!(backend, |lanes| check(lanes, size, a, a, false)).is_some()
            };
            assert!(is_accepted(&noise), "{size:?}");
            if !is_accepted(&hard) {
                declined += 1;
                let factor = gmp::natural(hard.len(), |out| out.copy_from_slice(&hard));
                let square = crate::mul::product(backend, &factor, &factor).into_integer();
                assert!(square == factor.square());
            }
        }
        assert!(declined > 0);
    }
}

#[test]
fn a_coefficient_is_rounded_if_it_is_within_a_quarter_of_an_integer_and_is_a_fault_if_not() {
    let (mut random, size) = (Rng::with_seed(27), Size { points: 320, bits: 16 });
    for backend in Backend::vector_units() {
        for _ in 0..10 {
            let place = random.usize(..2 * size.points);
            let unpacked = |coefficient: f64| {
                let (mut doubles, mut out) = (Buffer::new(2 * size.points), vec![0; size.limbs()]);
                doubles.fill(0);
                doubles[place] = (coefficient * size.points as f64).to_bits();
                let unpack = || {
                    with_vectors!(backend, |lanes| {
                        unpack::unpack(lanes, size, cast_slice(&doubles), Wanted::Wrapped, &mut out)
                    })
                };
                catch_unwind(AssertUnwindSafe(unpack)).ok().map(|top| (top, out))
            };
            let whole = f64::from(random.i32(..));
            let near = [-0.24, 0.24].map(|error| unpacked(whole + error));
            assert!(near.iter().all(|it| it.is_some() && *it == unpacked(whole)));
            assert!([-0.26, 0.26, 0.5].iter().all(|error| unpacked(whole + error).is_none()));
        }
    }
}

/// Twiddles of 1 are exact, so this measures the DFT alone, on inputs that make its sums large.
#[test]
fn the_dfts_of_odd_radix_are_as_near_as_the_bound_takes_them_to_be() {
    fn check<L: Vectors, const R: usize>(lanes: L, random: &mut Rng) {
        let dft_roots = &std::array::from_fn(|k| root(TURN / R as u64 * k as u64));
        let powers = &butterflies::splat_powers::<L, R>(lanes, &[[1.0, 0.0]; R]);
        let (wave, noise) = (random.usize(..R), random.f64().powi(4));
        let x: [[f64; 2]; R] = std::array::from_fn(|k| {
            dft_roots[wave * k % R].map(|part| 1.01 * part + noise * (random.f64() - 0.5))
        });
        let butterfly = butterflies::Butterfly::<L, R> { lanes, powers, dft_roots };
        let found = butterfly.forward(x.map(|point| butterflies::splat(lanes, point)));
        let errors: [f64; R] = std::array::from_fn(|m| {
            let [mut re, mut im] =
                found[m].map(|part| Float::with_val(200, cast_slice::<_, f64>(&[part])[0]));
            for (k, [a, b]) in x.into_iter().enumerate() {
                let turns = Float::with_val(200, 2 * m * k) / R as u32;
                let (cos, sin) = (turns.clone().cos_pi(), turns.sin_pi());
                re -= cos.clone() * a - sin.clone() * b;
                im -= sin * a + cos * b;
            }
            re.hypot(&im).to_f64() / (bound::dft(R) * f64::EPSILON / 2.0)
        });
        let sizes = x.map(|[re, im]| re.hypot(im));
        let norm = |all: [f64; R]| all.into_iter().fold(0.0, f64::hypot);
        assert!(norm(errors) <= (R as f64).sqrt() * norm(sizes), "{x:?}");
        assert!(errors.iter().all(|&error| error <= sizes.iter().sum::<f64>()), "{x:?}");
    }
    let mut random = Rng::with_seed(28);
    for backend in Backend::vector_units().flat_map(|backend| [backend; 100]) {
        with_vectors!(backend, |lanes| {
            check::<_, 3>(lanes, &mut random);
            check::<_, 5>(lanes, &mut random);
            check::<_, 7>(lanes, &mut random);
        });
    }
}

#[test]
fn roots_are_as_near_as_the_bound_takes_them_to_be() {
    let mut random = Rng::with_seed(26);
    for angle in (0..5000).map(|_| random.u64(..TURN)).chain([0, TURN / 4, TURN - 1]) {
        let turns = Float::with_val(200, angle) / TURN * 2_u32;
        let [re, im] = root(angle);
        let error = (turns.clone().cos_pi() - re).hypot(&(turns.sin_pi() - im));
        assert!(error < bound::ROOT * f64::EPSILON / 2.0, "{angle}");
    }
    assert!((TURN / 4).is_multiple_of(315 * MOST_POINTS as u64));
}
