//! Tells, from its looks alone, text of an unknown layout from damage.

use super::number::{SUFFIXES, Symbols, is_separator};
use crate::files::read::contents::STRAY;

/// Whether the symbol at `index`, of those read from `text`, looks more like a layout that is not
/// known than like damage.
pub fn is_foreign(text: &str, read: &Symbols, index: usize) -> bool {
    let near = || (index..read.symbols.len()).take(24).filter(|&it| read.symbols[it] == STRAY);
    let Some(first) = near().next() else {
        // One unbroken number, and then the next value of a list.
        let before = &text[read.offsets[0]..read.offsets[index]];
        let before = before.trim_end_matches(char::is_alphanumeric);
        let value = before.strip_suffix([',', ';', '\t', ' ', '_']).unwrap_or_default();
        let value = value.trim_end_matches([',', ';', ' ']);
        return value.len() > 16 && value.contains('.') && !value.contains(is_separator);
    };
    let (before, rest) = text.split_at(read.offsets[first]);
    let count = near().count();
    let (junk, after) = rest.split_at(rest.chars().take(count).map(char::len_utf8).sum());
    let is_letters = junk.chars().all(char::is_alphabetic);
    let is_glued = before.ends_with(char::is_alphanumeric);
    let is_last = first + 1 == read.symbols.len();
    let may_be_suffix = is_glued && is_last && (SUFFIXES.contains(junk) || junk == "?")
        || ["f32", "f64"].iter().any(|suffix| rest.starts_with(suffix));
    let is_inside = is_glued && after.starts_with(char::is_alphanumeric);
    let is_damage = count == 1 && (is_letters || is_inside || is_last) || is_glued && is_letters;
    !junk.contains(char::is_control) && (may_be_suffix || !is_damage)
}
