//! A set of `.ycd` blocks in the making: written beside its place, then renamed into it.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rustix::fs::{CWD, RenameFlags};
use tempfile::TempDir;

use crate::cli::output::Output;
use crate::cli::{exit, text};
use crate::system::signals::RemovedOnSignal;
use crate::system::{durable, replace};

pub struct Folder {
    /// Absolute, and without symbolic links.
    path: PathBuf,
    name: String,
    /// Made with the first block, so that SIGKILL during the computation leaves nothing behind.
    draft: Option<TempDir>,
    /// Dropped after the draft is gone.
    guards: Vec<RemovedOnSignal>,
}

impl Folder {
    /// Fails now if writing would.
    pub fn new(typed: &Path) -> Result<Self> {
        let path = resolve(typed).with_context(|| cannot_write(typed))?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let folder = Self { path, name, draft: None, guards: Vec::new() };
        folder.check_replaceable().with_context(|| cannot_write(typed))?;
        folder.new_draft().with_context(|| cannot_write(typed))?;
        Ok(folder)
    }

    /// Only an earlier set of the same name gives way, as an earlier file does to `-o`.
    fn check_replaceable(&self) -> Result<()> {
        let entries = match fs::read_dir(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            Err(error) if error.kind() == ErrorKind::NotADirectory => {
                return Err(exit::usage("it is a file, and --block-size makes a folder"));
            }
            entries => entries?,
        };
        for entry in entries {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            let id = name.strip_suffix(".ycd").and_then(|it| it.rsplit(' ').next()?.parse().ok());
            if id.is_none_or(|id| name != self.block_name(id)) || entry.file_type()?.is_dir() {
                return Err(exit::usage(format!(
                    "it holds {name}, which is no block of this set; name a new folder"
                )));
            }
        }
        rustix::fs::access(&self.path, rustix::fs::Access::WRITE_OK).map_err(io::Error::from)?;
        Ok(replace::check(&self.path, self.parent())?)
    }

    pub fn expect(&self, bytes: u64) -> Result<()> {
        let disk = rustix::fs::statvfs(self.parent()).ok().filter(|disk| disk.f_blocks > 0);
        match disk.map(|disk| disk.f_bfree.saturating_mul(disk.f_frsize)) {
            Some(free) if free < bytes => {
                let (needed, free) = (text::bytes(bytes), text::bytes(free));
                let failure = cannot_write(&self.path);
                bail!("{failure}: it needs {needed}, but its disk has room for only {free}")
            }
            _ => Ok(()),
        }
    }

    pub fn would_replace(&self, other: &Path) -> bool {
        resolve(other).is_ok_and(|other| other.starts_with(&self.path))
    }

    pub fn open_block(&mut self, id: u64) -> Result<Output> {
        let draft = match self.draft.take() {
            Some(draft) => draft,
            None => {
                let (draft, guard) = self.new_draft().with_context(|| cannot_write(&self.path))?;
                self.guards.push(guard);
                draft
            }
        };
        let path = draft.path().join(self.block_name(id));
        self.draft = Some(draft);
        self.guards.push(RemovedOnSignal::new(&path)?);
        Output::open(&path)
    }

    pub fn publish(self) -> Result<()> {
        let draft = self.draft.as_ref().expect("a set has a block").path();
        let replace = || {
            self.check_replaceable()?;
            if let Ok(earlier) = fs::metadata(&self.path) {
                let _ = fs::set_permissions(draft, earlier.permissions());
            }
            // An earlier set ends up in a temporary folder, and goes with it.
            if fs::rename(draft, &self.path).is_err()
                && rustix::fs::renameat_with(CWD, draft, CWD, &self.path, RenameFlags::EXCHANGE)
                    .is_err()
            {
                let (aside, _guard) = self.new_draft()?;
                fs::rename(&self.path, &aside)?;
                fs::rename(draft, &self.path)
                    .inspect_err(|_| _ = fs::rename(&aside, &self.path))?;
            }
            anyhow::Ok(())
        };
        replace().with_context(|| cannot_write(&self.path))?;
        // This makes the rename last; not every file system can, and the set is whole anyway.
        let _ = durable::sync_folder(self.parent());
        Ok(())
    }

    fn new_draft(&self) -> io::Result<(TempDir, RemovedOnSignal)> {
        let draft = tempfile::Builder::new().prefix(".pidigits-").tempdir_in(self.parent())?;
        let guard = RemovedOnSignal::new(draft.path())?;
        Ok((draft, guard))
    }

    fn block_name(&self, id: u64) -> String {
        format!("{} - {id}.ycd", self.name)
    }

    fn parent(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

/// Like `fs::canonicalize`, but the last part need not exist.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    match (fs::metadata(&path), path.parent(), path.file_name()) {
        (Err(error), Some(parent), Some(name)) if error.kind() == ErrorKind::NotFound => {
            let missing = |_| io::Error::other("its folder does not exist; create that first");
            Ok(fs::canonicalize(parent).map_err(missing)?.join(name))
        }
        (found, ..) => found.and_then(|_| fs::canonicalize(&path)),
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write to {}", text::path(path))
}
