//! Putting a new file in the place of an earlier one, with the earlier one's permissions.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::{Duration, Instant};
use std::{ptr, thread};

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, ERROR_SUCCESS, LocalFree,
};
use windows_sys::Win32::Security::Authorization::{
    GetNamedSecurityInfoW, SE_FILE_OBJECT, SetNamedSecurityInfoW,
};
use windows_sys::Win32::Security::{
    DACL_SECURITY_INFORMATION, GetSecurityDescriptorControl, PROTECTED_DACL_SECURITY_INFORMATION,
    SE_DACL_PROTECTED, UNPROTECTED_DACL_SECURITY_INFORMATION,
};
use windows_sys::Win32::Storage::FileSystem::{
    DELETE, MOVEFILE_REPLACE_EXISTING, MOVEFILE_WRITE_THROUGH, MoveFileExW,
};

use super::access::open_with;
use crate::system::win32::{check, is_one_of, wide};

/// How long a rename is tried again. Virus scanners and the search indexer open each new file for a
/// moment, and meanwhile it can be neither renamed nor replaced.
const PATIENCE: Duration = Duration::from_secs(5);

/// A file cannot be replaced while a program has it open without letting others delete it.
pub fn check_replaceable(path: &Path, _folder: &Path) -> io::Result<()> {
    match open_with(DELETE, path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
        _ => Ok(()),
    }
}

/// Renames a file or a folder, and returns once the new name is on the disk. A file replaces an
/// earlier one, but nothing replaces a folder.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    let (wide_from, wide_to, start) = (verbatim(from)?, verbatim(to)?, Instant::now());
    let replace = if from.is_dir() { 0 } else { MOVEFILE_REPLACE_EXISTING };
    loop {
        let flags = replace | MOVEFILE_WRITE_THROUGH;
        // SAFETY: both names end in a zero.
        let moved = check(unsafe { MoveFileExW(wide_from.as_ptr(), wide_to.as_ptr(), flags) });
        let may_be_open = |error| is_one_of(error, &[ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION]);
        if !moved.as_ref().is_err_and(may_be_open) || to.is_dir() {
            return moved;
        }
        if start.elapsed() > PATIENCE {
            // On NTFS this can replace even an open file, if its readers have allowed deleting.
            return fs::rename(from, to);
        }
        thread::sleep(PATIENCE / 100);
    }
}

/// `path` in the form that starts with `\\?\`, which alone may be longer than 260 characters.
fn verbatim(path: &Path) -> io::Result<Vec<u16>> {
    let path = std::path::absolute(path)?;
    let (folder, name) = path.parent().zip(path.file_name()).ok_or(ErrorKind::InvalidFilename)?;
    // Some RAM disks and network drives cannot tell a canonical path.
    Ok(wide(fs::canonicalize(folder).map_or(path.clone(), |folder| folder.join(name))))
}

/// Windows cannot swap two names.
pub fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

/// The permissions are the access control list. Failing that, the file inherits its folder's.
pub fn create_replacement(path: &Path, earlier: &Path) -> io::Result<File> {
    let file = File::options().read(true).write(true).create_new(true).open(path)?;
    let (path, earlier) = (verbatim(path)?, verbatim(earlier)?);
    let (mut list, mut descriptor) = (ptr::null_mut(), ptr::null_mut());
    let (mut control, mut revision) = (0, 0);
    // SAFETY: both names end in a zero, and the parts that are not asked for may be null. The list
    // lies within the descriptor, which is freed last.
    unsafe {
        let found = GetNamedSecurityInfoW(
            earlier.as_ptr(),
            SE_FILE_OBJECT,
            DACL_SECURITY_INFORMATION,
            ptr::null_mut(),
            ptr::null_mut(),
            &mut list,
            ptr::null_mut(),
            &mut descriptor,
        );
        if found == ERROR_SUCCESS {
            GetSecurityDescriptorControl(descriptor, &mut control, &mut revision);
            let inheritance = match control & SE_DACL_PROTECTED {
                0 => UNPROTECTED_DACL_SECURITY_INFORMATION,
                _ => PROTECTED_DACL_SECURITY_INFORMATION,
            };
            let (parts, nobody) = (DACL_SECURITY_INFORMATION | inheritance, ptr::null_mut());
            SetNamedSecurityInfoW(
                path.as_ptr(),
                SE_FILE_OBJECT,
                parts,
                nobody,
                nobody,
                list,
                ptr::null(),
            );
            LocalFree(descriptor);
        }
    }
    Ok(file)
}
