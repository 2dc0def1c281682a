//! Digits packed in 64-bit words. The radix conversion makes them in this form, and they stay in it
//! until they are written, since it takes less than half the memory of decimal text.

use super::Base;
use crate::system::threads;

const ALPHABET: &[u8; 36] = b"0123456789abcdefghijklmnopqrstuvwxyz";
/// How many words one task of a team unpacks or hashes.
pub(super) const WORDS_PER_TASK: usize = 1 << 12;

/// How digits of one base are packed. A word is the integer that its digits spell, and the first
/// word has the first digits. Every word but the last is full.
#[derive(Clone, Copy, Debug)]
pub struct Packing {
    base: Base,
    word_digits: usize,
    /// base^`word_digits`
    word_scale: u64,
}

impl Packing {
    pub fn new(base: Base) -> Self {
        let radix = u64::from(base.get());
        let word_digits = u64::MAX.ilog(radix);
        Self { base, word_digits: word_digits as usize, word_scale: radix.pow(word_digits) }
    }

    pub fn base(self) -> Base {
        self.base
    }

    /// How many digits a full word has: the greatest k for which baseᵏ < 2⁶⁴.
    pub fn word_digits(self) -> usize {
        self.word_digits
    }

    /// How many words so many digits take.
    pub fn words_in(self, digits: usize) -> usize {
        digits.div_ceil(self.word_digits)
    }

    /// baseᵏ, where k is how many digits the next word has if so many `digits` are left to pack.
    pub fn scale(self, digits: usize) -> u64 {
        match digits < self.word_digits {
            true => u64::from(self.base.get()).pow(digits as u32),
            false => self.word_scale,
        }
    }

    /// Spells out `words` into `digits`, in lower-case ASCII. The length of `digits` says how many
    /// digits the last word has.
    pub fn unpack(self, words: &[u64], digits: &mut [u8]) {
        assert_eq!(words.len(), self.words_in(digits.len()));
        let shares = digits.chunks_mut(WORDS_PER_TASK * self.word_digits);
        threads::map(words.chunks(WORDS_PER_TASK).zip(shares), |(words, digits)| {
            for (&word, digits) in words.iter().zip(digits.chunks_mut(self.word_digits)) {
                self.write_word(word, digits);
            }
        });
    }

    fn write_word(self, mut word: u64, digits: &mut [u8]) {
        match u64::from(self.base.get()) {
            10 if digits.len() == 19 => write_19_decimals(word, digits),
            base @ (2 | 4 | 8 | 16 | 32) => {
                for digit in digits.iter_mut().rev() {
                    *digit = ALPHABET[(word & (base - 1)) as usize];
                    word >>= base.trailing_zeros();
                }
            }
            base => {
                for digit in digits.iter_mut().rev() {
                    *digit = ALPHABET[(word % base) as usize];
                    word /= base;
                }
            }
        }
    }
}

/// Spells out a `word` below 10¹⁹ in the 19 bytes of `digits`.
#[inline]
pub fn write_19_decimals(word: u64, digits: &mut [u8]) {
    const EIGHT_DIGITS: u64 = 100_000_000;
    let high = word / EIGHT_DIGITS;
    digits[..3].copy_from_slice(&eight_decimals(high / EIGHT_DIGITS)[5..]);
    digits[3..11].copy_from_slice(&eight_decimals(high % EIGHT_DIGITS));
    digits[11..].copy_from_slice(&eight_decimals(word % EIGHT_DIGITS));
}

/// The eight ASCII decimals of a number below 10⁸. The number is split into two parts of four
/// digits, then four of two, then eight of one, with all the parts side by side in one word.
fn eight_decimals(number: u64) -> [u8; 8] {
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    // ⌊n·10486/2²⁰⌋ = ⌊n/100⌋ for all n < 10⁴, and ⌊n·103/2¹⁰⌋ = ⌊n/10⌋ for all n < 100.
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    let ones = tens | ((twos - 10 * tens) << 8);
    (ones | u64::from_ne_bytes([b'0'; 8])).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use rug::Integer;

    use super::*;
    use crate::digits::DigitHash;
    use crate::system::threads::Team;

    #[test]
    fn words_spell_their_digits_and_hash_as_those_do() {
        let mut random = fastrand::Rng::with_seed(19);
        let team = Team::new(3).unwrap();
        for (radix, most) in (2..=36).map(|radix| (radix, 500)).chain([(10, 400_000); 3]) {
            let packing = Packing::new(Base::new(radix.into()).unwrap());
            let highest = char::from_digit(radix - 1, radix).unwrap();
            let digit = |place| if place % 300 < 150 { highest } else { random.digit(radix) };
            let text: String = (0..most).map(digit).collect();
            let text = &text.as_bytes()[..random.usize(most / 2..most)];
            let word = |digits| u64::from_str_radix(str::from_utf8(digits).unwrap(), radix);
            let words: Vec<_> = text.chunks(packing.word_digits).flat_map(word).collect();

            let mut digits = vec![0; text.len()];
            let [mut of_words, mut of_text] = [DigitHash::new(packing.base); 2];
            team.run(|| {
                packing.unpack(&words, &mut digits);
                of_words.extend(b"1");
                of_words.extend_packed(&words, text.len());
                of_text.extend(&[b"1", text].concat());
            });
            assert!(digits == text, "base {radix}");
            let number = Integer::parse_radix([b"1", text].concat(), radix as i32).unwrap();
            let residue = (Integer::from(number) % DigitHash::MODULUS).to_u64().unwrap();
            assert_eq!([of_words.value(), of_text.value()], [residue; 2]);
        }
    }
}
