//! The streams that the process was started with.

use std::fs::File;
use std::io::{self, IsTerminal, Seek, Write};
use std::os::windows::io::{AsHandle, AsRawHandle};

/// Its bytes pass unchanged, so that a line ends as on Unix.
pub fn stdout() -> io::Result<File> {
    if io::stdout().as_raw_handle().is_null() {
        return Err(io::Error::other("it is closed"));
    }
    Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
}

/// A console would take bytes in its own code page, and garble π and the bars. The standard
/// library's stdout gives it UTF-16 instead, even if a character is split between two writes.
pub fn write(mut file: &File, bytes: &[u8]) -> io::Result<usize> {
    if !(file.is_terminal() && io::stdout().is_terminal()) {
        return file.write(bytes);
    }
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes).and_then(|()| stdout.flush()).map(|()| bytes.len())
}

/// For `>>`, the command prompt seeks to the end of the file before it starts a program.
pub fn write_offset(mut file: &File) -> io::Result<u64> {
    file.stream_position()
}
