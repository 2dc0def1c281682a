//! The digits of a short binary fraction, by the schoolbook method.
//!
//! Multiplying a fraction by baseᵏ moves its next k digits before the point. With k chosen so that
//! baseᵏ fits in a machine word, the carry out of the top limb is those k digits, packed.

use crate::ball::Magnitude;
use crate::digits::Packing;
use crate::mul::gmp;

/// Packs the first `count` digits of `fraction` into `words`. The fraction's limbs come least
/// significant first, and the point lies above the last.
///
/// Returns a lower bound on the distance from the remainder, which is the fraction that follows
/// those digits, to both 0 and 1. The digits are certain if that exceeds the fraction's error.
pub fn convert(packing: Packing, fraction: &[u64], count: usize, words: &mut [u64]) -> Magnitude {
    let mut fraction = fraction.to_vec();
    // No more than the bits that the digits written so far hold. The remaining digits need that
    // many bits fewer, so as many low bits are dropped, in whole limbs. This halves the work, and
    // still leaves all the guard bits that the fraction came with.
    let mut spent_bits = 0;
    for (index, word) in words.iter_mut().enumerate() {
        let scale = packing.scale(count - index * packing.word_digits());
        *word = gmp::scale(&mut fraction[spent_bits / 64..], scale);
        spent_bits += scale.ilog2() as usize;
    }
    distance_to_integer(&fraction[spent_bits / 64..])
}

/// A lower bound on the distance from `fraction` to both 0 and 1. A fraction that starts with
/// exactly n equal bits is at least 2^−(n+1) from each. If all its bits are equal, the bound is 0.
fn distance_to_integer(fraction: &[u64]) -> Magnitude {
    // A limb full of the first bit. After an exclusive or with it, the equal bits are zeros.
    let fill = ((fraction[fraction.len() - 1] as i64) >> 63) as u64;
    let mut limbs = fraction.iter().rev().map(|limb| limb ^ fill).enumerate();
    limbs.find(|&(_, limb)| limb != 0).map_or(Magnitude::ZERO, |(index, limb)| {
        Magnitude::power_of_two(-(64 * index as i64 + i64::from(limb.leading_zeros()) + 1))
    })
}
