//! The folder of a set of `.ycd` blocks, and when it may take the place of another.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::cli::exit;
use crate::system;
use crate::system::fs::{canonicalize, check_folder_writable, exchange, rename};

/// Like `fs::canonicalize`, but the last part need not exist.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    match (fs::metadata(&path), path.parent(), path.file_name()) {
        (Err(error), Some(parent), Some(name)) if error.kind() == ErrorKind::NotFound => {
            let missing = |_| io::Error::other("its folder does not exist; create that first");
            Ok(canonicalize(parent).map_err(missing)?.join(name))
        }
        (found, ..) => found.and_then(|_| canonicalize(&path)),
    }
}

pub fn block_name(set: &Path, id: u64) -> String {
    format!("{} - {id}.ycd", set.file_name().unwrap_or_default().to_string_lossy())
}

/// Only an earlier set of the same name gives way, as an earlier file does to `-o`.
pub fn check_replaceable(set: &Path) -> Result<()> {
    let entries = match fs::read_dir(set) {
        Err(_) if set.exists() && !set.is_dir() => {
            return Err(exit::usage("it is a file, and --block-size makes a folder"));
        }
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        entries => entries?,
    };
    for entry in entries {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let id = name.strip_suffix(".ycd").and_then(|it| it.rsplit(' ').next()?.parse().ok());
        if id.is_none_or(|id| name != block_name(set, id)) || entry.file_type()?.is_dir() {
            return Err(exit::usage(format!(
                "it holds {name}, which is no block of this set; name a new folder"
            )));
        }
        system::fs::check_replaceable(&entry.path(), set)?;
    }
    Ok(check_folder_writable(set)?)
}

/// Gives the folder `draft` the name `set`. An earlier set is removed, or left at `draft`.
pub fn put_in_place(draft: &Path, set: &Path) -> Result<()> {
    check_replaceable(set)?;
    system::fs::inherit_folder_permissions(draft, set);
    match rename(draft, set) {
        Err(_) if set.is_dir() => {}
        renamed => return Ok(renamed?),
    }
    if exchange(draft, set).is_ok() {
        return Ok(());
    }
    let aside = draft.with_extension("earlier");
    rename(set, &aside)?;
    rename(draft, set).inspect_err(|_| _ = rename(&aside, set))?;
    let _ = fs::remove_dir_all(aside);
    Ok(())
}
