//! The pieces of one job: which there are, and when one takes the place of others.
//!
//! A piece is safe on the disk before anything that it replaces is removed. That holds even for a
//! piece that cannot be read, since the fault may lie with the network or this machine: it is only
//! set aside until its work has been done again.

use std::collections::BTreeSet;
use std::io::ErrorKind::{QuotaExceeded, StorageFull};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::disk::{Disk, Lock};
use super::files::{Files, ReadOutcome};
use super::name::LOCK;
use super::opening::{self, Survey};
use super::{Checked, Key, Notice, Origin, Part, Reader, Role, Settings, Writer};
use crate::error::{Error, FolderError, Result};
use crate::mul;
use crate::store::Device;
use crate::system::backend::Backend;
use crate::system::{process, threads};

/// The piece that lists the others, so that a missing one can be named. It also marks the folder
/// as the job's before there is any other.
const INDEX: &str = "index";

pub struct Folder {
    files: Files,
    settings: Settings,
    /// Whether the folder held any piece when it was opened.
    inherits: bool,
    state: Mutex<FolderState>,
    _lock: Option<Lock>,
}

struct FolderState {
    /// The keys of the usable pieces. The index is not among them.
    keys: BTreeSet<Key>,
    /// Pieces that could not be read. They are not among `keys`, but still on the disk.
    set_aside: BTreeSet<Key>,
    /// The pieces that this process has saved.
    own: BTreeSet<Key>,
    last_checkpoint: Instant,
    is_resumed: bool,
    is_redoing: bool,
}

impl Folder {
    /// Refuses a folder that holds another job or a newer format, or that is in use.
    pub fn open(disk: impl Disk + 'static, settings: Settings) -> Result<Self> {
        let role = settings.role;
        let lock =
            (role != Role::ReadOnly).then(|| opening::claim(&disk, &settings)).transpose()?;
        let Survey { pieces, drafts } = Survey::of(&disk, &settings.job)?;
        let keys: BTreeSet<_> = pieces.iter().filter(|key| !key.is(INDEX)).cloned().collect();
        let folder = Self {
            files: Files::new(Box::new(disk), settings.job.clone(), settings.scratch.clone()),
            settings,
            inherits: !keys.is_empty(),
            state: Mutex::new(FolderState {
                keys,
                set_aside: BTreeSet::new(),
                own: BTreeSet::new(),
                last_checkpoint: Instant::now(),
                is_resumed: false,
                is_redoing: false,
            }),
            _lock: lock,
        };
        if let Role::Part(_) = role {
            // A part does no tidying: a draft may be one that another part is still writing, and
            // only the join keeps the index up to date.
            return Ok(folder);
        }
        pieces.iter().for_each(|key| folder.files.adopt(key));
        if role == Role::Whole {
            drafts.iter().try_for_each(|draft| folder.files.remove_named(draft))?;
            if pieces.iter().any(|key| key.is(INDEX)) {
                folder.name_the_missing()?;
            }
            folder.write_index()?;
        }
        Ok(folder)
    }

    /// Keeps other jobs out of a folder that is still empty. A part calls this once it is sure to
    /// start, since it cannot take the mark back while other parts may rely on it.
    pub fn mark_as_taken(&self) -> Result<()> {
        if self.inherits { Ok(()) } else { self.write_index() }
    }

    pub fn location(&self) -> &Path {
        self.files.disk.path()
    }

    pub fn role(&self) -> Role {
        self.settings.role
    }

    /// Whether work must be checked before it is stored.
    pub fn verifies(&self) -> bool {
        self.settings.verify
    }

    /// The device on which scratch files are made. Its byte counts include the pieces' traffic.
    pub fn device(&self) -> &Arc<Device> {
        &self.files.device
    }

    /// The bytes that all the job's files take now. It asks the file system for the size of each.
    pub fn occupied_bytes(&self) -> Result<u64> {
        self.files.occupied_bytes()
    }

    /// Every piece, in order. Any of them may yet prove damaged.
    pub fn keys(&self) -> Vec<Key> {
        self.state().keys.iter().cloned().collect()
    }

    pub fn holds(&self, key: &Key) -> bool {
        self.state().keys.contains(key)
    }

    /// Takes note of what other parts have saved and removed since.
    pub fn refresh(&self) -> Result<()> {
        let pieces = Survey::of(&*self.files.disk, &self.settings.job)?.pieces;
        let state = &mut *self.state();
        let is_of_use = |key: &Key| !key.is(INDEX) && !state.set_aside.contains(key);
        state.keys = pieces.into_iter().filter(is_of_use).collect();
        Ok(())
    }

    /// The least time between checkpoints.
    pub fn interval(&self) -> Duration {
        self.settings.interval
    }

    /// Whether it is time for a checkpoint.
    pub fn is_due(&self) -> bool {
        self.is_due_within(Duration::ZERO)
    }

    pub fn is_due_within(&self, time: Duration) -> bool {
        self.state().last_checkpoint.elapsed().saturating_add(time) >= self.settings.interval
    }

    /// Whether a checkpoint may fall due during some work of the caller's team that takes one
    /// thread so many nominal `seconds`. If so, the inputs of that work should be saved first,
    /// since its own checkpoints are useless without them.
    pub fn is_due_during(&self, seconds: f64, backend: Backend) -> bool {
        /// Work is allowed this many times its forecast.
        const MARGIN: f64 = 2.0;
        let time =
            || MARGIN * seconds * mul::pace(backend) / threads::speed_up(threads::team_size());
        self.is_due() || seconds > 0.0 && self.is_due_within(Duration::from_secs_f64(time()))
    }

    pub fn notify(&self, notice: Notice) {
        (self.settings.notify)(notice);
    }

    /// Tells the user from where the work resumes. It does so only once, and not at all if the
    /// folder had no pieces when it was opened.
    pub fn resume_from(&self, from: String) {
        if self.inherits && !std::mem::replace(&mut self.state().is_resumed, true) {
            self.notify(Notice::Resumed { from });
        }
    }

    pub fn is_resumed(&self) -> bool {
        self.state().is_resumed
    }

    /// Whether a check of the whole job has failed in this process.
    pub fn is_redoing(&self) -> bool {
        self.state().is_redoing
    }

    pub(super) fn begin_redoing(&self) {
        self.state().is_redoing = true;
    }

    /// Stores a piece, and then removes those that it `replaces`, which must hold no work that it
    /// lacks. If `write` fails, as it should when a check does, the folder stays as it was.
    ///
    /// A part replaces only the pieces that this process saved. Others stay, so that a wrong one
    /// can still be traced to the host that made it.
    pub fn save(
        &self,
        key: &Key,
        checked: Checked,
        replaces: impl Fn(&Key) -> bool,
        mut write: impl FnMut(&mut Writer) -> Result<()>,
    ) -> Result<()> {
        assert!(self.role() != Role::ReadOnly);
        let origin = self.own_origin(checked);
        let mut written = self.files.write(key, &origin, &mut write);
        // If the disk is full, remove the unreadable pieces and try again. Otherwise such a piece
        // could keep its own replacement off the disk for ever.
        if written.as_ref().is_err_and(is_full_disk) && !self.state().set_aside.is_empty() {
            self.remove_unreadable(|_| true)?;
            written = self.files.write(key, &origin, &mut write);
        }
        written?;
        self.state().keys.insert(key.clone());
        self.state().set_aside.remove(key);
        let is_removable = |old: &Key| self.role() == Role::Whole || self.state().own.contains(old);
        self.discard(|old| old != key && replaces(old) && is_removable(old))?;
        self.remove_unreadable(|old| replaces(old) && is_removable(old))?;
        self.state().own.insert(key.clone());
        self.state().last_checkpoint = Instant::now();
        Ok(())
    }

    /// Loads a piece by parsing its fields with `read`, which must consume them all and may be
    /// called more than once. If the piece is damaged or missing, or `read` rejects it, this tells
    /// the user, sets the piece aside and returns `None`.
    pub fn load<T>(
        &self,
        key: &Key,
        mut read: impl FnMut(&mut Reader) -> Option<T>,
    ) -> Result<Option<(T, Origin)>> {
        self.read(key, |reader| read(reader).inspect(|_| reader.expect_end()))
    }

    /// Removes the pieces that were set aside, if other pieces now hold their work.
    pub fn remove_unreadable(&self, is_replaced: impl Fn(&Key) -> bool) -> Result<()> {
        let set_aside = self.state().set_aside.clone();
        for key in set_aside.iter().filter(|key| is_replaced(key)) {
            self.files.remove(key)?;
            self.state().set_aside.remove(key);
        }
        Ok(())
    }

    /// Reads only a piece's header, which says who made it. An unreadable piece is set aside and
    /// gives `None`, as in [`Self::load`].
    pub fn origin(&self, key: &Key) -> Result<Option<Origin>> {
        Ok(self.read(key, |_| Some(()))?.map(|((), origin)| origin))
    }

    /// Into how many parts the job was split, if any of its pieces is a part's.
    pub fn part_count(&self) -> Result<Option<u64>> {
        for key in self.keys() {
            if let Some(part) = self.origin(&key)?.and_then(|origin| origin.part) {
                return Ok(Some(part.count()));
            }
        }
        Ok(None)
    }

    /// Tells the user which parts of a split job have left work for the join.
    pub fn name_missing_parts(&self, is_lacking: impl Fn(Part) -> bool) -> Result<()> {
        let all = self.part_count()?.into_iter().flat_map(Part::all);
        let parts: Vec<_> = all.filter(|&part| is_lacking(part)).collect();
        if !parts.is_empty() {
            self.notify(Notice::MissingParts { parts });
        }
        Ok(())
    }

    /// Reports a piece that has failed a check to the user, and removes it.
    pub fn remove_faulty(&self, key: &Key, origin: Origin) -> Result<()> {
        self.notify(Notice::Faulty { file: self.files.path(key), origin });
        self.discard(|other| other == key)
    }

    pub fn discard(&self, is_unwanted: impl Fn(&Key) -> bool) -> Result<()> {
        let unwanted: Vec<_> = self.keys().into_iter().filter(is_unwanted).collect();
        for key in &unwanted {
            self.state().keys.remove(key);
            self.state().own.remove(key);
        }
        match self.role() {
            Role::Whole => self.write_index()?,
            Role::Part(_) => {}
            Role::ReadOnly => return Ok(()),
        }
        unwanted.iter().try_for_each(|key| self.files.remove(key))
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
        self.files.remove(&Key::new(INDEX, []))?;
        self.files.sync()?;
        self.keys().iter().try_for_each(|key| self.files.remove(key))?;
        self.remove_unreadable(|_| true)?;
        // This program never writes to the lock file, so a file of that name with contents belongs
        // to someone else and must stay.
        if self.files.disk.size(LOCK).is_ok_and(|size| size == 0) {
            self.files.remove_named(LOCK)?;
        }
        self.files.sync()
    }

    /// The origin that this process records in the pieces that it saves: its host and its part.
    pub(super) fn own_origin(&self, checked: Checked) -> Origin {
        let part = if let Role::Part(part) = self.role() { Some(part) } else { None };
        Origin { host: process::host_name(), part, checked }
    }

    fn read<T>(
        &self,
        key: &Key,
        read: impl FnMut(&mut Reader) -> Option<T>,
    ) -> Result<Option<(T, Origin)>> {
        match self.files.read(key, self.settings.patience, read)? {
            ReadOutcome::Piece(fields, origin) => return Ok(Some((fields, origin))),
            ReadOutcome::Damaged => self.notify(Notice::Damaged { file: self.files.path(key) }),
            // Other processes may be at work in the folder, such as a second copy of this part, and
            // may have replaced the piece. That deserves no notice.
            ReadOutcome::Missing if self.role() != Role::Whole => {}
            ReadOutcome::Missing => self.notify(Notice::Missing { file: self.files.path(key) }),
        }
        let state = &mut *self.state();
        state.set_aside.extend(state.keys.take(key));
        Ok(None)
    }

    fn write_index(&self) -> Result<()> {
        let lines: String = self.keys().iter().map(|key| format!("{key}\n")).collect();
        self.files.write(&Key::new(INDEX, []), &self.own_origin(Checked::No), |writer| {
            writer.text(&lines);
            Ok(())
        })
    }

    fn name_the_missing(&self) -> Result<()> {
        let (lines, _) = self.load(&Key::new(INDEX, []), Reader::text)?.unzip();
        for key in lines.unwrap_or_default().lines().filter_map(Key::parse) {
            if !self.holds(&key) {
                self.notify(Notice::Missing { file: self.files.path(&key) });
            }
        }
        Ok(())
    }

    fn state(&self) -> MutexGuard<'_, FolderState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_full_disk(error: &Error) -> bool {
    matches!(error, Error::Folder(FolderError::Disk { kind: StorageFull | QuotaExceeded, .. }))
}

/// A run that ends before its first checkpoint does not keep the folder from other jobs.
impl Drop for Folder {
    fn drop(&mut self) {
        let has_pieces = !self.keys().is_empty() || !self.state().set_aside.is_empty();
        let has_index = self.files.counted_bytes() > 0;
        if has_index && !has_pieces {
            _ = self.clear();
        }
    }
}
