//! The folders that `--scratch-dir` names.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::cli::{exit, text};
use crate::system::fs::{
    SCRATCH_PREFIX, allow_many_open_files, canonicalize, check_folder_writable,
};

/// Each number on disk has an open file in every folder, and every folder has threads of its own.
const MOST_FOLDERS: usize = 64;

/// Refuses folders that are missing, cannot be written to, or are named twice.
///
/// A missing one is not created. It is likely to be a disk that is not mounted, and its files would
/// then fill the disk beneath. Only the `work_folder` may be missing, which is about to be made.
pub fn check(folders: &[PathBuf], work_folder: &Path) -> Result<()> {
    if folders.len() > MOST_FOLDERS {
        return Err(exit::usage(format!(
            "--scratch-dir may be given at most {MOST_FOLDERS} times"
        )));
    }
    let mut seen = Vec::new();
    for folder in folders {
        let name = text::path(folder);
        let real = match folder == work_folder && !folder.exists() {
            true => folder.clone(),
            false => {
                usable(folder).with_context(|| format!("cannot keep scratch files in {name}"))?
            }
        };
        if seen.contains(&real) {
            return Err(exit::usage(format!("--scratch-dir names the folder {name} twice")));
        }
        seen.push(real);
    }
    if folders.len() > 1 {
        allow_many_open_files();
    }
    Ok(())
}

/// The folder's path without symbolic links.
fn usable(folder: &Path) -> io::Result<PathBuf> {
    if !fs::metadata(folder)?.is_dir() {
        return Err(ErrorKind::NotADirectory.into());
    }
    check_folder_writable(folder)?;
    canonicalize(folder)
}

/// Removes the scratch files that a power cut has left on Windows. Other jobs may share the
/// folders, but Windows refuses to remove a file that one of them has open.
pub fn remove_leftovers(folders: &[PathBuf]) {
    for entry in folders.iter().flat_map(fs::read_dir).flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(SCRATCH_PREFIX) {
            _ = fs::remove_file(entry.path());
        }
    }
}
