//! Tells from its first bytes what kind of file this is.

use std::io::{self, Read};

use super::ReadError;
use super::text::Encoding;
use crate::files::ycd;

const SAMPLE_BYTES: u64 = 4096;

pub enum Kind {
    Text(Encoding),
    Ycd,
}

pub fn sample(source: impl Read) -> io::Result<Vec<u8>> {
    let mut sample = Vec::new();
    source.take(SAMPLE_BYTES).read_to_end(&mut sample)?;
    Ok(sample)
}

/// Refuses, by name, the files that are often mistaken for digits.
pub fn kind(sample: &[u8]) -> Result<Kind, ReadError> {
    if sample.starts_with(ycd::SIGNATURE.as_bytes()) {
        return Ok(Kind::Ycd);
    }
    let encoding = Encoding::detect(sample);
    let mut text = Vec::new();
    encoding.decoder(&sample[encoding.mark_len..]).read_to_end(&mut text)?;
    let text = text.trim_ascii().to_ascii_lowercase();
    let controls =
        text.iter().filter(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace());
    let is_binary = controls.count() * 16 > text.len();
    let contains = |tag: &&str| memchr::memmem::find(&text, tag.as_bytes()).is_some();

    // Some signatures are so short that digits in a high base can spell them.
    let is_plain = text.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    let packed = infer::get(sample).filter(|it| it.matcher_type() == infer::MatcherType::Archive);
    match packed {
        Some(packed) if !is_plain => Err(ReadError::Archive(packed.extension())),
        _ if text.is_empty() && (sample.len() as u64) < SAMPLE_BYTES => Err(ReadError::Empty),
        _ if text.starts_with(b"version https://git-lfs") => Err(ReadError::LfsPointer),
        _ if text.starts_with(b"<") && ["<!", "<?xml", "<html", "</"].iter().any(contains) => {
            Err(ReadError::Markup)
        }
        _ if is_binary && !text[0].is_ascii_digit() => Err(ReadError::Binary),
        _ => Ok(Kind::Text(encoding)),
    }
}
