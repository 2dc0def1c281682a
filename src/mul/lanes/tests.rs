//! The ranges of the 52-bit multipliers at their very ends, which no random product reaches.

use bytemuck::must_cast;
use fastrand::Rng;

use super::*;
use crate::system::simd::Avx512;

const LANES: Avx512<true> = Avx512::ANYWHERE;
/// The prime of the transforms that is furthest below 2⁴⁹, and so is reduced least well.
const P: u64 = 0x1_fe78_0000_0001;

type IfmaVector = <Avx512<true> as Vectors>::Vector;

fn residue(vector: IfmaVector) -> u64 {
    must_cast::<_, [u64; 8]>(low_bits(LANES, vector, DIGIT_BITS))[0]
}

fn times(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(P)) as u64
}

/// Just below so many hundredths of p.
fn nearly(random: &mut Rng, hundredths: u64) -> u64 {
    hundredths * P / 100 - 1 - random.u64(..1 << 30)
}

#[test]
fn an_approximate_twiddle_and_its_negation_keep_to_their_ranges() {
    let (mut random, m) = (Rng::with_seed(41), LANES.modulus(P));
    let seed = |value| LANES.splat(Avx512::<true>::seed(P, value));
    let mut inexact = 0;
    for _ in 0..20_000 {
        let [a, b] = [(); 2].map(|()| random.u64(1..P));
        let (w, approximate) =
            (times(a, b), LANES.approximate_twiddle(m, seed(a), LANES.twiddle(m, seed(b))));
        inexact += u32::from(residue(approximate[1]) != residue(LANES.twiddle(m, seed(w))[1]));

        let x = nearly(&mut random, 705);
        let product = residue(LANES.mul(m, LANES.splat(x), approximate, 0));
        assert!(product < 2 * P && product % P == times(x, w), "{a} {b} {x}");

        let x = nearly(&mut random, 505);
        let product = residue(LANES.mul(m, LANES.splat(x), LANES.negate(m, approximate), 1));
        assert!(product < 3 * P && product % P == times(x, P - w), "{a} {b} {x}");
    }
    assert!(inexact > 100, "{inexact}");
}

#[test]
fn four_products_of_the_largest_transformed_residues_are_reduced() {
    let (mut random, m) = (Rng::with_seed(42), LANES.modulus(P));
    for _ in 0..2000 {
        let [a, b] = [(); 2].map(|()| [(); 4].map(|()| nearly(&mut random, 505)));
        let [a_lanes, b_lanes] = [a, b].map(|it| it.map(|value| LANES.splat(value)));
        let found = residue(LANES.dot(m, a_lanes, b_lanes));
        let expected = a.into_iter().zip(b).map(|(a, b)| times(a, b)).sum::<u64>() % P;
        assert!(100 * found < 105 * P && times(found, 1 << 52) == expected, "{a:?} {b:?}");
    }
}
