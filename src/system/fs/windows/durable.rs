//! Getting data to the disk, as surely as its file system allows.

use std::fs::File;
use std::io;
use std::os::windows::io::IntoRawHandle;
use std::path::Path;

use windows_sys::Win32::Foundation::{
    CloseHandle, ERROR_CRC, ERROR_DATA_CHECKSUM_ERROR, ERROR_DISK_CORRUPT, ERROR_FILE_CORRUPT,
    ERROR_FILE_INVALID, ERROR_INVALID_FUNCTION, ERROR_IO_DEVICE, ERROR_NOT_SUPPORTED,
    ERROR_READ_FAULT, ERROR_SECTOR_NOT_FOUND, GENERIC_WRITE,
};

use super::access::{is_regular, open_with};
use crate::system::win32::{check, is_one_of};

pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if is_one_of(&error, &[ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED]) => Ok(()),
        synced => synced,
    }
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
