//! Products and sums against GMP's.

use fastrand::Rng;
use rug::integer::{IntegerExt64, Order};

use super::tuning::LIMBS_PER_TASK;
use super::*;
use crate::system::threads::Team;

fn number(limbs: &[u64]) -> Integer {
    Integer::from_digits(limbs, Order::Lsf)
}

/// Noise, all ones, or all ones but for a few limbs.
fn operand(random: &mut Rng, len: usize) -> Vec<u64> {
    let noise = [1, usize::MAX, len / 2 + 1][random.usize(..3)];
    (0..len).map(|_| if random.usize(..noise) == 0 { random.u64(1..) } else { u64::MAX }).collect()
}

fn check_products(random: &mut Rng, backend: Backend, lens: [usize; 2]) {
    let [a, b] = lens.map(|len| operand(random, len));
    let (x, y) = (number(&a), number(&b));
    let expected = Integer::from(&x * &y);
    assert!(product(backend, &x, &y) == expected, "{backend} {lens:?}");
    assert!(product(backend, &y, &y) == y.clone().square(), "{backend} {lens:?}");
    let terms = [[(&x).into(), (&y).into()], [(&y).into(), (&y).into()]];
    assert!(
        sum_of_products(backend, terms) == y.clone().square() + &expected,
        "{backend} {lens:?}"
    );

    let total = a.len() + b.len();
    let skip = random.usize(..total);
    let len = if random.bool() { total - skip } else { random.usize(1..=total - skip) };
    let mut out = Buffer::new(len);
    window(backend, &mut out, skip, a[..].into(), b[..].into());
    let shortfall = ((expected >> (64 * skip)) - number(&out)).keep_signed_bits_64(64 * len as u64);
    let least = if skip + len == total { 0 } else { -1 };
    assert!(least <= shortfall && shortfall <= 1, "{backend} {lens:?} {skip} {len}");
}

#[test]
fn products_equal_gmps_at_random_lopsided_and_threshold_sizes() {
    let mut random = Rng::with_seed(9);
    for (backend, threads) in Backend::available().flat_map(|backend| [(backend, 1), (backend, 7)])
    {
        let threshold = Tuning::of(backend).transform_limbs.min(100);
        Team::new(threads).unwrap().run(|| {
            for len in 1..4 * threshold {
                check_products(&mut random, backend, [len, len]);
                check_products(&mut random, backend, [len, threshold - len % 2]);
            }
            for _ in 0..150 {
                let lens = [(); 2].map(|()| (random.f64() * 15.5).exp2() as usize);
                check_products(&mut random, backend, lens);
            }
        });
    }
}

#[test]
fn shifted_sums_and_differences_equal_gmps() {
    let mut random = Rng::with_seed(10);
    Team::new(3).unwrap().run(|| {
        for round in 0..2000 {
            let most = if round % 20 == 0 { 4 * LIMBS_PER_TASK } else { 6 };
            let [a, b] =
                [(); 2].map(|()| random.usize(..most)).map(|len| operand(&mut random, len));
            let shifts = [(); 2].map(|()| random.i64(-40 * most as i64..40 * most as i64));
            let sign = if random.bool() { Sign::Plus } else { Sign::Minus };
            let mut out = Buffer::new(random.usize(..most));
            let [first, second] =
                [(&a, shifts[0]), (&b, shifts[1])].map(|(limbs, shift)| Shifted { limbs, shift });
            limbs::combine(&mut out, first, sign, second);
            let [x, y] = [first, second].map(|term| number(term.limbs) << term.shift as isize);
            let expected = if sign == Sign::Plus { x + y } else { x - y };
            assert!(number(&out) == expected.keep_bits_64(64 * out.len() as u64));
        }
    });
}
