use super::*;
use crate::bbp::summation::Summation;
use crate::progress::Progress;
use crate::work::Role;

#[test]
fn the_checks_prime_is_as_promised() {
    let [prime, half] = [RESIDUE_PRIME, RESIDUE_PRIME / 2].map(Integer::from);
    assert!([&prime, &half].iter().all(|it| it.is_probably_prime(30) != rug::integer::IsPrime::No));
    assert_eq!(Integer::from(2).pow_mod(&half, &prime).unwrap(), RESIDUE_PRIME - 1);
    assert!((1 << 50..17 * (1 << 50) / 10).contains(&RESIDUE_PRIME));
}

/// Compares the kernels with GMP's modular powers.
fn assert_sums_are_within_their_error(target: ScaledPi, rounds: Range<u64>) {
    let mut expected = Integer::new();
    for k in rounds.clone() {
        for term in TERMS {
            let modulus = Integer::from(target.modulus(term, k));
            assert!(modulus <= target.largest_modulus());
            let period = Integer::from(&modulus * target.period);
            let power = Integer::from(2).pow_mod(&target.exponent(k).into(), &period).unwrap();
            expected += (power << 300_u32) / modulus * term.weight(k);
        }
    }
    let expected = Fraction::new(expected, 300, 1 << 20, target.period);
    for backend in Backend::vector_units().chain([Backend::Gmp]) {
        let (summands, progress) = (Bellard { target, bits: 150, backend }, &Progress::default());
        let summation = Summation::new(Box::new(summands), Role::Whole, false, progress);
        let mut sums = vec![summation.sum(rounds.clone())];
        if (target.divisor, target.period) == (1, 1) {
            sums.push(summation.cross_sum(rounds.clone()).cut(150));
        }
        for sum in sums {
            assert!(sum.agrees_with(&expected), "{backend}, {target:?}, {rounds:?}");
            assert!(
                sum.bits >= 150 && sum.error <= summands.error_bound(rounds.end - rounds.start)
            );
        }
    }
}

#[test]
fn kernels_match_gmp_at_their_largest_moduli_and_exponents() {
    let mut rng = fastrand::Rng::with_seed(49);
    let random = std::iter::repeat_with(|| 10_000 + (rng.u64(..1 << 48) >> rng.u32(..32)));
    for shift in random.take(30).chain([MOST_RESIDUE_SHIFT, 4 * MAX_POSITION]) {
        let largest_divisor = (MODULUS_LIMIT / (shift + 4) - 1) | 1;
        for target in [
            ScaledPi { shift, divisor: largest_divisor, period: 1 },
            ScaledPi { shift, divisor: 1, period: 1 },
            ScaledPi { shift: shift.min(MOST_RESIDUE_SHIFT), divisor: 1, period: RESIDUE_PRIME },
        ] {
            let last = target.rounds() - 4 * ROUND_ALIGNMENT;
            for start in [0, last / 2, last / 16 * 15, last] {
                assert_sums_are_within_their_error(target, start..start + 4 * ROUND_ALIGNMENT);
            }
        }
    }
}
