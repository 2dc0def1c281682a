//! The digits read so far, and the text held back after them.
//!
//! Held text is the footer if no digits follow. If some do, it is dropped where it was understood,
//! and otherwise joins them, so that nothing unknown is ever passed over.

use std::ops::RangeInclusive;

use super::census::{Census, MARGIN_DIGITS};
use super::number::Symbols;
use crate::digits::Base;
use crate::files::read::contents::{Aside, AsideKind};

/// Enough of a footer to see whether it goes on with π.
const HELD_SYMBOLS: usize = 4096;

/// The symbols read so far. A symbol is a digit, or a stray character in the place of one.
#[derive(Default)]
pub struct Tape {
    /// The symbols that have been taken, and not yet handed on.
    pub ready: Vec<u8>,
    /// All the symbols taken, the whole part included.
    pub length: u64,
    /// The line of the last symbol taken.
    pub line: u64,
    pub held: Held,
    /// How many symbols there were when text that was not understood first joined them.
    pub understood: Option<u64>,
    pub asides: Vec<Aside>,
}

#[derive(Default)]
pub struct Held {
    pub symbols: Vec<u8>,
    pub is_unknown: bool,
    /// What is unknown on the digits' own line.
    pub ending: Option<String>,
    /// The lines that are held after the last line with digits.
    pub lines: Option<RangeInclusive<u64>>,
    asides: Vec<Aside>,
    weight: u64,
}

impl Tape {
    /// Appends `symbols`, and returns the index that the first of them gets.
    pub fn take(&mut self, symbols: &[u8], line: u64) -> u64 {
        if !symbols.is_empty() {
            if !self.held.symbols.is_empty() {
                self.release();
            }
            self.ready.extend_from_slice(symbols);
            (self.length, self.line) = (self.length + symbols.len() as u64, line);
        }
        self.length - symbols.len() as u64
    }

    /// Holds back `text`, which has no `kind` if it is unknown. Text with too many digits for a
    /// footer is taken at once. Returns the index that the first of its symbols would get.
    pub fn hold(&mut self, text: &str, base: Base, kind: Option<AsideKind>, line: u64) -> u64 {
        let (held, symbols) = (&mut self.held, Symbols::of(text, 0..text.len(), base).symbols);
        let (census, index) = (Census::of(text, base), self.length + held.symbols.len() as u64);
        held.weight += census.weight();
        let is_heavy = census.is_heavy() || held.weight > MARGIN_DIGITS;
        if is_heavy || held.symbols.len() < HELD_SYMBOLS {
            held.symbols.extend(symbols);
        }
        held.is_unknown |= kind.is_none() || is_heavy;
        match kind {
            _ if line > self.line => {
                held.lines = Some(held.lines.as_ref().map_or(line, |it| *it.start())..=line);
                kind.inspect(|&kind| note(&mut held.asides, kind, line..=line));
            }
            Some(kind) => note(&mut self.asides, kind, line..=line),
            None => _ = held.ending.get_or_insert_with(|| text.trim().to_owned()),
        }
        if is_heavy {
            self.release();
            self.line = line;
        }
        index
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
}

/// Adds `lines` to those in which text of this `kind` was left out.
pub fn note(asides: &mut Vec<Aside>, kind: AsideKind, lines: RangeInclusive<u64>) {
    match asides.iter_mut().find(|aside| aside.kind == kind) {
        Some(aside) => aside.lines = *aside.lines.start()..=*lines.end(),
        None => asides.push(Aside { kind, lines }),
    }
}
