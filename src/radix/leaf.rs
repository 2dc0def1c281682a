//! The digits of a short fraction, a machine word of them at a time.

use crate::ball::Magnitude;
use crate::digits::Base;
use crate::mul::gmp;

const ALPHABET: &[u8; 36] = b"0123456789abcdefghijklmnopqrstuvwxyz";

pub struct LeafConverter {
    base: u64,
    /// The most digits that fit in a word.
    word_digits: usize,
    word_scale: u64,
}

impl LeafConverter {
    pub fn new(base: Base) -> Self {
        let base = u64::from(base.get());
        let word_digits = u64::MAX.ilog(base);
        Self { base, word_digits: word_digits as usize, word_scale: base.pow(word_digits) }
    }

    /// Writes the digits of `fraction`, and returns how far, at least, what is left over lies
    /// from both 0 and 1.
    pub fn convert(&self, fraction: &[u64], digits: &mut [u8]) -> Magnitude {
        let mut fraction = fraction.to_vec();
        let mut spent_bits = 0;
        for digits in digits.chunks_mut(self.word_digits) {
            let is_full = digits.len() == self.word_digits;
            let scale = if is_full { self.word_scale } else { self.base.pow(digits.len() as u32) };
            // A limb goes once the digits written have used up 64 bits, so the guard bits stay.
            let word = gmp::scale(&mut fraction[spent_bits / 64..], scale);
            spent_bits += scale.ilog2() as usize;
            self.write_word(word, digits);
        }
        clearance(&fraction[spent_bits / 64..])
    }

    fn write_word(&self, mut word: u64, digits: &mut [u8]) {
        match self.base {
            10 if digits.len() == 19 => write_19_decimals(word, digits),
            2 | 4 | 8 | 16 | 32 => {
                for digit in digits.iter_mut().rev() {
                    *digit = ALPHABET[(word & (self.base - 1)) as usize];
                    word >>= self.base.trailing_zeros();
                }
            }
            _ => {
                for digit in digits.iter_mut().rev() {
                    *digit = ALPHABET[(word % self.base) as usize];
                    word /= self.base;
                }
            }
        }
    }
}

fn write_19_decimals(word: u64, digits: &mut [u8]) {
    const EIGHT_DIGITS: u64 = 100_000_000;
    let high = word / EIGHT_DIGITS;
    digits[..3].copy_from_slice(&eight_decimals(high / EIGHT_DIGITS)[5..]);
    digits[3..11].copy_from_slice(&eight_decimals(high % EIGHT_DIGITS));
    digits[11..].copy_from_slice(&eight_decimals(word % EIGHT_DIGITS));
}

/// Halves the number three times, with all the parts side by side in one word.
fn eight_decimals(number: u64) -> [u8; 8] {
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    // 10486/2²⁰ divides by 100 exactly below 10⁴, and 103/2¹⁰ by 10 below 100.
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    let ones = tens | ((twos - 10 * tens) << 8);
    (ones | u64::from_ne_bytes([b'0'; 8])).to_le_bytes()
}

/// A fraction that starts with exactly n equal bits is at least 2^−(n+1) from 0 and from 1.
fn clearance(fraction: &[u64]) -> Magnitude {
    let fill = ((fraction[fraction.len() - 1] as i64) >> 63) as u64;
    let mut limbs = fraction.iter().rev().map(|limb| limb ^ fill).enumerate();
    limbs.find(|&(_, limb)| limb != 0).map_or(Magnitude::ZERO, |(index, limb)| {
        Magnitude::power_of_two(-(64 * index as i64 + i64::from(limb.leading_zeros()) + 1))
    })
}
