//! The reader against files made here, from MPFR's digits.

mod layouts;
mod properties;
mod text;
mod ycd;

use rug::float::Constant;
use rug::ops::Pow;
use rug::{Float, Integer};

use super::*;

fn pi(base: Base, digits: u64) -> Digits {
    let scale = Integer::from(base.get()).pow(digits as u32);
    let scaled = Float::with_val(base.bits_in(digits) as u32 + 256, Constant::Pi) * scale;
    let mut whole = scaled.floor().to_integer().unwrap().to_string_radix(base.get() as i32);
    let fraction = whole.split_off(whole.len() - digits as usize).into_bytes();
    Digits { base, whole, fraction }
}

fn decimals(count: u64) -> String {
    String::from_utf8(pi(Base::DECIMAL, count).fraction).unwrap()
}

#[derive(Debug)]
struct Finding {
    contents: Contents,
    verdict: Verdict,
}

impl Finding {
    fn first_wrong(&self) -> Option<u64> {
        self.verdict.first_wrong.as_ref().map(|mismatch| mismatch.position)
    }
}

fn open(bytes: &[u8], hints: Hints) -> Result<DigitFile, ReadError> {
    DigitFile::from_stream(bytes, hints, &|base, digits| Ok(pi(base, digits)))
}

fn judge(mut file: DigitFile) -> Finding {
    let pi = pi(file.contents.base, file.contents.last() + LOOKAHEAD);
    let verdict = check(&mut file, &pi).unwrap();
    Finding { contents: file.contents, verdict }
}

#[track_caller]
fn verify(bytes: impl AsRef<[u8]>) -> Finding {
    judge(open(bytes.as_ref(), Hints::default()).unwrap())
}

#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>) -> String {
    open(bytes.as_ref(), Hints::default()).map(judge).unwrap_err().to_string()
}
