//! Turns UTF-16 and UTF-32 into UTF-8, and bytes that are not UTF-8 into characters.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    /// The bytes in a code unit.
    width: usize,
    big_endian: bool,
    /// The bytes of the byte-order mark.
    pub mark_len: usize,
}

impl Encoding {
    pub const UTF8: Self = Self { width: 1, big_endian: false, mark_len: 0 };

    /// Goes by the byte-order mark, or else by where the zero bytes of Latin characters fall.
    pub fn detect(sample: &[u8]) -> Self {
        let unmarked = |width, big_endian| Self { width, big_endian, mark_len: 0 };
        let wide = [unmarked(4, false), unmarked(4, true), unmarked(2, false), unmarked(2, true)];
        let units = |it: Self| sample.chunks_exact(it.width).map(move |unit| it.value(unit));
        if let Some(marked) = wide.into_iter().find(|&it| units(it).next() == Some(0xfeff)) {
            return Self { mark_len: marked.width, ..marked };
        }
        let is_mostly_latin = |&it: &Self| {
            4 * units(it).filter(|unit| (1..256).contains(unit)).count() > 3 * units(it).count()
        };
        let mark_len = if sample.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        wide.into_iter().find(is_mostly_latin).unwrap_or(Self { mark_len, ..Self::UTF8 })
    }

    fn value(self, unit: &[u8]) -> u32 {
        let append = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
        if self.big_endian { unit.iter().fold(0, append) } else { unit.iter().rfold(0, append) }
    }

    /// `source` must stand just past the byte-order mark.
    pub fn decoder<'a>(self, source: impl Read + Send + 'a) -> Box<dyn Read + Send + 'a> {
        if self.width == 1 {
            return Box::new(source);
        }
        Box::new(Narrowed { encoding: self, source, ready: io::Cursor::default() })
    }
}

/// Wide text, read as UTF-8. No digit or separator needs a surrogate pair, so the halves of one
/// become replacement characters, as does half a code unit at the end.
struct Narrowed<R> {
    encoding: Encoding,
    source: R,
    ready: io::Cursor<String>,
}

impl<R: Read> Read for Narrowed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.fill_buf()?.is_empty() {
            let mut wide = Vec::new();
            self.source.by_ref().take(1 << 16).read_to_end(&mut wide)?;
            let encoding @ Encoding { width, .. } = self.encoding;
            let read = |it: &[u8]| char::from_u32(encoding.value(it)).filter(|_| it.len() == width);
            let text = wide.chunks(width).map(|it| read(it).unwrap_or(char::REPLACEMENT_CHARACTER));
            self.ready = io::Cursor::new(text.collect());
        }
        self.ready.read(buffer)
    }
}

/// Reads UTF-8, and any byte that is not as Latin-1 with Windows' ellipsis and quotes.
pub fn characters(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let legacy = |&byte: &u8| match byte {
        0x85 => '…',
        0x91..=0x94 => '"',
        _ => char::from(byte),
    };
    let chunks = bytes.utf8_chunks();
    chunks
        .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(legacy)))
        .collect()
}
