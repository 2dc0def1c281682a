//! Unwraps an HTML or XML page: the text that a browser would show, a line for each of its lines.

use std::convert::Infallible;
use std::io::Read;

use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};

use super::error::{ReadError, Result};

/// A page is held in memory while its tags are taken out.
const MOST_MEBIBYTES: u64 = 256;

/// Elements that only style their text, so that a run of digits goes on through them.
const INLINE: [&str; 22] = [
    "a", "abbr", "b", "big", "code", "em", "font", "i", "img", "ins", "kbd", "mark", "nobr", "s",
    "samp", "small", "span", "strong", "tt", "u", "var", "wbr",
];
/// Elements whose text is not shown on the page.
const HIDDEN: [&str; 5] = ["script", "style", "title", "noscript", "template"];

pub fn visible_text(page: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if page.take((MOST_MEBIBYTES << 20) + 1).read_to_end(&mut bytes)? as u64 > MOST_MEBIBYTES << 20
    {
        return Err(ReadError::LongMarkup(MOST_MEBIBYTES));
    }
    let mut shown = Shown::default();
    let mut emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, _: Span<()>| {
        match event {
            CallbackEvent::OpenStartTag { name } => shown.tag(name, true),
            CallbackEvent::EndTag { name } => shown.tag(name, false),
            CallbackEvent::String { value } => shown.words(value),
            // To a tokenizer of HTML, XML's CDATA is a comment.
            CallbackEvent::Comment { value } => {
                let data = value.strip_prefix(b"[CDATA[").and_then(|it| it.strip_suffix(b"]]"));
                shown.words(data.unwrap_or_default());
            }
            _ => {}
        }
        None::<Infallible>
    });
    // So that a `<` in a script opens no tag.
    emitter.naively_switch_states(true);
    let Ok(()) = Tokenizer::new_with_emitter(&bytes[..], emitter).finish();
    Ok(shown.text)
}

#[derive(Default)]
struct Shown {
    text: Vec<u8>,
    is_hidden: bool,
    /// A table's row is one line, however its source is wrapped, unless it holds a `<pre>`.
    is_in_row: bool,
    is_preformatted: bool,
}

impl Shown {
    fn tag(&mut self, name: &[u8], opens: bool) {
        match str::from_utf8(name).unwrap_or_default() {
            name if INLINE.contains(&name) => {}
            // The mark keeps the number of a footnote from passing for a digit.
            "sub" | "sup" => self.words(if opens { b"^" } else { b"" }),
            name if HIDDEN.contains(&name) => self.is_hidden = opens,
            "td" | "th" if opens && !self.is_at_line_start() => self.end_with(b'\t'),
            "td" | "th" => {}
            "p" | "div" if self.is_in_row => self.words(b" "),
            name => {
                match name {
                    "tr" | "table" => self.is_in_row = opens && name == "tr",
                    "pre" | "textarea" => self.is_preformatted = opens,
                    _ => {}
                }
                if !self.is_at_line_start() {
                    self.end_with(b'\n');
                }
            }
        }
    }

    fn words(&mut self, words: &[u8]) {
        for &byte in words.iter().filter(|_| !self.is_hidden) {
            match byte {
                _ if self.is_preformatted || !byte.is_ascii_whitespace() => self.text.push(byte),
                _ if self.text.last().is_none_or(u8::is_ascii_whitespace) => {}
                // The author's own line ends are kept, since counters may stand at them.
                b'\n' if !self.is_in_row => self.text.push(b'\n'),
                _ => self.text.push(b' '),
            }
        }
    }

    fn is_at_line_start(&self) -> bool {
        self.text.last().is_none_or(|&byte| byte == b'\n')
    }

    /// Ends a cell or a line with `separator`, in place of any space.
    fn end_with(&mut self, separator: u8) {
        self.text.pop_if(|byte| *byte == b' ');
        self.text.push(separator);
    }
}
