use fastrand::Rng;
use rug::integer::IsPrime;
use rug::ops::RemRounding;

use super::modular::Modulus;
use super::series::ARCTANGENTS;
use super::*;
use crate::bbp::powers::MODULUS_LIMIT;

fn backends() -> impl Iterator<Item = Backend> {
    Backend::vector_units().chain([Backend::Gmp])
}

fn odd_primes_by_gmp(range: Range<u64>) -> impl Iterator<Item = u64> {
    range.filter(|&n| n % 2 == 1 && Integer::from(n).is_probably_prime(25) != IsPrime::No)
}

fn sieved(sieve: &Sieve, range: Range<u64>, mut take: impl FnMut(&[u64])) {
    let (mut primes, mut batch) = (sieve.primes(range), Vec::new());
    while primes.next_batch(&mut batch, 100) {
        take(&batch);
    }
}

/// With 2, which the sieve leaves out.
fn count_of_primes_below(end: u64) -> usize {
    let (sieve, mut count) = (Sieve::up_to(end), 1);
    for start in (0..end).step_by(20_000_003) {
        sieved(&sieve, start..end.min(start + 20_000_003), |batch| count += batch.len());
    }
    count
}

#[test]
fn the_sieve_finds_the_published_counts_of_primes() {
    assert_eq!([1_000_000, 1_000_000_000].map(count_of_primes_below), [78_498, 50_847_534]);
}

#[test]
#[ignore = "takes seconds"]
fn the_sieve_finds_the_published_count_of_primes_below_ten_billion() {
    assert_eq!(count_of_primes_below(10_000_000_000), 455_052_511);
}

#[test]
fn the_sieve_finds_the_primes_of_any_range() {
    let mut random = Rng::with_seed(30);
    let squares = [109, 113, 12_101, 131_071].map(|root: u64| root * root - 1..root * root + 1);
    let any = std::iter::repeat_with(|| {
        let start = random.u64(..1 << 42) >> random.u32(..42);
        start..start + (random.u64(..3000) >> random.u32(..10))
    });
    for range in any.take(300).chain(squares) {
        let mut found = Vec::new();
        sieved(&Sieve::up_to(range.end), range.clone(), |batch| found.extend_from_slice(batch));
        assert_eq!(found, Vec::from_iter(odd_primes_by_gmp(range.clone())), "{range:?}");
    }
}

#[test]
fn a_modular_quotient_matches_gmp() {
    let mut random = Rng::with_seed(64);
    for _ in 0..5000 {
        let modulus = (random.u64(..1 << 62) >> random.u32(..62)).max(2) | 1;
        let [top, bottom, twos] = [(); 3].map(|()| random.u64(..1 << 63) >> random.u32(..63));
        let (big, found) =
            (Integer::from(modulus), Modulus::new(modulus).quotient(top, bottom, twos));
        let denominator = Integer::from(2).pow_mod(&twos.into(), &big).unwrap() * bottom;
        if let Ok(inverse) = denominator.invert(&big) {
            assert_eq!(found, inverse * top % big, "{top}/({bottom}·2^{twos}) mod {modulus}");
        }
    }
}

#[test]
fn the_kernels_match_gmp_at_their_largest_moduli_factors_and_exponents() {
    let mut random = Rng::with_seed(49);
    for limit in [16, 1 << 26, MODULUS_LIMIT, 2 * MODULUS_LIMIT, 1 << 58] {
        for exponent in [0, 1, 77, (1 << 58) - 1, 4 * MAX_POSITION, random.u64(..1 << 58)] {
            let near_limit = |_| (limit - 1 - random.u64(..limit / 2).min(random.u64(..999))) | 1;
            let mut moduli = Vec::from_iter((0..131).map(near_limit));
            moduli.sort_unstable();
            let factor = |&it: &u64| [0, 2 * it, random.u64(..2 * it)][random.usize(..3)];
            let batch = Batch { factors: moduli.iter().map(factor).collect(), moduli };
            let fractions = batch.moduli.iter().zip(&batch.factors).map(|(&modulus, &factor)| {
                let power = Integer::from(2).pow_mod(&exponent.into(), &modulus.into()).unwrap();
                ((power * factor) << 300_u32) / modulus
            });
            let expected = Fraction::new(fractions.sum(), 300, 131, 1);
            for backend in backends() {
                let sum = batch.sum(exponent, 150, backend);
                assert!(
                    sum.bits >= 150 && sum.agrees_with(&expected),
                    "{backend}, {limit}, {exponent}"
                );
            }
        }
    }
}

/// The partial fractions with powers of `prime` below them, term by term as they are defined, in
/// units of 2⁻³⁰⁰.
fn by_definition(ByPrimes { shift, cutoff, .. }: ByPrimes, prime: u64) -> Integer {
    let mut sum = Integer::new();
    for arctangent in ARCTANGENTS {
        for m in (prime..=cutoff.last_term(arctangent)).step_by(prime as usize) {
            let (mut power, mut rest) = (Integer::from(1), m);
            while rest % prime == 0 {
                (power, rest) = (power * prime, rest / prime);
            }
            // (1 + i)⁸ = 16.
            let (mut re, mut im) = (1, 0);
            (0..m % 8).for_each(|_| (re, im) = (re - im, re + im));
            let exponent =
                Integer::from(shift) + 4 * (m / 8) - Integer::from(arctangent.halvings) * m;
            let residue = Integer::from(2).pow_mod(&exponent, &power).unwrap()
                * Integer::from(rest).invert(&power).unwrap()
                * (im * arctangent.weight as i64);
            sum += (residue.rem_euc(&power) << 300_u32) / power;
        }
    }
    sum
}

fn assert_sums_match_the_definition(position: u64, ranges: impl Fn(Cutoff) -> Vec<Range<u64>>) {
    let summands = ByPrimes::new(4 * (position - 1), 130, Backend::Gmp);
    let sieve = Sieve::up_to(summands.head().end);
    for range in ranges(summands.cutoff) {
        let primes = Vec::from_iter(odd_primes_by_gmp(range.clone()));
        assert!(!primes.is_empty(), "{range:?}");
        let expected = primes.iter().map(|&prime| by_definition(summands, prime)).sum();
        let expected = Fraction::new(expected, 300, 1 << 40, 1);
        for backend in backends() {
            let task_sum = |task| ByPrimes { backend, ..summands }.sum_task(&sieve, task);
            let sum =
                summands.schedule().tasks(range.clone()).map(task_sum).reduce(Add::add).unwrap();
            assert!(sum.agrees_with(&expected), "{backend} at {position}, {range:?}");
        }
    }
}

fn around(number: u64, reach: u64) -> Range<u64> {
    number - reach..number + reach
}

#[test]
fn small_primes_and_their_powers_match_the_definition() {
    assert_sums_match_the_definition(9001, |_| {
        Vec::from_iter([3, 5, 7, 11, 13, 29, 151].map(|it| it..it + 1))
    });
    assert_sums_match_the_definition(100_000_000, |cutoff| {
        vec![around(cutoff.first_large_prime(), 20)]
    });
}

#[test]
fn large_primes_match_the_definition_in_the_tree_and_with_tables() {
    assert_sums_match_the_definition(100_000_000, |cutoff| {
        vec![around(cutoff.0 / 3000, 1000), around(cutoff.0 / 50, 300), around(cutoff.0 / 15, 4000)]
    });
}

#[test]
fn primes_at_the_kernels_limit_and_at_the_end_of_the_farthest_position_match_the_definition() {
    assert_sums_match_the_definition(MAX_POSITION, |cutoff| {
        let (limit, end) = (MODULUS_LIMIT, cutoff.last_prime() + 1);
        vec![limit - 1000..limit, around(limit, 500), end - 3000..end]
    });
}

#[test]
fn tasks_tile_the_head_and_none_outgrows_the_planned_memory() {
    for position in [1, 18, 19, 25, 1000, 10_u64.pow(7), 10_u64.pow(11)] {
        let summands = ByPrimes::new(4 * (position - 1), 130, Backend::Gmp);
        let (schedule, mut done) = (summands.schedule(), 0);
        for task in schedule.tasks(summands.head()) {
            assert!(task.start == done && !task.is_empty());
            assert!(sieve::Primes::bytes(task.end - task.start) < schedule.task_bytes(130));
            done = task.end;
        }
        assert_eq!(done, summands.head().end);
    }
}
