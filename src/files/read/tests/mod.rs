//! The reader against files made here, from MPFR's digits.

mod archives;
mod kinds;
mod layouts;
mod properties;
mod text;
mod ycd;

use rug::float::Constant;
use rug::ops::Pow;
use rug::{Float, Integer};

use super::*;
use crate::digits::{Base, Digits};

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
    digits: u64,
    verdict: Verdict,
}

impl Finding {
    fn first_wrong(&self) -> Option<u64> {
        self.verdict.first_wrong.as_ref().map(|mismatch| mismatch.position)
    }
}

/// A file that exists for as long as this does.
struct Opened {
    file: DigitFile,
    stored: tempfile::NamedTempFile,
}

fn open(bytes: &[u8], hints: Hints) -> Result<Opened, ReadError> {
    let stored = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&stored, bytes).unwrap();
    let file =
        DigitFile::open(&[stored.path().into()], hints, &|base, digits| Ok(pi(base, digits)))?;
    Ok(Opened { file, stored })
}

fn check(file: &DigitFile, summary: Summary) -> Result<Finding, ReadError> {
    let pi = pi(file.contents.base, summary.last + LOOKAHEAD);
    let mut check = Check::new(file, summary);
    pi.fraction.chunks(777).try_for_each(|block| check.add(block))?;
    let (contents, verdict) = (file.contents.clone(), check.finish(&pi.whole)?);
    Ok(Finding { digits: verdict.summary.last + 1 - contents.first, contents, verdict })
}

fn judge(bytes: impl AsRef<[u8]>, hints: Hints) -> Result<Finding, ReadError> {
    let opened = open(bytes.as_ref(), hints)?;
    check(&opened.file, opened.file.survey()?)
}

#[track_caller]
fn verify(bytes: impl AsRef<[u8]>) -> Finding {
    match judge(&bytes, Hints::default()) {
        Ok(finding) => finding,
        Err(error) => panic!("{error}\n{:.2000}", String::from_utf8_lossy(bytes.as_ref())),
    }
}

#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>) -> String {
    judge(bytes, Hints::default()).unwrap_err().to_string()
}

fn passes(bytes: impl AsRef<[u8]>, hints: Hints) -> bool {
    judge(bytes, hints).is_ok_and(|finding| finding.verdict.ok())
}
