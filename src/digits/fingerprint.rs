//! What lets two runs be compared without their digits.

use sha2::{Digest, Sha256};

use super::{Base, DigitHash, Digits};
use crate::system::threads;

/// As many as published spot checks give.
const LAST_DIGITS: usize = 10;

/// The fingerprint of digits that pass by in pieces.
pub struct Fingerprint {
    text: Sha256,
    digits: DigitHash,
    recent: Vec<u8>,
}

impl Fingerprint {
    pub fn new(whole: &str, base: Base) -> Self {
        let mut digits = DigitHash::new(base);
        digits.extend(whole.as_bytes());
        Self { text: Sha256::new(), digits, recent: Vec::new() }
    }

    /// Takes in the next `digits` after the point, printed or not, and hands them on to `next`.
    /// Meanwhile it takes in some more `text`, whose hash no team can share.
    pub fn add<R: Send>(
        &mut self,
        digits: &mut [u8],
        text: &[u8],
        next: impl FnOnce(&mut [u8]) -> R + Send,
    ) -> R {
        self.recent = [last(&self.recent), last(digits)].concat();
        let add_digits = || {
            self.digits.extend(digits);
            next(digits)
        };
        threads::join(true, || self.text.update(text), add_digits).1
    }

    pub fn add_text(&mut self, text: &[u8]) {
        self.text.update(text);
    }

    pub fn last_digits(&self) -> String {
        String::from_utf8_lossy(last(&self.recent)).into_owned()
    }

    pub fn sha256(&self) -> String {
        hex(self.text.clone())
    }

    pub fn digit_hash(&self) -> DigitHash {
        self.digits
    }
}

impl Digits {
    pub fn last_digits(&self) -> String {
        String::from_utf8_lossy(last(&self.fraction)).into_owned()
    }

    /// Of the text that `pidigits -d N` prints.
    pub fn sha256(&self) -> String {
        let point = if self.fraction.is_empty() { "" } else { "." };
        let text = [self.whole.as_bytes(), point.as_bytes(), &self.fraction, b"\n"];
        hex(text.iter().fold(Sha256::new(), Sha256::chain_update))
    }
}

fn last(digits: &[u8]) -> &[u8] {
    &digits[digits.len().saturating_sub(LAST_DIGITS)..]
}

/// As `sha256sum` prints it.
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
            let mut text = Vec::new();
            for piece in digits.fraction.clone().chunks_mut(piece) {
                text = pieces.add(piece, &text, |it| cursor.set(it, &mut Vec::new()).to_vec());
            }
            pieces.add_text(&text);
            pieces.add_text(cursor.closing().as_bytes());
            assert_eq!(pieces.sha256(), digits.sha256());
            assert_eq!(pieces.last_digits(), digits.last_digits());
            let number = digits.to_integer().unwrap();
            assert_eq!(pieces.digit_hash().value(), number % DigitHash::MODULUS);
        }
    }
}
