//! Tells a line of digits, even a damaged one, from a line of prose.
//!
//! Doubt goes to the digits: prose taken for digits fails loudly, but digits taken for prose would
//! go unchecked.

use crate::digits::Base;
use crate::files::read::contents::QUOTED_DIGITS;

/// A line of prose with fewer digits than this has only ordinary numbers in it.
const NOTABLE_DIGITS: u64 = 20;
/// The most digits that a header or a footer may hold, apart from such ordinary numbers.
pub const MARGIN_DIGITS: u64 = 2 * QUOTED_DIGITS;

#[derive(Clone, Copy, Debug, Default)]
pub struct Census {
    /// The digits that are not part of a word.
    pub digits: u64,
    pub words: u64,
    /// The characters of the words, and all other letters.
    letters: u64,
    opens_with_word: bool,
    /// A comment, a date, a prompt, or a name with its value.
    is_remark: bool,
    /// Control characters: what a bad disk or transfer leaves in place of digits.
    pub is_garbled: bool,
}

impl Census {
    pub fn of(text: &str, base: Base) -> Self {
        let is_digit = |character: &char| character.is_digit(base.get().max(10));
        let mut census = Self::default();
        let tokens = text.split(|it: char| !it.is_alphanumeric()).filter(|it| !it.is_empty());
        for (index, token) in tokens.enumerate() {
            let token = token.strip_prefix("0x").filter(|it| !it.is_empty()).unwrap_or(token);
            let digits = token.chars().filter(is_digit).count() as u64;
            let letters = token.chars().count() as u64 - digits;
            let decimals = token.bytes().filter(u8::is_ascii_digit).count() as u64;
            if token.starts_with(char::is_alphabetic) && letters >= 2 && 2 * letters >= decimals {
                census.words += 1;
                census.letters += letters + digits;
                census.opens_with_word |= index == 0;
            } else {
                census.digits += digits;
                census.letters += letters;
            }
        }
        // `n = 50` names a value, but `x : 50` is a damaged digit and its counter.
        let is_symbol = |name: &str| {
            name.contains(char::is_alphabetic) && !name.chars().any(|it| is_digit(&it))
        };
        let names_a_value = census.opens_with_word && text.contains([':', '='])
            || text.split_once('=').is_some_and(|(name, _)| is_symbol(name));
        let is_date = census.digits <= NOTABLE_DIGITS && text.matches(['-', '/']).count() >= 2;
        // As in Maxima's `(%i3)`, or `irb:002>`.
        let is_prompt =
            text.starts_with("(%") || census.letters > 0 && text.trim_end().ends_with('>');
        census.is_remark = names_a_value
            || is_date
            || is_prompt && census.digits < 8
            || text.trim_start().starts_with("# ");
        // Escape colours a terminal, and Ctrl-Z ends a DOS file.
        let is_harmless = |it: char| it.is_whitespace() || matches!(it, '\x1a' | '\x1b');
        census.is_garbled = text.contains(|it: char| it.is_ascii_control() && !is_harmless(it));
        census
    }

    /// Whether the line cannot be prose, whatever words it has.
    pub fn is_heavy(self) -> bool {
        self.is_garbled || self.digits > QUOTED_DIGITS
    }

    pub fn is_data(self) -> bool {
        match self.words {
            _ if self.is_heavy() => true,
            _ if self.is_remark => false,
            // A lone letter may be all that is left of a line of one digit.
            0 => self.digits > 0 || self.letters == 1,
            _ => self.digits >= 2 * self.letters && (self.digits >= 16 || !self.opens_with_word),
        }
    }

    /// The digits that would go unchecked if the line were left out.
    pub fn weight(self) -> u64 {
        if self.is_data() || self.digits >= NOTABLE_DIGITS { self.digits } else { 0 }
    }
}
