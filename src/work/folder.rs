//! Saving, loading and removing the pieces of one job.
//!
//! A piece is written as a draft, synced and renamed, and the folder is synced, before anything
//! that it replaces is removed. So whenever the power fails, a whole checkpoint stands.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::disk::{Disk, Lock};
use super::name::LOCK;
use super::opening::{self, Survey};
use super::piece::Unreadable;
use super::{Checked, Key, Notice, Origin, Reader, Role, Settings, Writer};
use crate::error::{FolderError, Result};
use crate::store::Device;
use crate::system::lifecycle;

/// The piece that lists the others, so that a missing one can be named. It also marks the folder
/// as the job's before there is any other.
const INDEX: &str = "index";

pub struct Folder {
    disk: Box<dyn Disk>,
    pub(super) settings: Settings,
    device: Arc<Device>,
    /// Whether it held any piece when it was opened.
    inherits: bool,
    state: Mutex<State>,
    _lock: Option<Lock>,
}

struct State {
    keys: BTreeSet<Key>,
    /// Of the files that count as this process's use of the disk.
    sizes: BTreeMap<Key, u64>,
    last_checkpoint: Instant,
    is_resumed: bool,
}

impl Folder {
    /// Refuses a folder that holds another job or a newer format, or that is in use.
    pub fn open(disk: impl Disk + 'static, settings: Settings) -> Result<Self> {
        let role = settings.role;
        let lock =
            (role != Role::Onlooker).then(|| opening::claim(&disk, &settings)).transpose()?;
        let Survey { pieces, drafts } = Survey::of(&disk, &settings.job)?;
        let keys: BTreeSet<_> = pieces.iter().filter(|key| !key.is(INDEX)).cloned().collect();
        let sizes = BTreeMap::new();
        let folder = Self {
            device: Arc::new(Device::new(disk.path().to_owned())),
            disk: Box::new(disk),
            settings,
            inherits: !keys.is_empty(),
            state: Mutex::new(State {
                keys,
                sizes,
                last_checkpoint: Instant::now(),
                is_resumed: false,
            }),
            _lock: lock,
        };
        if let Role::Part(_) = role {
            // A draft may be another part's, and a thousand parts should not each ask every size.
            if pieces.is_empty() {
                folder.write_index()?;
            }
            return Ok(folder);
        }
        for key in &pieces {
            match folder.disk.size(&folder.name(key)) {
                Err(error) if is_gone(&error) => {}
                size => folder.count(key, size.map_err(folder.failure("read", key))?),
            }
        }
        if role == Role::Whole {
            drafts.iter().try_for_each(|draft| folder.remove_file(draft))?;
            if pieces.iter().any(|key| key.is(INDEX)) {
                folder.name_the_missing()?;
            }
            folder.write_index()?;
        }
        Ok(folder)
    }

    pub fn location(&self) -> &Path {
        self.disk.path()
    }

    pub fn role(&self) -> Role {
        self.settings.role
    }

    /// Whether work must be checked before it is stored.
    pub fn verifies(&self) -> bool {
        self.settings.verify
    }

    /// For scratch files. Its traffic includes the pieces'.
    pub fn device(&self) -> &Arc<Device> {
        &self.device
    }

    /// The size of the job's pieces.
    pub fn stored_bytes(&self) -> u64 {
        self.state().sizes.values().sum()
    }

    /// Every piece, in order. Any of them may yet prove damaged.
    pub fn keys(&self) -> Vec<Key> {
        self.state().keys.iter().cloned().collect()
    }

    /// Takes note of what other parts have saved and removed since.
    pub fn refresh(&self) -> Result<()> {
        let pieces = Survey::of(&*self.disk, &self.settings.job)?.pieces;
        self.state().keys = pieces.into_iter().filter(|key| !key.is(INDEX)).collect();
        Ok(())
    }

    /// Whether it is time for a checkpoint.
    pub fn is_due(&self) -> bool {
        self.is_due_within(Duration::ZERO)
    }

    pub fn is_due_within(&self, time: Duration) -> bool {
        self.state().last_checkpoint.elapsed().saturating_add(time) >= self.settings.interval
    }

    pub fn notify(&self, notice: Notice) {
        (self.settings.notify)(notice);
    }

    /// Says where the work is taken up, unless that is said already, or this process began it.
    pub fn resume_from(&self, from: String) {
        if self.inherits && !std::mem::replace(&mut self.state().is_resumed, true) {
            self.notify(Notice::Resumed { from });
        }
    }

    pub fn is_resumed(&self) -> bool {
        self.state().is_resumed
    }

    /// Stores a piece, and then removes those that it `replaces`. If `write` fails, as it should
    /// when a check does, the folder stays as it was.
    pub fn save(
        &self,
        key: &Key,
        checked: Checked,
        replaces: impl Fn(&Key) -> bool,
        write: impl FnOnce(&mut Writer) -> Result<()>,
    ) -> Result<()> {
        self.write(key, checked, write)?;
        self.state().keys.insert(key.clone());
        self.discard(|other| other != key && replaces(other))?;
        self.state().last_checkpoint = Instant::now();
        Ok(())
    }

    /// What `read` makes of all of a piece's fields. A piece that is damaged or missing, or that
    /// `read` finds no sense in, is named and forgotten, and gives `None`.
    pub fn load<T>(
        &self,
        key: &Key,
        read: impl FnOnce(&mut Reader) -> Option<T>,
    ) -> Result<Option<(T, Origin)>> {
        self.read(key, |reader| read(reader).inspect(|_| reader.expect_end()))
    }

    /// As `load`, for the head alone.
    pub fn origin(&self, key: &Key) -> Result<Option<Origin>> {
        Ok(self.read(key, |_| Some(()))?.map(|((), origin)| origin))
    }

    /// Names and removes a piece that has failed a check.
    pub fn condemn(&self, key: &Key, origin: Origin) -> Result<()> {
        self.notify(Notice::Faulty { file: self.path(key), origin });
        self.discard(|other| other == key)
    }

    pub fn discard(&self, is_unwanted: impl Fn(&Key) -> bool) -> Result<()> {
        let unwanted: Vec<_> = self.keys().into_iter().filter(is_unwanted).collect();
        unwanted.iter().for_each(|key| _ = self.state().keys.remove(key));
        if self.role() == Role::Whole {
            self.write_index()?;
        }
        unwanted.iter().try_for_each(|key| self.remove(key))
    }

    /// Removes all the job's files, once its result is safe. A part leaves them for the join.
    pub fn finish(self) -> Result<()> {
        self.clear()
    }

    fn clear(&self) -> Result<()> {
        if self.role() != Role::Whole {
            return Ok(());
        }
        // The index goes first, so that an interruption leaves no piece to be called missing.
        self.remove(&Key::new(INDEX, []))?;
        self.sync()?;
        self.keys().iter().try_for_each(|key| self.remove(key))?;
        // We never write to it, so one that holds anything is somebody's.
        if self.disk.size(LOCK).is_ok_and(|size| size == 0) {
            self.remove_file(LOCK)?;
        }
        self.sync()
    }

    /// As this process's pieces record it.
    pub(super) fn own_origin(&self, checked: Checked) -> Origin {
        let part = if let Role::Part(part) = self.role() { Some(part) } else { None };
        Origin { host: lifecycle::host_name(), part, checked }
    }

    fn write(
        &self,
        key: &Key,
        checked: Checked,
        write: impl FnOnce(&mut Writer) -> Result<()>,
    ) -> Result<()> {
        assert!(self.role() != Role::Onlooker);
        let name = self.name(key);
        let draft = self.settings.job.draft(key, RandomState::new().hash_one(&name));
        let sink = self.disk.create(&draft).map_err(self.failure("write", key))?;
        let _draft = Draft { disk: &*self.disk, name: &draft };
        let mut writer = Writer::new(Some(sink));
        self.own_origin(checked).write(&name, &mut writer);
        writer.end_head();
        // A failing disk must not be taken for a failed check.
        let verdict = write(&mut writer);
        let size = writer.finish().map_err(self.failure("write", key))?;
        self.device.count_written(size as usize);
        verdict?;
        self.disk.rename(&draft, &name).map_err(self.failure("write", key))?;
        self.count(key, size);
        self.sync()
    }

    fn read<T>(
        &self,
        key: &Key,
        read: impl FnOnce(&mut Reader) -> Option<T>,
    ) -> Result<Option<(T, Origin)>> {
        let name = self.name(key);
        let outcome = self.disk.open(&name).map_err(Unreadable::Disk).and_then(|(source, size)| {
            let mut reader = Reader::new(source, size);
            let piece =
                Origin::read(&name, &mut reader).and_then(|it| Some((read(&mut reader)?, it)));
            self.device.count_read((size - reader.unread()) as usize);
            reader.into_failure().map_or(piece.ok_or(Unreadable::Damaged), Err)
        });
        match outcome {
            Ok(piece) => return Ok(Some(piece)),
            Err(Unreadable::Disk(error)) if !is_gone(&error) => {
                return Err(self.failure("read", key)(error));
            }
            // Another copy of this part has replaced it.
            Err(Unreadable::Disk(_)) if self.role() != Role::Whole => {}
            Err(Unreadable::Disk(_)) => self.notify(Notice::Missing { file: self.path(key) }),
            Err(Unreadable::Damaged) => self.notify(Notice::Damaged { file: self.path(key) }),
        }
        self.discard(|other| other == key).map(|()| None)
    }

    fn write_index(&self) -> Result<()> {
        let lines: String = self.keys().iter().map(|key| format!("{key}\n")).collect();
        self.write(&Key::new(INDEX, []), Checked::No, |writer| {
            writer.text(&lines);
            Ok(())
        })
    }

    fn name_the_missing(&self) -> Result<()> {
        let (lines, _) = self.load(&Key::new(INDEX, []), Reader::text)?.unzip();
        for key in lines.unwrap_or_default().lines().filter_map(Key::parse) {
            if !self.state().keys.contains(&key) {
                self.notify(Notice::Missing { file: self.path(&key) });
            }
        }
        Ok(())
    }

    fn count(&self, key: &Key, size: u64) {
        self.device.hold(size);
        self.device.release(self.state().sizes.insert(key.clone(), size).unwrap_or(0));
    }

    fn remove(&self, key: &Key) -> Result<()> {
        self.device.release(self.state().sizes.remove(key).unwrap_or(0));
        self.remove_file(&self.name(key))
    }

    fn remove_file(&self, name: &str) -> Result<()> {
        if self.role() == Role::Onlooker {
            return Ok(());
        }
        let removed = self.disk.remove(name);
        (removed.or_else(|error| if is_gone(&error) { Ok(()) } else { Err(error) }))
            .map_err(FolderError::disk("remove", self.disk.path().join(name)))
    }

    fn sync(&self) -> Result<()> {
        self.disk.sync().map_err(FolderError::disk("write to", self.disk.path().to_owned()))
    }

    fn failure(
        &self,
        action: &'static str,
        key: &Key,
    ) -> impl FnOnce(io::Error) -> crate::Error + use<> {
        FolderError::disk(action, self.path(key))
    }

    fn name(&self, key: &Key) -> String {
        self.settings.job.file(key)
    }

    fn path(&self, key: &Key) -> PathBuf {
        self.disk.path().join(self.name(key))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A run that ends before its first checkpoint does not keep the folder from other jobs.
impl Drop for Folder {
    fn drop(&mut self) {
        let has_only_its_index = self.keys().is_empty() && self.stored_bytes() > 0;
        if has_only_its_index {
            _ = self.clear();
        }
    }
}

/// Removes a draft that never got its name, however its writing ends.
struct Draft<'a> {
    disk: &'a dyn Disk,
    name: &'a str,
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        _ = self.disk.remove(self.name);
    }
}

/// NFS calls a file stale that was removed while it was open.
fn is_gone(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::StaleNetworkFileHandle)
}
