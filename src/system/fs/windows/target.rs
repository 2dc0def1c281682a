//! Finding out what a path that is to be written stands for.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, ErrorKind};
use std::os::windows::ffi::OsStrExt;
use std::path::{self, Component, Path, PathBuf, Prefix};

use crate::system::fs::Target;

/// The most symbolic links to follow, which is as many as Windows does.
const MAX_LINKS: usize = 63;
/// The most UTF-16 units in a name.
const MAX_NAME: usize = 255;
/// No file may have these in its name. A colon would name a hidden stream of another file.
const FORBIDDEN: [char; 7] = ['<', '>', ':', '"', '|', '?', '*'];

impl Target {
    /// Symbolic links are followed here, one by one, since a rename needs the name at their end.
    pub fn find(path: &Path) -> io::Result<Self> {
        let mut path = path.to_owned();
        for _ in 0..=MAX_LINKS {
            // This turns a name such as `NUL` into the device `\\.\NUL`.
            path = path::absolute(path)?;
            if is_device(&path) {
                return Ok(Self::Device(path));
            }
            let ends_as_folder = path.to_string_lossy().ends_with(path::is_separator);
            let (Some(folder), Some(name), false) =
                (path.parent(), path.file_name(), ends_as_folder || path.is_dir())
            else {
                return Err(io::Error::other("it names a directory; name a file"));
            };
            check_name(name)?;
            if folder.is_file() {
                return Err(ErrorKind::NotADirectory.into());
            }
            let folder = canonicalize(folder).map_err(|error| match error.kind() {
                ErrorKind::NotFound => {
                    io::Error::other("its folder does not exist; create that first")
                }
                _ => error,
            })?;
            match fs::read_link(&path) {
                Ok(next) => path = folder.join(next),
                Err(_) => return Ok(Self::Regular(folder.join(name))),
            }
        }
        Err(io::Error::other("it leads through too many symbolic links"))
    }
}

/// Some RAM disks and network drives cannot tell a canonical path. There an absolute one must do.
pub fn canonicalize(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path)
        .or_else(|error| if path.exists() { path::absolute(path) } else { Err(error) })
}

/// A draft has a name of its own, so a bad name might otherwise show only at the final rename.
pub(super) fn check_name(name: &OsStr) -> io::Result<()> {
    if name.to_string_lossy().contains(FORBIDDEN) {
        return Err(io::Error::other(r#"a name may not hold any of < > : " | ? *"#));
    }
    if name.encode_wide().count() > MAX_NAME {
        return Err(io::Error::other("its name is too long"));
    }
    Ok(())
}

/// Whether an absolute path is `\\.\NAME` or `\\.\pipe\NAME`.
pub(super) fn is_device(path: &Path) -> bool {
    let Some(Component::Prefix(prefix)) = path.components().next() else { return false };
    let Prefix::DeviceNS(name) = prefix.kind() else { return false };
    name.eq_ignore_ascii_case("pipe") || path.file_name().is_none()
}
