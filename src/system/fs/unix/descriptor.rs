//! The descriptors that the process was started with.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::fd::{BorrowedFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::fs::OFlags;

/// Whether stdin, stdout and stderr were closed when the process started. Only Linux sets these.
static CLOSED_AT_START: [AtomicBool; 3] = [const { AtomicBool::new(false) }; 3];

/// Rust's runtime puts `/dev/null` in the place of a closed standard stream, where digits would
/// vanish without an error, so this function runs before `main` to see which are closed.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array")]
static LOOK_AT_STANDARD_STREAMS: extern "C" fn() = {
    extern "C" fn look() {
        for (number, closed) in (0..).zip(&CLOSED_AT_START) {
            closed.store(!is_inherited(number), Ordering::Relaxed);
        }
    }
    look
};

/// Whether the descriptor is open and was passed on by the parent process.
///
/// Whatever this program opens is marked close-on-exec, and nothing that survived an exec is.
fn is_inherited(number: RawFd) -> bool {
    // SAFETY: `F_GETFD` only asks, takes any number, and needs nothing of Rust's runtime.
    let flags = unsafe { libc::fcntl(number, libc::F_GETFD) };
    flags != -1 && flags & libc::FD_CLOEXEC == 0
}

/// A handle of its own on stdout. It fails if stdout is closed, or open only for reading.
pub fn stdout() -> io::Result<File> {
    duplicate_for_writing(libc::STDOUT_FILENO)
}

/// A duplicate of an inherited descriptor that is open for writing.
///
/// Unlike the file opened anew, it shares its offset with whoever writes next, and may be a socket.
pub fn duplicate_for_writing(number: RawFd) -> io::Result<File> {
    let was_closed = CLOSED_AT_START.get(number as usize);
    if was_closed.is_some_and(|closed| closed.load(Ordering::Relaxed)) || !is_inherited(number) {
        return Err(io::Error::other("it is closed"));
    }
    // SAFETY: it is open, and as nothing in this program owns it, nothing closes it.
    let descriptor = unsafe { BorrowedFd::borrow_raw(number) };
    if !rustix::fs::fcntl_getfl(descriptor)?.intersects(OFlags::WRONLY | OFlags::RDWR) {
        return Err(read_only());
    }
    Ok(descriptor.try_clone_to_owned()?.into())
}

/// Writes some of `bytes`. It waits for a pipe or a terminal that a parent has left in non-blocking
/// mode.
pub fn write(mut file: &File, bytes: &[u8]) -> io::Result<usize> {
    loop {
        match file.write(bytes) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                std::thread::sleep(Duration::from_millis(1));
            }
            written => return written,
        }
    }
}

/// Where in a regular file the next write will land.
pub fn write_offset(mut file: &File) -> io::Result<u64> {
    match rustix::fs::fcntl_getfl(file)?.contains(OFlags::APPEND) {
        true => Ok(file.metadata()?.len()),
        false => file.stream_position(),
    }
}

/// The error for a descriptor that cannot be written.
pub fn read_only() -> io::Error {
    io::Error::other("it is open only for reading")
}
