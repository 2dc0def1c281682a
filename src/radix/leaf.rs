//! The digits of a short fraction, a machine word of them at a time.

use crate::ball::Magnitude;
use crate::digits::Packing;
use crate::mul::gmp;

/// Packs the first `count` digits of `fraction`, and returns how far, at least, what is left over
/// lies from both 0 and 1.
pub fn convert(packing: Packing, fraction: &[u64], count: usize, words: &mut [u64]) -> Magnitude {
    let mut fraction = fraction.to_vec();
    let mut spent_bits = 0;
    for (index, word) in words.iter_mut().enumerate() {
        let scale = packing.scale(count - index * packing.word_digits());
        // A limb goes once the digits written have used up 64 bits, so the guard bits stay.
        *word = gmp::scale(&mut fraction[spent_bits / 64..], scale);
        spent_bits += scale.ilog2() as usize;
    }
    clearance(&fraction[spent_bits / 64..])
}

/// A fraction that starts with exactly n equal bits is at least 2^−(n+1) from 0 and from 1.
fn clearance(fraction: &[u64]) -> Magnitude {
    let fill = ((fraction[fraction.len() - 1] as i64) >> 63) as u64;
    let mut limbs = fraction.iter().rev().map(|limb| limb ^ fill).enumerate();
    limbs.find(|&(_, limb)| limb != 0).map_or(Magnitude::ZERO, |(index, limb)| {
        Magnitude::power_of_two(-(64 * index as i64 + i64::from(limb.leading_zeros()) + 1))
    })
}
