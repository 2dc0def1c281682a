//! Putting a new file in the place of an earlier one, with the earlier one's permissions.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::ptr;

use windows_sys::Win32::Foundation::{ERROR_SUCCESS, LocalFree};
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

use super::access::{open_with, patiently};
use super::target::{canonicalize, check_name};
use crate::system::win32::{check, wide};

/// A file cannot be replaced while a program has it open without letting others delete it.
pub fn check_replaceable(path: &Path, _folder: &Path) -> io::Result<()> {
    path.file_name().map_or(Ok(()), check_name)?;
    match open_with(DELETE, path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
        _ => Ok(()),
    }
}

/// Renames a file or a folder, and returns once the new name is on the disk. A file replaces an
/// earlier one, but nothing replaces a folder.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    let (wide_from, wide_to) = (verbatim(from)?, verbatim(to)?);
    if to.is_dir() {
        return Err(ErrorKind::AlreadyExists.into());
    }
    let flags = MOVEFILE_WRITE_THROUGH | if from.is_dir() { 0 } else { MOVEFILE_REPLACE_EXISTING };
    // SAFETY: both names end in a zero.
    match patiently(|| check(unsafe { MoveFileExW(wide_from.as_ptr(), wide_to.as_ptr(), flags) })) {
        // On NTFS this can replace even an open file, if its readers have allowed deleting.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => fs::rename(from, to),
        moved => moved,
    }
}

/// `path` in the form that starts with `\\?\`, which alone may be longer than 260 characters.
fn verbatim(path: &Path) -> io::Result<Vec<u16>> {
    let path = std::path::absolute(path)?;
    let (folder, name) = path.parent().zip(path.file_name()).ok_or(ErrorKind::InvalidFilename)?;
    Ok(wide(canonicalize(folder)?.join(name)))
}

/// Windows cannot swap two names.
pub fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

pub fn create_replacement(path: &Path, earlier: &Path) -> io::Result<File> {
    let file = File::options().read(true).write(true).create_new(true).open(path)?;
    copy_access_list(earlier, path);
    Ok(file)
}

/// The files in the folder that inherit their permissions get the new ones too.
pub fn inherit_folder_permissions(folder: &Path, earlier: &Path) {
    copy_access_list(earlier, folder);
}

/// Failing this, a new file keeps the access control list that it has inherited from its folder.
fn copy_access_list(earlier: &Path, path: &Path) {
    let (Ok(path), Ok(earlier)) = (verbatim(path), verbatim(earlier)) else { return };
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
}
