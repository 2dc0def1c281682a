//! Scratch files, and reading and writing at an offset.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::ptr;

use windows_sys::Win32::Foundation::{ERROR_IO_PENDING, FALSE, TRUE};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_DELETE_ON_CLOSE, FILE_FLAG_NO_BUFFERING, FILE_FLAG_OVERLAPPED, ReadFile, WriteFile,
};
use windows_sys::Win32::System::IO::{GetOverlappedResult, OVERLAPPED};
use windows_sys::Win32::System::Threading::CreateEventW;
use windows_sys::core::BOOL;

use super::volume::sector_bytes;
use crate::system::fs::{Caching, SCRATCH_PREFIX, SECTOR_BYTES};
use crate::system::win32::{check, is_one_of, owned};

/// Every file has a name, but Windows deletes this one when its handle closes, also if the process
/// is killed. Only a power cut leaves it behind.
///
/// It is opened for overlapped transfers, since Windows would otherwise do one at a time. So only
/// [`read_exact_at`] and [`write_all_at`] may be used on it.
pub fn create_scratch(folder: &Path, caching: Caching) -> io::Result<File> {
    let is_aligned = |sector: usize| SECTOR_BYTES.is_multiple_of(sector);
    let is_direct = caching == Caching::Direct && sector_bytes(folder).is_some_and(is_aligned);
    let direct = if is_direct { FILE_FLAG_NO_BUFFERING } else { 0 };
    let mut options = File::options();
    options.read(true).write(true).create_new(true).share_mode(0);
    options.custom_flags(FILE_FLAG_DELETE_ON_CLOSE | FILE_FLAG_OVERLAPPED | direct);
    let mut names = tempfile::Builder::new();
    names.prefix(SCRATCH_PREFIX).rand_bytes(12).disable_cleanup(true);
    Ok(names.make_in(folder, |path| options.open(path))?.into_file())
}

/// Giving a file its length also gives it its disk space.
pub fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    file.set_len(bytes)
}

/// Windows has no documented way to drop a file's pages from the cache.
pub fn evict(_: &File, _: Range<u64>) {}

/// This also moves the file's own position.
pub fn read_at(file: &File, out: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(out, offset)
}

pub fn read_exact_at(file: &File, out: &mut [u8], offset: u64) -> io::Result<()> {
    // SAFETY: `out` has `len` bytes, and stays borrowed until the transfer is over.
    transfer(file, out.len(), offset, |len, request| unsafe {
        ReadFile(file.as_raw_handle(), out.as_mut_ptr(), len, ptr::null_mut(), request)
    })
}

pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    // SAFETY: `bytes` has `len` bytes, and stays borrowed until the transfer is over.
    transfer(file, bytes.len(), offset, |len, request| unsafe {
        WriteFile(file.as_raw_handle(), bytes.as_ptr(), len, ptr::null_mut(), request)
    })
}

/// Has `start` begin a transfer of `len` bytes, and waits for its end. Each transfer has an event
/// of its own, because the file's handle is signalled by the end of any.
fn transfer(
    file: &File,
    len: usize,
    offset: u64,
    start: impl FnOnce(u32, *mut OVERLAPPED) -> BOOL,
) -> io::Result<()> {
    let len = u32::try_from(len).map_err(|_| ErrorKind::InvalidInput)?;
    // SAFETY: the event is new, needs a manual reset, and has no name.
    let event = unsafe { owned(CreateEventW(ptr::null(), TRUE, FALSE, ptr::null()))? };
    let mut request = OVERLAPPED { hEvent: event.as_raw_handle(), ..OVERLAPPED::default() };
    request.Anonymous.Anonymous.Offset = offset as u32;
    request.Anonymous.Anonymous.OffsetHigh = (offset >> 32) as u32;
    let (request, mut done) = (&raw mut request, 0);
    match check(start(len, request)) {
        Err(error) if !is_one_of(&error, &[ERROR_IO_PENDING]) => return Err(error),
        // SAFETY: the request has been started on this handle, and the call waits for its end.
        _ => check(unsafe { GetOverlappedResult(file.as_raw_handle(), request, &mut done, TRUE) })?,
    }
    if done == len { Ok(()) } else { Err(ErrorKind::UnexpectedEof.into()) }
}
