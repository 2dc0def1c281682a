//! What lets two runs be compared without their digits: the SHA-256 of the output, the hash of the
//! digits, and the last few digits.

use sha2::{Digest, Sha256};

use super::{Base, DigitHash, Digits};

/// How many of the last digits are kept. Published spot checks give as many.
const LAST_DIGITS: usize = 10;

/// The fingerprint of digits that pass by in pieces, and of the output that is made of them.
pub struct Fingerprint {
    output: Sha256,
    digits: DigitHash,
    /// The last digits so far, and perhaps a few before them.
    recent: Vec<u8>,
}

impl Fingerprint {
    pub fn new(whole: &str, base: Base) -> Self {
        let mut digits = DigitHash::new(base);
        digits.extend(whole.as_bytes());
        Self { output: Sha256::new(), digits, recent: Vec::new() }
    }

    /// Takes in the next `digits` after the point, whether they are printed or not.
    pub fn add_digits(&mut self, digits: &[u8]) {
        self.recent = [last(&self.recent), last(digits)].concat();
        self.digits.extend(digits);
    }

    /// Takes in the next `bytes` of the output.
    pub fn add_output(&mut self, bytes: &[u8]) {
        self.output.update(bytes);
    }

    pub fn last_digits(&self) -> String {
        String::from_utf8_lossy(last(&self.recent)).into_owned()
    }

    pub fn sha256(&self) -> String {
        hex(self.output.clone())
    }

    pub fn digit_hash(&self) -> DigitHash {
        self.digits
    }
}

impl Digits {
    pub fn last_digits(&self) -> String {
        String::from_utf8_lossy(last(&self.fraction)).into_owned()
    }

    /// The SHA-256 of the text that `pidigits -d N` prints for these digits.
    pub fn sha256(&self) -> String {
        let point = if self.fraction.is_empty() { "" } else { "." };
        let text = [self.whole.as_bytes(), point.as_bytes(), &self.fraction, b"\n"];
        hex(text.iter().fold(Sha256::new(), Sha256::chain_update))
    }
}

fn last(digits: &[u8]) -> &[u8] {
    &digits[digits.len().saturating_sub(LAST_DIGITS)..]
}

/// The finished hash in hexadecimal, as `sha256sum` prints it.
fn hex(hash: Sha256) -> String {
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::digits::layout::{Cursor, Layout};

    #[test]
    fn digits_printed_in_pieces_have_the_fingerprint_of_the_whole() {
        for (length, piece) in [(0, 1), (4, 3), (20, 1), (20, 7), (20, 15)] {
            let fraction = b"14159265358979323846"[..length].to_vec();
            let digits = Digits { base: Base::DECIMAL, whole: "3".into(), fraction };
            let mut pieces = Fingerprint::new(&digits.whole, digits.base);
            let mut cursor = Cursor::new(Layout::default(), &digits.whole);
            for piece in digits.fraction.clone().chunks_mut(piece) {
                pieces.add_digits(piece);
                pieces.add_output(cursor.lay_out(piece, &mut Vec::new()));
            }
            pieces.add_output(cursor.closing().as_bytes());
            assert_eq!(pieces.sha256(), digits.sha256());
            assert_eq!(pieces.last_digits(), digits.last_digits());
            let number = digits.to_integer().unwrap();
            assert_eq!(pieces.digit_hash().value(), number % DigitHash::MODULUS);
        }
    }
}
