//! Batched products and conversions against GMP.

use fastrand::Rng;
use rug::Integer;
use rug::integer::Order;
use rug::ops::Pow;

use super::*;
use crate::mul::limbs::Sign;
use crate::system::backend::Backend;

/// Numbers that are random or all ones, which fill the columns most, shifted up by some zero bits.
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

#[test]
fn an_expansion_vouches_only_for_words_that_all_its_neighbours_share() {
    let mut random = Rng::with_seed(32);
    for backend in Backend::vector_units() {
        let mut verdicts = [0; 2];
        for round in 0..60 {
            let base = [10_u64.pow(19), 3_u64.pow(40), 1 << 60, u64::MAX][round % 4];
            let count = random.usize(1..=if round < 4 { Expansion::MOST_WORDS } else { 45 });
            let (limbs, scale) =
                (count + random.usize(2..5), Integer::from(base).pow(count as u32));
            let mut noise = || {
                let limbs: Vec<_> = (0..limbs).map(|_| random.u64(..)).collect();
                Integer::from_digits(&limbs, Order::Lsf)
            };
            let mut fractions: Vec<_> = (0..backend.lanes()).map(|_| noise()).collect();
            // One fraction lies just beside a value at which some word changes: most often the last
            // word of a group, or the last of all.
            let end = [count, 14, random.usize(1..=count)][round % 3].min(count);
            let step = Integer::from(base).pow(end as u32);
            let hair = ((Integer::from(1) << (64 * limbs)) / &step) >> random.u32(40..80);
            let near = &mut fractions[random.usize(..backend.lanes())];
            *near = (((near.clone() * &step) >> (64 * limbs)) << (64 * limbs)) / &step;
            *near += if random.bool() { hair } else { -hair };

            let digits = |fraction: &Integer| {
                let mut digits = vec![0; limbs];
                fraction.write_digits(&mut digits, Order::Lsf);
                digits
            };
            let digits: Vec<_> = fractions.iter().map(digits).collect();
            let mut words = vec![0; count * backend.lanes()];
            let is_clear = Expansion::new(backend, base)
                .write(&digits.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut words);
            verdicts[usize::from(is_clear)] += 1;
            let reach = Integer::from(1) << (64 * limbs - Expansion::CLEARANCE_BITS as usize);
            for (fraction, words) in fractions.iter().zip(words.chunks(count)).filter(|_| is_clear)
            {
                let found = words.iter().fold(Integer::new(), |high, &word| high * base + word);
                for neighbour in
                    [-1, 1].map(|side| fraction.clone() * &scale + reach.clone() * side)
                {
                    assert!(found == neighbour >> (64 * limbs), "{backend} {round}");
                }
                assert!(words.iter().all(|&word| word < base));
            }
        }
        assert!(verdicts.iter().all(|&count| count >= 10), "{verdicts:?}");
    }
}
