//! The digit hash: the digits, read as one integer, modulo 2⁶¹ − 1.

use super::Base;

/// The hash of the digits seen so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DigitHash {
    base: Base,
    value: u64,
}

impl DigitHash {
    pub const MODULUS: u64 = (1 << 61) - 1;

    pub fn new(base: Base) -> Self {
        Self { base, value: 0 }
    }

    pub fn value(self) -> u64 {
        self.value
    }

    /// Appends lower-case ASCII digits. A byte that is no digit of the base counts as a value
    /// that no digit has, so that any one damaged byte changes the hash.
    pub fn extend(&mut self, digits: &[u8]) {
        /// 256·36¹⁰ < 2⁶⁴
        const WORD: usize = 10;
        let base = u64::from(self.base.get());
        let full_scale = base.pow(WORD as u32);
        let (words, rest) = digits.as_chunks::<WORD>();
        let mut append = |digits: &[u8], scale: u64| {
            let word = digits.iter().fold(0, |word, &digit| word * base + value_of(digit));
            let sum = u128::from(self.value) * u128::from(scale) + u128::from(word);
            let folded = (sum as u64 & Self::MODULUS) + (sum >> 61) as u64;
            self.value = folded.min(folded.wrapping_sub(Self::MODULUS));
        };
        words.iter().for_each(|word| append(word, full_scale));
        append(rest, base.pow(rest.len() as u32));
    }
}

/// A one-to-one map of bytes that gives each digit its value.
fn value_of(byte: u8) -> u64 {
    const VALUES: [u8; 256] = {
        let mut values = [0; 256];
        let (mut byte, mut unused) = (0, 36);
        while byte < 256 {
            values[byte] = match byte as u8 {
                digit @ b'0'..=b'9' => digit - b'0',
                letter @ b'a'..=b'z' => letter - b'a' + 10,
                _ => {
                    unused += 1;
                    (unused - 1) as u8
                }
            };
            byte += 1;
        }
        values
    };
    VALUES[usize::from(byte)].into()
}

#[cfg(test)]
mod tests {
    use rug::Integer;

    use super::*;

    #[test]
    fn the_hash_is_the_residue_of_the_number_however_it_is_cut() {
        let mut random = fastrand::Rng::with_seed(1);
        for base in 2..=36 {
            let text: String = (0..random.usize(1..300)).map(|_| random.digit(base)).collect();
            let (head, tail) = text.as_bytes().split_at(random.usize(..text.len()));
            let mut hash = DigitHash::new(Base::new(base.into()).unwrap());
            hash.extend(head);
            hash.extend(tail);
            let number = Integer::from_str_radix(&text, base as i32).unwrap();
            assert_eq!(hash.value(), number % DigitHash::MODULUS);
        }
    }
}
