//! Writing, reading and removing one piece, and counting the bytes.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::disk::Disk;
use super::piece::Unreadable;
use super::{JobName, Key, Origin, Reader, Writer};
use crate::error::{Error, FolderError, Result};
use crate::store::Device;

/// The files of one job.
pub struct Files {
    pub disk: Box<dyn Disk>,
    pub device: Arc<Device>,
    job: JobName,
    /// Of the pieces that count as this process's use of the disk.
    sizes: Mutex<BTreeMap<Key, u64>>,
}

/// What came of reading a piece.
pub enum Found<T> {
    Piece(T, Origin),
    Damaged,
    Missing,
}

impl Files {
    pub fn new(disk: Box<dyn Disk>, job: JobName) -> Self {
        let device = Arc::new(Device::new(disk.path().to_owned()));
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
        let mut draft = Draft { disk: &*self.disk, name: draft, is_renamed: false };
        let mut writer = Writer::new(Some(sink));
        origin.write(&name, &mut writer);
        writer.end_head();
        // A failing disk must not be taken for a failed check.
        let verdict = write(&mut writer);
        let size = writer.finish().map_err(self.failure("write", key))?;
        self.device.count_written(size as usize);
        verdict?;
        self.disk.rename(&draft.name, &name).map_err(self.failure("write", key))?;
        draft.is_renamed = true;
        self.count(key, size);
        self.sync()
    }

    pub fn read<T>(
        &self,
        key: &Key,
        read: impl FnOnce(&mut Reader) -> Option<T>,
    ) -> Result<Found<T>> {
        let name = self.job.file(key);
        let outcome = self.disk.open(&name).map_err(Unreadable::Disk).and_then(|(source, size)| {
            let mut reader = Reader::new(source, size);
            let origin = Origin::read(&name, &mut reader);
            let found = origin.and_then(|origin| Some(Found::Piece(read(&mut reader)?, origin)));
            self.device.count_read((size - reader.unread()) as usize);
            reader.into_failure().map_or(found.ok_or(Unreadable::Damaged), Err)
        });
        outcome.or_else(|unreadable| match unreadable {
            Unreadable::Damaged => Ok(Found::Damaged),
            Unreadable::Disk(error) if is_gone(&error) => Ok(Found::Missing),
            Unreadable::Disk(error) => Err(self.failure("read", key)(error)),
        })
    }

    /// Counts a piece that was there already.
    pub fn adopt(&self, key: &Key) -> Result<()> {
        match self.disk.size(&self.job.file(key)) {
            Err(error) if is_gone(&error) => {}
            size => self.count(key, size.map_err(self.failure("read", key))?),
        }
        Ok(())
    }

    pub fn remove(&self, key: &Key) -> Result<()> {
        self.device.release(self.sizes().remove(key).unwrap_or(0));
        self.remove_named(&self.job.file(key))
    }

    pub fn remove_named(&self, name: &str) -> Result<()> {
        match self.disk.remove(name) {
            Err(error) if is_gone(&error) => Ok(()),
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
struct Draft<'a> {
    disk: &'a dyn Disk,
    name: String,
    is_renamed: bool,
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        if !self.is_renamed {
            _ = self.disk.remove(&self.name);
        }
    }
}

/// NFS calls a file stale that was removed while it was open.
fn is_gone(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::StaleNetworkFileHandle)
}
