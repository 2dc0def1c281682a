//! Tells from its first bytes what kind of file this is.

use std::io::Read;

use super::error::{ReadError, Result};
use super::source::{SAMPLE_BYTES, Source};
use super::text::Encoding;
use crate::files::ycd;

/// The container of Microsoft Office's formats before 2007.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1";
/// Tags that only a page, or a piece of one, starts with. A text may start with a counter, `<50>`.
const TAGS: [&str; 8] = ["<!", "<?xml", "<html", "</", "<pre", "<br", "<body", "<p>"];

pub enum Kind {
    Text(Encoding),
    Markup(Encoding),
    Ycd,
}

/// Refuses a zip archive that is a document of an office program, and says which kind it is.
pub fn refuse_office_file(entries: &[Source]) -> Result<()> {
    for entry in entries {
        let what = match entry.name.as_str() {
            "xl/workbook.xml" | "xl/workbook.bin" => "an Excel workbook",
            "word/document.xml" => "a Word document",
            "ppt/presentation.xml" => "a PowerPoint presentation",
            "Index/Document.iwa" => "a Numbers workbook or another iWork document",
            "mimetype" => {
                match entry.sample()?.strip_prefix(b"application/vnd.oasis.opendocument.") {
                    Some(kind) if kind.starts_with(b"spreadsheet") => "an OpenDocument workbook",
                    Some(_) => "an OpenDocument file",
                    None => continue,
                }
            }
            _ => continue,
        };
        return Err(ReadError::Office(what));
    }
    Ok(())
}

/// Tells the kind of a file from its first bytes. A kind that is often mistaken for digits gets an
/// error that names it.
pub fn kind(sample: &[u8]) -> Result<Kind> {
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
        _ if sample.starts_with(COMPOUND_FILE) => {
            Err(ReadError::Office("an Excel workbook or another Office document"))
        }
        Some(packed) if !is_plain => Err(ReadError::Archive(packed.extension())),
        _ if text.is_empty() && sample.len() < SAMPLE_BYTES => Err(ReadError::Empty),
        _ if text.starts_with(b"version https://git-lfs") => Err(ReadError::LfsPointer),
        _ if text.starts_with(b"<") && TAGS.iter().any(contains) => Ok(Kind::Markup(encoding)),
        _ if is_binary && !text[0].is_ascii_digit() => Err(ReadError::Binary),
        _ => Ok(Kind::Text(encoding)),
    }
}
