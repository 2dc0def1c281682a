//! The digit hash: the digits, read as one integer, modulo the prime 2⁶¹ − 1.
//!
//! Appending k digits of value v turns a hash h into h·baseᵏ + v. So the hash is the same however
//! the digits are cut or packed, a team can hash pieces side by side, and a number's hash can be
//! found without converting it to digits.

use super::packing::WORDS_PER_TASK;
use super::{Base, Packing};
use crate::system::threads;

/// How many ASCII digits one task of a team hashes.
const DIGITS_PER_TASK: usize = 1 << 15;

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
        if digits.len() <= DIGITS_PER_TASK || threads::team_size() == 1 {
            return self.extend_alone(digits);
        }
        let shares = digits.chunks(DIGITS_PER_TASK);
        self.extend_by_shares(shares.map(|share| (share, share.len())), |hash, share, _| {
            hash.extend_alone(share)
        });
    }

    /// Appends the `count` digits that are packed in `words`.
    pub fn extend_packed(&mut self, words: &[u64], count: usize) {
        let packing = Packing::new(self.base);
        let each = WORDS_PER_TASK * packing.word_digits();
        let counts = (0..count).step_by(each).map(|start| each.min(count - start));
        self.extend_by_shares(words.chunks(WORDS_PER_TASK).zip(counts), |hash, words, count| {
            for (index, &word) in words.iter().enumerate() {
                hash.append(word, packing.scale(count - index * packing.word_digits()));
            }
        });
    }

    /// Appends `shares` of digits, each of which comes with its number of digits. The team hashes
    /// them side by side with `extend`, each from zero, and the results are appended in order.
    fn extend_by_shares<T: Send>(
        &mut self,
        shares: impl Iterator<Item = (T, usize)>,
        extend: impl Fn(&mut Self, T, usize) + Sync + Send,
    ) {
        let empty = Self::new(self.base);
        let hashed = threads::map(shares, |(share, count)| {
            let mut hash = empty;
            extend(&mut hash, share, count);
            (hash.value, power(empty.base, count))
        });
        hashed.into_iter().for_each(|(value, scale)| self.append(value, scale));
    }

    /// Appends ASCII digits without the help of other threads.
    fn extend_alone(&mut self, digits: &[u8]) {
        /// How many digits are gathered in a word. Even if all are damaged bytes, with values up to
        /// 255, they come to less than 256·36¹⁰ < 2⁶⁴.
        const WORD: usize = 10;
        let base = u64::from(self.base.get());
        let full_scale = base.pow(WORD as u32);
        let rest =
            if self.base == Base::DECIMAL { self.extend_by_decimals(digits) } else { digits };
        let (words, rest) = rest.as_chunks::<WORD>();
        let value =
            |digits: &[u8]| digits.iter().fold(0, |word, &digit| word * base + value_of(digit));
        words.iter().for_each(|word| self.append(value(word), full_scale));
        self.append(value(rest), base.pow(rest.len() as u32));
    }

    /// Appends decimal digits sixteen at a time, for as long as all sixteen are digits. Returns the
    /// bytes that are left.
    fn extend_by_decimals<'a>(&mut self, mut digits: &'a [u8]) -> &'a [u8] {
        while let Some((high, rest)) = digits.split_first_chunk()
            && let Some((low, rest)) = rest.split_first_chunk()
            && let (Some(high), Some(low)) = (eight_decimals(high), eight_decimals(low))
        {
            self.append(high * 10_u64.pow(8) + low, 10_u64.pow(16));
            digits = rest;
        }
        digits
    }

    /// Appends k digits whose value is `word`, where `scale` is baseᵏ or its residue.
    fn append(&mut self, word: u64, scale: u64) {
        self.value = multiply_add(self.value, scale, word);
    }
}

/// The residue of `residue`·`factor` + `term`.
fn multiply_add(residue: u64, factor: u64, term: u64) -> u64 {
    const MODULUS: u64 = DigitHash::MODULUS;
    // Since 2⁶¹ ≡ 1, a number has the residue of the sum of its 61-bit parts. `sum` is below 2¹²⁵,
    // so its three parts add up to at most twice the modulus plus 7. Folding once more leaves at
    // most the modulus plus 2, and the last line subtracts the modulus unless that would wrap
    // around.
    let sum = u128::from(residue) * u128::from(factor) + u128::from(term);
    let parts = (sum as u64 & MODULUS) + ((sum >> 61) as u64 & MODULUS) + (sum >> 122) as u64;
    let folded = (parts & MODULUS) + (parts >> 61);
    folded.min(folded.wrapping_sub(MODULUS))
}

/// The residue of base^`exponent`.
fn power(base: Base, exponent: usize) -> u64 {
    (0..usize::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
        let square = multiply_add(power, power, 0);
        if exponent >> bit & 1 == 1 { multiply_add(square, base.get().into(), 0) } else { square }
    })
}

/// The value of eight ASCII decimals, or `None` if a byte is no decimal digit. All eight lie in one
/// word, in which neighbours are joined into numbers of two digits, then of four, and then of
/// eight.
fn eight_decimals(text: &[u8; 8]) -> Option<u64> {
    let each = |byte: u8| u64::from_ne_bytes([byte; 8]);
    let ones = u64::from_le_bytes(*text) ^ each(b'0');
    // A byte is from 0 to 9 just if neither it nor it plus 6 has a bit in its upper half.
    if (ones | ones.wrapping_add(each(6))) & each(0xf0) != 0 {
        return None;
    }
    let twos = (ones * 10 + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos * 100 + (twos >> 16)) & 0x0000_ffff_0000_ffff;
    Some((fours * 10_000 + (fours >> 32)) & 0xffff_ffff)
}

/// The value of a digit. Every other byte gets a value of its own from 36 up.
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

    #[test]
    fn any_one_damaged_byte_changes_the_hash() {
        let hash = |text: &[u8]| {
            let mut hash = DigitHash::new(Base::DECIMAL);
            hash.extend(text);
            hash
        };
        let text = *b"1415926535897932384626433832795028841971";
        for (place, byte) in
            (0..text.len()).flat_map(|place| (0..=255).map(move |byte| (place, byte)))
        {
            let mut damaged = text;
            damaged[place] = byte;
            assert_eq!(hash(&damaged) == hash(&text), damaged == text);
        }
    }
}
