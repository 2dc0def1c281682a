//! Getting data to the disk, as surely as its file system allows.

use std::fs::File;
use std::io;
use std::os::windows::io::{AsRawHandle, IntoRawHandle};
use std::path::Path;

use windows_sys::Win32::Foundation::{
    CloseHandle, ERROR_ACCESS_DENIED, ERROR_CRC, ERROR_DATA_CHECKSUM_ERROR, ERROR_DISK_CORRUPT,
    ERROR_FILE_CORRUPT, ERROR_FILE_INVALID, ERROR_INVALID_FUNCTION, ERROR_IO_DEVICE,
    ERROR_NOT_SUPPORTED, ERROR_READ_FAULT, ERROR_SECTOR_NOT_FOUND, GENERIC_WRITE,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_SHARE_DELETE, FILE_SHARE_READ, FILE_SHARE_WRITE, ReOpenFile,
};

use super::access::{is_regular, open_with};
use crate::system::win32::{check, is_one_of, owned};

pub fn sync(file: &File) -> io::Result<()> {
    // By Microsoft's documents, a handle that may only append cannot be flushed.
    let through_another = |error| match is_one_of(&error, &[ERROR_ACCESS_DENIED]) {
        true => reopen_to_write(file)?.sync_all(),
        false => Err(error),
    };
    match file.sync_all().or_else(through_another) {
        Err(error) if is_one_of(&error, &[ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED]) => Ok(()),
        synced => synced,
    }
}

fn reopen_to_write(file: &File) -> io::Result<File> {
    let sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    // SAFETY: the handle is open, and the one that the call returns is new.
    unsafe { owned(ReOpenFile(file.as_raw_handle(), GENERIC_WRITE, sharing, 0)) }.map(File::from)
}

/// Only a handle that may write can be flushed, and not every file system flushes a folder. So this
/// is merely tried. What makes a name last is that [`rename`](super::rename) writes through.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    _ = open_with(GENERIC_WRITE, folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Flushing a pipe would wait for its reader, and flushing a console fails.
pub fn sync_inherited(file: &File) -> io::Result<()> {
    if is_regular(file) { sync(file) } else { Ok(()) }
}

pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the handle was the file's own, and the file is gone.
    check(unsafe { CloseHandle(file.into_raw_handle()) })
}

pub fn is_lost_data(error: &io::Error) -> bool {
    let of_the_disk = [ERROR_CRC, ERROR_IO_DEVICE, ERROR_READ_FAULT, ERROR_SECTOR_NOT_FOUND];
    let of_the_file_system =
        [ERROR_DATA_CHECKSUM_ERROR, ERROR_DISK_CORRUPT, ERROR_FILE_CORRUPT, ERROR_FILE_INVALID];
    is_one_of(error, &of_the_disk) || is_one_of(error, &of_the_file_system)
}
