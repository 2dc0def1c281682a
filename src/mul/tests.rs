//! Products and sums against GMP's.

use fastrand::Rng;
use rug::Integer;
use rug::integer::Order;

use super::limbs::{Shifted, Sign};
use super::tuning::{LIMBS_PER_TASK, Tuning};
use super::*;
use crate::store::{Stored, Workspace};
use crate::system::backend::{Backend, with_vectors};
use crate::system::threads::Team;

/// On Windows, rug counts the bits of an integer only in a `u32`.
fn bits_in(limbs: usize) -> u32 {
    (64 * limbs).try_into().unwrap()
}

fn number(limbs: &[u64]) -> Integer {
    Integer::from_digits(limbs, Order::Lsf)
}

/// Noise, all ones, or all ones but for a few limbs.
fn operand(random: &mut Rng, len: usize) -> Vec<u64> {
    let noise = [1, usize::MAX, len / 2 + 1][random.usize(..3)];
    (0..len).map(|_| if random.usize(..noise) == 0 { random.u64(1..) } else { u64::MAX }).collect()
}

fn stored(limbs: &[u64]) -> Stored {
    let mut stored = Stored::new(limbs.len());
    stored.limbs_mut().write(limbs);
    stored
}

fn value(stored: &Stored) -> Integer {
    number(&stored.limbs().load())
}

fn check_products(random: &mut Rng, backend: Backend, lens: [usize; 2]) {
    let [a, b] = lens.map(|len| stored(&operand(random, len)));
    let (expected, square) = (value(&a) * value(&b), value(&b).square());
    let [a, b] = [&a, &b].map(|factor| Factor::from(factor.limbs()));
    assert!(product(backend, a, b).into_integer() == expected, "{backend} {lens:?}");
    assert!(product(backend, b, b).into_integer() == square, "{backend} {lens:?}");
    let sum = sum_of_products(backend, [[a, b], [b, b]]);
    assert!(sum.into_integer() == square + &expected, "{backend} {lens:?}");

    let zeros = [(); 3].map(|()| random.usize(..64 * lens[0]) >> random.u32(..8));
    let [common, x, y] = [0, 1, 2].map(|it| number(&[a, b, a][it].limbs.load()) << zeros[it]);
    let y = y * random.u32(..3);
    let expected_sum = Integer::from(&x + &y) * &common;
    let [first, second] = products(backend, common.into(), [x.into(), y.into()]);
    assert!(first.plus(&second).into_integer() == expected_sum, "{backend} {lens:?}");

    let total = lens[0] + lens[1];
    let least_limbs = random.usize(1..=total);
    let mut folded = wrapped(backend, least_limbs, a, b);
    let gap = Integer::from(random.i64(-3..4))
        << random.usize(..64 * least_limbs - 4).min(expected.significant_bits() as usize);
    let near = (expected.clone() - &gap).abs();
    folded.add(Sign::Plus.times(if expected < gap { 1 } else { -1 }), near.as_limbs().into());
    let Signed { sign, magnitude } = folded.least();
    assert!(value(&magnitude) * sign.of(1) == gap, "{backend} {lens:?}");

    let skip = random.usize(..total);
    let len = if random.bool() { total - skip } else { random.usize(1..=total - skip) };
    let mut out = Stored::new(len);
    window(backend, out.limbs_mut(), skip, a, b);
    let shortfall = ((expected >> (64 * skip)) - value(&out)).keep_signed_bits(bits_in(len));
    let least = if skip + len == total { 0 } else { -1 };
    assert!(least <= shortfall && shortfall <= 1, "{backend} {lens:?} {skip} {len}");
}

/// Digits that all have the same large magnitude give the FFT a norm that it cannot vouch for.
#[test]
fn factors_that_the_fft_declines_go_to_the_ntt() {
    use super::plan::{Convolution, ProductPlan};
    use super::shape::{Expression, ProductShape, Resources};

    for backend in Backend::vector_units() {
        let mut declined = 0;
        for len in (300..800).step_by(7) {
            let shape = ProductShape::whole(Expression::Square(len));
            let plan = ProductPlan::new(&shape, &Resources::unlimited(backend, 1));
            let ProductPlan::InMemory(Convolution::Fft(size)) = plan else { panic!("{plan:?}") };
            let digits = (Integer::from(1) << (64 * len / size.bits * size.bits)) - 1_u32;
            let a = digits / ((1_u32 << size.bits) - 1) * ((1_u32 << (size.bits - 1)) - 1);
            let (factors, mut out) = ([a.as_limbs().into(); 2], vec![0; 2 * a.as_limbs().len()]);
            let wanted = super::operands::Wanted::From(0);
            let outcome = with_vectors!(backend, |lanes| fft::convolve(
                lanes, size, &factors, wanted, &mut out
            ));
            declined += u32::from(outcome.is_none());
            assert!(
                product(backend, &a, &a).into_integer() == a.clone().square(),
                "{backend} {len}"
            );
            let mut residue = wrapped(backend, 2 * len, (&a).into(), (&a).into());
            residue.add(Sign::Minus, a.square().as_limbs().into());
            assert!(value(&residue.least().magnitude) == 0, "{backend} {len}");
        }
        assert!(declined > 0, "{backend}");
    }
}

#[test]
fn a_long_factor_in_pieces_gives_gmps_product_in_teams_of_any_size() {
    let mut random = Rng::with_seed(32);
    for threads in [1, 2, 5] {
        Team::new(threads).unwrap().run(|| {
            for short in [1, 3, 70, 300, 2000] {
                let long = random.usize(2 * LIMBS_PER_TASK..5 * LIMBS_PER_TASK);
                check_products(&mut random, Backend::fastest(), [long, short]);
            }
        });
    }
}

#[test]
fn a_sum_may_carry_into_a_new_limb_or_through_all_but_the_last() {
    for top in [u64::MAX, u64::MAX - 1] {
        let long = number(&[u64::MAX, u64::MAX, top]);
        assert!(Natural::from(long.clone()).plus(&number(&[1]).into()).into_integer() == long + 1);
    }
}

#[test]
fn products_in_little_memory_equal_gmps_with_and_without_a_disk() {
    let mut random = Rng::with_seed(21);
    for (backend, round) in Backend::available().flat_map(|it| (0..12).map(move |n| (it, n))) {
        let mut workspace =
            Workspace::tiny(random.usize(1000..6000), random.usize(100_000..300_000));
        workspace.overflow.take_if(|_| round % 3 == 0);
        let lens = [(); 2].map(|()| (14.0 - random.f64().powi(3) * 14.0).exp2() as usize);
        workspace.team(1 + round % 4).unwrap().run(|| check_products(&mut random, backend, lens));
    }
}

#[test]
fn products_equal_gmps_at_random_lopsided_and_threshold_sizes() {
    let mut random = Rng::with_seed(9);
    let backends = Backend::vector_units().chain([Backend::Gmp]);
    for (backend, threads) in backends.flat_map(|backend| [(backend, 1), (backend, 7)]) {
        let threshold = Tuning::of(backend).transform_limbs.min(100);
        Team::new(threads).unwrap().run(|| {
            let step = if threads == 1 && backend.is_native() { 1 } else { 9 };
            for len in (1..4 * threshold).step_by(step) {
                check_products(&mut random, backend, [len, len]);
                check_products(&mut random, backend, [len, threshold - len % 2]);
            }
            for _ in 0..if backend.is_native() { 40 } else { 6 } {
                let lens = [(); 2].map(|()| (random.f64() * 15.5).exp2() as usize);
                check_products(&mut random, backend, lens);
            }
        });
    }
}

fn check_linear_passes(random: &mut Rng, most: usize) {
    let [a, b] = [(); 2].map(|()| random.usize(..most)).map(|len| stored(&operand(random, len)));
    let shifts =
        [(); 2].map(|()| random.i64(-40 * most as i64..40 * most as i64) >> random.u32(..9));
    let shifts = shifts.map(|shift| if random.u8(..4) == 0 { shift & !63 } else { shift });
    let sign = if random.bool() { Sign::Plus } else { Sign::Minus };
    let len = random.usize(..most);
    let [first, second] =
        [0, 1].map(|it| Shifted { limbs: [&a, &b][it].limbs(), shift: shifts[it] });
    let [x, y] = [first, second].map(|term| number(&term.limbs.load()) << term.shift as isize);
    let expected = if sign == Sign::Plus { x + y } else { x - y }.keep_bits(bits_in(len));

    let mut out = Stored::new(len);
    limbs::combine(out.limbs_mut(), first, sign, second);
    assert!(value(&out) == expected);
    limbs::copy(out.limbs_mut(), first);
    limbs::accumulate(out.limbs_mut(), sign, second);
    assert!(value(&out) == expected);
    let (divisor, bits) = (random.u64(1..), random.u32(..64));
    assert!(limbs::remainder(out.limbs(), divisor) == expected.clone() % divisor);
    limbs::shift_left(out.limbs_mut(), bits);
    assert!(value(&out) == (expected << bits).keep_bits(bits_in(len)));
}

#[test]
fn shifts_sums_and_remainders_equal_gmps_in_memory_and_on_disk() {
    let mut random = Rng::with_seed(10);
    for threads in [1, 3, 48] {
        Team::new(threads).unwrap().run(|| {
            for round in 0..800 {
                let most = if round % 20 == 0 { 4 * LIMBS_PER_TASK } else { [6, 300][round % 2] };
                check_linear_passes(&mut random, most);
            }
        });
    }
    let on_disk = Workspace::tiny(600, usize::MAX).team(1).unwrap();
    on_disk.run(|| (0..200).for_each(|_| check_linear_passes(&mut random, 3000)));
}
