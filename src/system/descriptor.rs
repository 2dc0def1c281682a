//! The descriptors that the process was started with.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Seek};
use std::os::fd::{BorrowedFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::fs::OFlags;

/// For stdin, stdout and stderr. Known on Linux only.
static CLOSED_AT_START: [AtomicBool; 3] = [const { AtomicBool::new(false) }; 3];

/// Rust's runtime puts `/dev/null` in the place of a closed standard stream, where digits would
/// vanish without an error, so this has to look before `main`.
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

/// Whatever this program opens is marked close-on-exec, and nothing that survived an exec is.
fn is_inherited(number: RawFd) -> bool {
    // SAFETY: `F_GETFD` only asks, takes any number, and needs nothing of Rust's runtime.
    let flags = unsafe { libc::fcntl(number, libc::F_GETFD) };
    flags != -1 && flags & libc::FD_CLOEXEC == 0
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

/// Where in a regular file the next write will land.
pub fn write_offset(mut file: &File) -> io::Result<u64> {
    match rustix::fs::fcntl_getfl(file)?.contains(OFlags::APPEND) {
        true => Ok(file.metadata()?.len()),
        false => file.stream_position(),
    }
}

pub fn read_only() -> io::Error {
    io::Error::other("it is open only for reading")
}
