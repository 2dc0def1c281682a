//! What a path stands for.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub enum Target {
    /// A device, a pipe or an open descriptor, which is written through.
    Stream(File),
    /// A regular file, or the place for one: an absolute path without symbolic links.
    Regular(PathBuf),
}

impl Target {
    pub fn find(path: &Path) -> io::Result<Self> {
        let mut path = path.to_owned();
        for _ in 0..=MAX_LINKS {
            let folder = folder_of(&path)?;
            path = folder.join(path.file_name().unwrap_or_default());
            if lists_descriptors(&folder) {
                return open_descriptor(&path, &folder).map(Self::Stream);
            }
            match fs::symlink_metadata(&path) {
                Ok(found) if found.is_symlink() => path = folder.join(fs::read_link(&path)?),
                Ok(found) if found.is_dir() => return Err(is_a_directory()),
                Ok(found) if !found.is_file() => {
                    return File::options().write(true).open(path).map(Self::Stream);
                }
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => return Ok(Self::Regular(path)),
            }
        }
        Err(rustix::io::Errno::LOOP.into())
    }
}

fn is_a_directory() -> io::Error {
    io::Error::other("it names a directory; name a file")
}

fn folder_of(path: &Path) -> io::Result<PathBuf> {
    // `Path` would drop a trailing slash or dot, and with it the user's meaning.
    let last = path.as_os_str().as_bytes().rsplit(|&byte| byte == b'/').next();
    if matches!(last, Some(b"" | b"." | b"..")) {
        return Err(is_a_directory());
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    fs::canonicalize(folder.unwrap_or(Path::new("."))).map_err(|error| match error.kind() {
        ErrorKind::NotFound => io::Error::other("its folder does not exist; create that first"),
        _ => error,
    })
}

/// Whether this is where `/dev/stdout` and its like lead. A link there stands for an open file,
/// which has to be written even if it has a name that could be replaced.
fn lists_descriptors(folder: &Path) -> bool {
    folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
}

fn open_descriptor(path: &Path, folder: &Path) -> io::Result<File> {
    let is_ours = fs::canonicalize("/dev/fd").is_ok_and(|ours| ours == folder);
    // A duplicate shares its offset with whoever writes next, and works for a socket too.
    match path.file_name().and_then(|name| name.to_str()) {
        Some("1") if is_ours => super::stdout_file(),
        Some("2") if is_ours => Ok(io::stderr().as_fd().try_clone_to_owned()?.into()),
        _ => File::options().append(true).open(path),
    }
}
