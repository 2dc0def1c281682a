//! Writing, reading and removing one piece, and counting the bytes.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::io::ErrorKind::{NotFound, StaleNetworkFileHandle};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::disk::Disk;
use super::opening::Survey;
use super::piece::Unreadable;
use super::{JobName, Key, Origin, Reader, Writer};
use crate::error::{Error, FolderError, Result};
use crate::store::{Device, ScratchFolders};
use crate::system::fs::is_lost_data;

/// The files of one job.
pub struct Files {
    pub disk: Box<dyn Disk>,
    pub device: Arc<Device>,
    job: JobName,
    /// The size in bytes of each piece that counts towards this process's use of the disk.
    sizes: Mutex<BTreeMap<Key, u64>>,
}

/// What came of reading a piece.
pub enum ReadOutcome<T> {
    Piece(T, Origin),
    Damaged,
    Missing,
}

impl Files {
    pub fn new(disk: Box<dyn Disk>, job: JobName, mut scratch: ScratchFolders) -> Self {
        if scratch.paths.is_empty() {
            scratch.paths.push(disk.path().to_owned());
        }
        let device = Arc::new(Device::new(scratch));
        Self { disk, device, job, sizes: Mutex::default() }
    }

    /// Writes a draft, syncs it, renames it and syncs the folder. So whenever the power fails, the
    /// piece is there whole or not at all, and once this returns it is there.
    pub fn write(
        &self,
        key: &Key,
        origin: &Origin,
        write: impl FnOnce(&mut Writer) -> Result<()>,
    ) -> Result<()> {
        let name = self.job.file(key);
        let draft = self.job.draft(key, RandomState::new().hash_one(&name));
        let sink = self.disk.create(&draft).map_err(self.failure("write", key))?;
        let mut draft = DraftGuard { disk: &*self.disk, name: draft, is_renamed: false };
        let mut writer = Writer::new(Some(sink));
        origin.write(&name, &mut writer);
        writer.end_head();
        // The verdict of `write` is held back until any I/O error has been reported, so that a
        // failing disk is not taken for a failed check.
        let verdict = write(&mut writer);
        let size = writer.finish().map_err(self.failure("write", key))?;
        self.device.count_written(size as usize);
        verdict?;
        self.disk.rename(&draft.name, &name).map_err(self.failure("write", key))?;
        draft.is_renamed = true;
        self.count(key, size);
        self.sync()
    }

    /// A read can fail or come back garbled though the file is intact, as after an NFS server has
    /// failed over. So a piece is read four times, from the disk and with growing pauses, before it
    /// is given up.
    pub fn read<T>(
        &self,
        key: &Key,
        patience: Duration,
        mut read: impl FnMut(&mut Reader) -> Option<T>,
    ) -> Result<ReadOutcome<T>> {
        let name = self.job.file(key);
        let mut outcome = self.read_once(&name, &mut read);
        for pause in [Duration::ZERO, patience / 100, patience / 10] {
            match &outcome {
                Ok(_) => break,
                Err(Unreadable::Disk(error)) if is_missing(error) && !pause.is_zero() => break,
                Err(_) => std::thread::sleep(pause),
            }
            self.disk.forget(&name);
            outcome = self.read_once(&name, &mut read);
        }
        outcome.or_else(|unreadable| match unreadable {
            Unreadable::Damaged => Ok(ReadOutcome::Damaged),
            Unreadable::Disk(error) if is_missing(&error) => Ok(ReadOutcome::Missing),
            Unreadable::Disk(error) if is_lost_data(&error) => Ok(ReadOutcome::Damaged),
            Unreadable::Disk(error) => Err(self.failure("read", key)(error)),
        })
    }

    fn read_once<T>(
        &self,
        name: &str,
        read: impl FnOnce(&mut Reader) -> Option<T>,
    ) -> Result<ReadOutcome<T>, Unreadable> {
        let (source, size) = self.disk.open(name).map_err(Unreadable::Disk)?;
        let mut reader = Reader::new(source, size);
        let origin = Origin::read(name, &mut reader);
        let found = origin.and_then(|origin| Some(ReadOutcome::Piece(read(&mut reader)?, origin)));
        self.device.count_read((size - reader.unread()) as usize);
        reader.into_failure().map_or(found.ok_or(Unreadable::Damaged), Err)
    }

    /// Adds a piece from an earlier run to the count of disk space in use. A failure to get its
    /// size is ignored, because reading the piece will report the cause.
    pub fn adopt(&self, key: &Key) {
        if let Ok(size) = self.disk.size(&self.job.file(key)) {
            self.count(key, size);
        }
    }

    pub fn remove(&self, key: &Key) -> Result<()> {
        self.device.release(self.sizes().remove(key).unwrap_or(0));
        self.remove_named(&self.job.file(key))
    }

    pub fn remove_named(&self, name: &str) -> Result<()> {
        match self.disk.remove(name) {
            // NFS reports a stale handle for a file that another host has already removed.
            Err(error) if is_missing(&error) || error.kind() == StaleNetworkFileHandle => Ok(()),
            removed => removed.map_err(FolderError::disk("remove", self.disk.path().join(name))),
        }
    }

    pub fn sync(&self) -> Result<()> {
        self.disk.sync().map_err(FolderError::disk("write to", self.disk.path().to_owned()))
    }

    pub fn path(&self, key: &Key) -> PathBuf {
        self.disk.path().join(self.job.file(key))
    }

    pub fn counted_bytes(&self) -> u64 {
        self.sizes().values().sum()
    }

    /// What all the job's files take now, whichever process made them, drafts included.
    pub fn occupied_bytes(&self) -> Result<u64> {
        let Survey { pieces, drafts } = Survey::of(&*self.disk, &self.job)?;
        let names = pieces.iter().map(|key| self.job.file(key)).chain(drafts);
        Ok(names.filter_map(|name| self.disk.size(&name).ok()).sum())
    }

    fn count(&self, key: &Key, size: u64) {
        self.device.hold(size);
        self.device.release(self.sizes().insert(key.clone(), size).unwrap_or(0));
    }

    fn failure(&self, action: &'static str, key: &Key) -> impl FnOnce(io::Error) -> Error + use<> {
        FolderError::disk(action, self.path(key))
    }

    fn sizes(&self) -> MutexGuard<'_, BTreeMap<Key, u64>> {
        self.sizes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Removes a draft that never got its name, however its writing ends.
struct DraftGuard<'a> {
    disk: &'a dyn Disk,
    name: String,
    is_renamed: bool,
}

impl Drop for DraftGuard<'_> {
    fn drop(&mut self) {
        if !self.is_renamed {
            _ = self.disk.remove(&self.name);
        }
    }
}

fn is_missing(error: &io::Error) -> bool {
    error.kind() == NotFound
}
