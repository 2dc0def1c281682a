//! Finding out what a path that is to be written stands for.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::access::open_device;
use super::descriptor;
use crate::system::fs::Target;

/// The most symbolic links to follow, which is as many as Linux does.
const MAX_LINKS: usize = 40;

const STICKY: u32 = 0o1000;
const WRITABLE_BY_OWNER: u32 = 0o200;
const WRITABLE_BY_ALL: u32 = 0o002;

impl Target {
    /// Symbolic links are followed here, one by one, since a rename needs the name at their end. So
    /// the kernel's protections against other users' links and files have to be applied here too.
    pub fn find(path: &Path) -> io::Result<Self> {
        let mut path = path.to_owned();
        for _ in 0..=MAX_LINKS {
            let folder = folder_of(&path)?;
            path = folder.join(path.file_name().unwrap_or_default());
            if lists_descriptors(&folder) {
                return open_descriptor(&path, &folder).map(Self::Descriptor);
            }
            let found = match fs::symlink_metadata(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    return Ok(Self::Regular(path));
                }
                found => found?,
            };
            let folder_found = fs::metadata(&folder)?;
            if found.is_symlink() {
                path = folder.join(follow(&path, &found, &folder_found)?);
            } else if found.is_dir() {
                return Err(is_a_directory());
            } else if found.is_file() {
                if is_planted(&found, &folder_found) {
                    // The kernel then applies `fs.protected_regular`, which a rename would evade.
                    open_device(&path)?;
                }
                return Ok(Self::Regular(path));
            } else {
                return Ok(Self::Device(path));
            }
        }
        Err(rustix::io::Errno::LOOP.into())
    }
}

/// Whether a stranger has put `entry` into a shared folder such as `/tmp`.
fn is_planted(entry: &Metadata, folder: &Metadata) -> bool {
    let trusted = [rustix::process::geteuid().as_raw(), folder.uid()];
    folder.mode() & STICKY != 0 && !trusted.contains(&entry.uid())
}

/// Reads the symbolic link at `path`, unless it may not be followed.
///
/// This keeps the rule of `fs.protected_symlinks` in proc(5), on every system. To ask the kernel
/// alone would leave a moment in which the link's owner could change it.
fn follow(path: &Path, link: &Metadata, folder: &Metadata) -> io::Result<PathBuf> {
    if is_planted(link, folder) && folder.mode() & WRITABLE_BY_ALL != 0 {
        return Err(io::Error::other(
            "it leads through another user's link in a sticky folder; name the file itself",
        ));
    }
    // The kernel may have further rules: a `nosymfollow` mount, or a security module's.
    match fs::metadata(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
        _ => fs::read_link(path),
    }
}

fn is_a_directory() -> io::Error {
    io::Error::other("it names a directory; name a file")
}

/// The canonical path of the folder that holds `path`.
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

/// Opens the entry `path` of a `folder` that lists descriptors.
fn open_descriptor(path: &Path, folder: &Path) -> io::Result<File> {
    let is_ours = folder == Path::new("/dev/fd")
        || fs::canonicalize("/proc/self").is_ok_and(|ours| folder.starts_with(ours));
    if is_ours {
        let number = path.file_name().and_then(|name| name.to_str()?.parse().ok());
        return descriptor::duplicate_for_writing(number.ok_or(rustix::io::Errno::NOENT)?);
    }
    // Another process's file can only be opened anew. The link's mode says how that process has it
    // open.
    if fs::symlink_metadata(path)?.mode() & WRITABLE_BY_OWNER == 0 {
        return Err(descriptor::read_only());
    }
    File::options().append(true).open(path)
}
