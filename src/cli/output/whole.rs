//! A file or a set of blocks that appears whole or not at all: written as a draft, then renamed.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::draft::Draft;
use super::set;
use crate::system;

/// Whether an output is opened to be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    Write,
    /// Only to see whether it could be, as in a dry run. Nothing is changed.
    Rehearse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    File,
    /// A folder of `.ycd` blocks.
    Set,
}

pub struct Whole {
    /// Absolute, and without symbolic links.
    pub path: PathBuf,
    pub shape: Shape,
    /// What the drafts of dead runs take beside it, if they were only looked at.
    pub reclaimable_bytes: u64,
    /// The draft itself, or its latest block. It is closed before the draft is removed.
    file: Option<File>,
    /// Made only when there is something to write, so that even SIGKILL during the long
    /// computation leaves nothing behind.
    draft: Option<Draft>,
}

impl Whole {
    /// Fails now if writing would. Removes the drafts that killed runs have left beside `path`.
    pub fn new(path: PathBuf, shape: Shape, intent: Intent) -> Result<Self> {
        match shape {
            // A rename would replace a read-only file all the same.
            Shape::File => system::fs::check_not_read_only(&path)?,
            Shape::Set => set::check_replaceable(&path)?,
        }
        let mut whole = Self { path, shape, reclaimable_bytes: 0, file: None, draft: None };
        system::fs::check_replaceable(&whole.path, whole.folder())?;
        for abandoned in Draft::abandoned_beside(&whole.path) {
            if intent == Intent::Rehearse {
                whole.reclaimable_bytes += abandoned.spare();
            }
        }
        // A folder that takes no file, or lets none go, would refuse the draft or its rename.
        Draft::beside(&whole.path)?.remove()?;
        Ok(whole)
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// The file that is being written, if one has been begun.
    pub fn current_file(&self) -> Option<&File> {
        self.file.as_ref()
    }

    /// The file to write to. In a set, a block must have been begun.
    pub fn file(&mut self) -> io::Result<&File> {
        if self.shape == Shape::File && self.file.is_none() {
            let draft = self.draft.insert(Draft::beside(&self.path)?);
            self.file = Some(system::fs::create_replacement(draft.path(), &self.path)?);
        }
        Ok(self.file.as_ref().expect("a block is begun first"))
    }

    pub fn begin_block(&mut self, id: u64) -> io::Result<()> {
        self.close_file()?;
        let draft = match &mut self.draft {
            Some(draft) => draft,
            none => {
                let draft = none.insert(Draft::beside(&self.path)?);
                fs::create_dir(draft.path())?;
                draft
            }
        };
        self.file = Some(File::create_new(draft.member(&set::block_name(&self.path, id))?)?);
        Ok(())
    }

    pub fn would_replace(&self, file: &File) -> bool {
        system::fs::is_same_file(file, &self.path)
    }

    /// The contents are synced first, or a crash could leave the new name on data that never
    /// reached the disk.
    pub fn publish(mut self) -> Result<()> {
        self.file()?;
        self.close_file()?;
        let mut draft = self.draft.take().expect("the file lies in a draft");
        draft.seal();
        let renamed = match self.shape {
            Shape::File => system::fs::rename(draft.path(), &self.path).map_err(Into::into),
            Shape::Set => (system::fs::sync_folder(draft.path()).map_err(Into::into))
                .and_then(|()| set::put_in_place(draft.path(), &self.path)),
        };
        if let Err(error) = renamed {
            return Err(draft.rescue(error));
        }
        Ok(system::fs::sync_folder(self.folder())?)
    }

    fn close_file(&mut self) -> io::Result<()> {
        self.file.take().map_or(Ok(()), |file| system::fs::sync(&file))
    }
}
