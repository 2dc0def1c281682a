//! Terminals on Unix.

use std::io::IsTerminal;

/// Whether `stream` is a terminal that takes the ANSI escapes which move the cursor and erase.
pub fn obeys_escapes(stream: impl IsTerminal) -> bool {
    stream.is_terminal()
}

/// Whether a person has opened a window for this process alone, which will close when it ends.
pub fn closes_on_exit() -> bool {
    false
}
