//! The digits read so far, and the text held back after them.
//!
//! Held text is the footer if no digits follow. If some do, it is dropped where it was understood,
//! and otherwise joins them, so that nothing unknown is ever passed over.

use std::ops::RangeInclusive;

use super::super::{Aside, AsideKind, Spot};
use super::census::{Census, MARGIN_DIGITS, QUOTED_DIGITS};

/// Enough of a footer to see whether it goes on with π.
const HELD_SYMBOLS: usize = 4096;

/// Symbols are digits and strays.
#[derive(Default)]
pub struct Tape {
    /// Taken, and not yet handed on.
    pub ready: Vec<u8>,
    /// All the symbols taken, the whole part included.
    pub length: u64,
    /// The line of the last.
    pub line: u64,
    pub held: Held,
    /// The length when text that was not understood first joined them.
    pub understood: Option<u64>,
    pub asides: Vec<Aside>,
    /// The index of a symbol to be found, and where it stands.
    pub sought: Option<u64>,
    pub spot: Option<Spot>,
}

#[derive(Default)]
pub struct Held {
    pub symbols: Vec<u8>,
    pub is_unknown: bool,
    /// What is unknown on the digits' own line.
    pub ending: Option<String>,
    /// Those after it.
    pub lines: Option<RangeInclusive<u64>>,
    asides: Vec<Aside>,
    weight: u64,
}

impl Tape {
    /// `locate` finds one of the `symbols`, by its index.
    pub fn take(&mut self, symbols: &[u8], line: u64, locate: impl FnOnce(usize) -> Spot) {
        if symbols.is_empty() {
            return;
        }
        if !self.held.symbols.is_empty() || self.held.lines.is_some() {
            self.release();
        }
        self.watch(self.length, symbols.len(), locate);
        self.ready.extend_from_slice(symbols);
        self.length += symbols.len() as u64;
        self.line = line;
    }

    /// Holds back `text`, which has no `kind` if it is unknown. Too many digits cannot be held.
    pub fn hold(&mut self, text: HeldText, locate: impl FnOnce(usize) -> Spot) {
        let HeldText { text, symbols, census, kind, line } = text;
        let is_heavy = census.digits > QUOTED_DIGITS
            || census.is_garbled
            || self.held.weight + census.weight() > MARGIN_DIGITS;
        if is_heavy || self.held.symbols.len() < HELD_SYMBOLS {
            self.watch(self.length + self.held.symbols.len() as u64, symbols.len(), locate);
            self.held.symbols.extend(symbols);
        }
        self.held.weight += census.weight();
        self.held.is_unknown |= kind.is_none() || is_heavy;
        match kind {
            _ if line > self.line => {
                let first = self.held.lines.as_ref().map_or(line, |lines| *lines.start());
                self.held.lines = Some(first..=line);
                kind.inspect(|&kind| note(&mut self.held.asides, kind, line..=line));
            }
            Some(kind) => self.note(kind, line),
            None => _ = self.held.ending.get_or_insert_with(|| text.trim().to_owned()),
        }
        if is_heavy {
            self.release();
            self.line = line;
        }
    }

    pub fn note(&mut self, kind: AsideKind, line: u64) {
        note(&mut self.asides, kind, line..=line);
    }

    fn release(&mut self) {
        let held = std::mem::take(&mut self.held);
        if held.is_unknown {
            self.understood.get_or_insert(self.length);
            self.length += held.symbols.len() as u64;
            self.ready.extend(held.symbols);
        } else {
            held.asides.into_iter().for_each(|it| note(&mut self.asides, it.kind, it.lines));
        }
    }

    fn watch(&mut self, start: u64, count: usize, locate: impl FnOnce(usize) -> Spot) {
        let index = self.sought.and_then(|sought| sought.checked_sub(start));
        if let Some(index) = index.filter(|&index| index < count as u64) {
            self.spot = Some(locate(index as usize));
        }
    }
}

pub struct HeldText<'a> {
    pub text: &'a str,
    pub symbols: &'a [u8],
    pub census: Census,
    pub kind: Option<AsideKind>,
    pub line: u64,
}

fn note(asides: &mut Vec<Aside>, kind: AsideKind, lines: RangeInclusive<u64>) {
    match asides.iter_mut().find(|aside| aside.kind == kind) {
        Some(aside) => aside.lines = *aside.lines.start()..=*lines.end(),
        None => asides.push(Aside { kind, lines }),
    }
}
