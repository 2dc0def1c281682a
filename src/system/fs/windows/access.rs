//! Opening files, and asking beforehand whether they could be written.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{self, Path};
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_DELETE_PENDING, ERROR_SHARING_VIOLATION,
};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_ACCESS_RIGHTS, FILE_ADD_FILE, FILE_ADD_SUBDIRECTORY,
    FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT, FILE_ID_INFO, FILE_READ_ATTRIBUTES,
    FILE_TYPE_DISK, FILE_WRITE_DATA, FileIdInfo, GetFileInformationByHandle,
    GetFileInformationByHandleEx, GetFileType,
};

use super::target::is_device;
use crate::system::win32::{check, is_one_of};

const PATIENCE: Duration = Duration::from_secs(5);

/// Virus scanners and the search indexer open each new file for a moment, and meanwhile it can be
/// neither renamed nor removed. And on some file systems, a removed file keeps its name, and denies
/// all access, until its last reader has closed it.
pub fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let passing = [ERROR_ACCESS_DENIED, ERROR_DELETE_PENDING, ERROR_SHARING_VIOLATION];
    let start = Instant::now();
    loop {
        match operation() {
            Err(error) if is_one_of(&error, &passing) && start.elapsed() < PATIENCE => {
                std::thread::sleep(PATIENCE / 100);
            }
            outcome => return outcome,
        }
    }
}

/// Windows asks about a file by opening it, and a pipe takes that for its one client.
pub fn must_be_opened_once(path: &Path) -> bool {
    path::absolute(path).is_ok_and(|path| is_device(&path))
}

/// Opens a file or a folder with just these `rights`, which makes Windows check that we have them.
pub(super) fn open_with(rights: FILE_ACCESS_RIGHTS, path: &Path) -> io::Result<File> {
    File::options().access_mode(rights).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)
}

/// Windows opens the link itself, which is then refused.
pub fn open_no_follow(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    let file = patiently(|| options.custom_flags(FILE_FLAG_OPEN_REPARSE_POINT).open(path))?;
    let is_link = file.metadata().is_ok_and(|found| found.is_symlink());
    if is_link { Err(io::Error::other("it is a symbolic link")) } else { Ok(file) }
}

/// A device can only be opened as one that exists. The console is opened for reading too, since it
/// could not otherwise be recognised as one.
pub fn open_device(path: &Path) -> io::Result<File> {
    match [r"\\.\CON", r"\\.\CONOUT$"]
        .iter()
        .any(|name| path.as_os_str().eq_ignore_ascii_case(name))
    {
        true => File::options().read(true).write(true).open("CONOUT$"),
        false => File::options().write(true).open(path),
    }
}

/// The metadata of a pipe may claim that it is a file, so the handle is asked for its type.
pub fn is_regular(file: &File) -> bool {
    // SAFETY: the handle is open.
    unsafe { GetFileType(file.as_raw_handle()) == FILE_TYPE_DISK }
}

pub fn is_same_file(file: &File, path: &Path) -> bool {
    let named = open_with(FILE_READ_ATTRIBUTES, path).ok();
    identity(file).is_some_and(|own| Some(own) == named.as_ref().and_then(identity))
}

#[derive(PartialEq)]
struct FileIdentity {
    volume: u64,
    index: u128,
}

/// Only the index of 128 bits is unique on ReFS, but FAT has only that of 64.
fn identity(file: &File) -> Option<FileIdentity> {
    is_regular(file).then_some(())?;
    let (handle, mut long) = (file.as_raw_handle(), FILE_ID_INFO::default());
    let size = size_of_val(&long) as u32;
    // SAFETY: the handle is open, and `long` is live and has that size.
    if unsafe { GetFileInformationByHandleEx(handle, FileIdInfo, (&raw mut long).cast(), size) }
        != 0
    {
        let index = u128::from_le_bytes(long.FileId.Identifier);
        return Some(FileIdentity { volume: long.VolumeSerialNumber, index });
    }
    let mut short = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and `short` is live.
    check(unsafe { GetFileInformationByHandle(handle, &mut short) }).ok()?;
    let index = u128::from(short.nFileIndexHigh) << 32 | u128::from(short.nFileIndexLow);
    Some(FileIdentity { volume: short.dwVolumeSerialNumber.into(), index })
}

/// Windows can tell only by opening, so a device is left alone.
pub fn check_not_read_only(path: &Path) -> io::Result<()> {
    if must_be_opened_once(path) {
        return Ok(());
    }
    match open_with(FILE_WRITE_DATA, path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
        _ => Ok(()),
    }
}

pub fn check_folder_writable(folder: &Path) -> io::Result<()> {
    let folder = path::absolute(folder)?;
    let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(&folder);
    if nearest.is_file() {
        return Err(ErrorKind::NotADirectory.into());
    }
    // At the root of a drive, users may usually add folders but not files.
    let right = if nearest == folder { FILE_ADD_FILE } else { FILE_ADD_SUBDIRECTORY };
    open_with(right, nearest).map(drop)
}

/// A process has no such limit.
pub fn max_file_bytes() -> Option<u64> {
    None
}

/// A process may have millions of handles.
pub fn allow_many_open_files() {}
