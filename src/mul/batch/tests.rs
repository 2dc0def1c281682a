use fastrand::Rng;
use rug::Integer;
use rug::integer::Order;

use super::*;

/// Noise, or all ones, which fill the columns most, above some zeros.
fn numbers(random: &mut Rng, count: usize, most_limbs: usize) -> Vec<Integer> {
    let (limbs, zeros) = (random.usize(1..=most_limbs), random.usize(..3) * random.usize(..200));
    let number = |_| {
        let noise = [0, u64::MAX][random.usize(..2)];
        let limbs: Vec<_> = (0..limbs).map(|_| !(random.u64(..) & noise)).collect();
        Integer::from_digits(&limbs, Order::Lsf) << zeros
    };
    (0..count).map(number).collect()
}

#[test]
fn products_and_their_sums_equal_gmps() {
    let mut random = Rng::with_seed(31);
    for (backend, round) in Backend::vector_units().flat_map(|it| (0..150).map(move |n| (it, n))) {
        let most_limbs = [4, 70, 130, if backend.is_native() { 700 } else { 9 }][round % 4];
        let factors = [(); 4].map(|()| numbers(&mut random, 2 * backend.lanes(), most_limbs));
        let [a, b, c, d] = factors.each_ref().map(|numbers| {
            Batch::of(backend, &numbers.iter().map(Integer::as_limbs).collect::<Vec<_>>())
        });
        let sum = Batch::sum_of_products([a.all(), b.all()], Sign::Plus, [c.all(), d.all()]);
        let one = Batch::of_words(backend, vec![[1]; 2 * backend.lanes()].into_iter());
        let gap = Batch::sum_of_products([sum.all(), one.all()], Sign::Minus, [a.all(), b.all()]);
        let found = Batch::product(sum.left(), gap.right()).first_of_each_lane();
        let [a, b, c, d] = &factors;
        for (found, left) in found.into_iter().zip((0..).step_by(2)) {
            let sum = a[left].clone() * &b[left] + &c[left] * &d[left];
            assert!(found.into_integer() == sum * &c[left + 1] * &d[left + 1], "{backend} {round}");
        }
    }
}
