//! A hidden place beside an output, in which it is written until it is whole.
//!
//! A draft is removed when it is dropped, and by a fatal signal. SIGKILL and a power cut leave it
//! behind, so each draft has a locked file beside it. If a later run can take that lock, the
//! draft's writer is dead, and the draft is removed.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;

use crate::cli::text;
use crate::system::fs::lock::{self, LockOutcome, Sharing};
use crate::system::fs::patiently;
use crate::system::process;
use crate::system::signals::RemovedOnSignal;

/// A draft is called `.pidigits-HOST-TARGET-RANDOM`, where the first two are hashes of names.
const PREFIX: &str = ".pidigits-";
const LOCK_EXTENSION: &str = "lock";

pub struct Draft {
    /// Of a file or a folder, which the draft's owner makes.
    path: PathBuf,
    /// Without it, as on a file system without locks, nobody can tell that a draft is abandoned.
    lock: Option<File>,
    is_kept: bool,
    /// For the lock's file and for the draft itself, and then for the files in a folder.
    guards: Vec<RemovedOnSignal>,
}

impl Draft {
    pub fn beside(target: &Path) -> io::Result<Self> {
        let mut draft = Self::unlocked_beside(target)?;
        match lock::try_creating(&lock_path(&draft.path), Sharing::Exclusive)? {
            LockOutcome::Held(file) => draft.lock = Some(file),
            LockOutcome::Unsupported => {}
            // Another run has found the new file still unlocked, and takes the name for abandoned.
            LockOutcome::Busy => return Self::unlocked_beside(target),
        }
        Ok(draft)
    }

    fn unlocked_beside(target: &Path) -> io::Result<Self> {
        let random = RandomState::new().hash_one(target) as u32;
        let name = format!("{PREFIX}{}-{}-{random:08x}", host_tag(), target_tag(target));
        let path = target.with_file_name(name);
        let guards = vec![RemovedOnSignal::new(&lock_path(&path))?, RemovedOnSignal::new(&path)?];
        Ok(Self { path, lock: None, is_kept: false, guards })
    }

    /// The drafts beside `target` whose writers are dead. Dropping one removes it, unless it is
    /// [spared](Self::spare).
    ///
    /// Some network file systems lock only within one host. So another host's draft is taken only
    /// if it is for the same target, as when a job has been requeued on another node.
    pub fn abandoned_beside(target: &Path) -> Vec<Self> {
        let (host, own_target) = (host_tag(), target_tag(target));
        let abandoned = |entry: fs::DirEntry| {
            let name = entry.file_name().into_string().ok()?;
            let (name, extension) = name.strip_prefix(PREFIX)?.split_once('.')?;
            let [its_host, its_target, _] = name.split('-').collect::<Vec<_>>()[..] else {
                return None;
            };
            let is_for_target = its_target == own_target;
            let is_lock = extension == LOCK_EXTENSION && entry.file_type().ok()?.is_file();
            if !is_lock || !is_for_target && its_host != host {
                return None;
            }
            let patience = if is_for_target { lock::PATIENCE } else { Duration::ZERO };
            let LockOutcome::Held(lock) =
                lock::wait(patience, || lock::try_existing(&entry.path())).ok()?
            else {
                return None;
            };
            let is_marked_to_keep = lock.metadata().ok()?.len() > 0;
            let path = entry.path().with_extension("");
            (!is_marked_to_keep).then(|| Self {
                path,
                lock: Some(lock),
                is_kept: false,
                guards: Vec::new(),
            })
        };
        let entries = target.parent().and_then(|folder| fs::read_dir(folder).ok());
        entries.into_iter().flatten().flatten().filter_map(abandoned).collect()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path of a file in a draft that is a folder. From now on a fatal signal removes it.
    pub fn member(&mut self, name: &str) -> io::Result<PathBuf> {
        let path = self.path.join(name);
        self.guards.push(RemovedOnSignal::new(&path)?);
        Ok(path)
    }

    /// From now on a fatal signal leaves the files in a folder alone. It could otherwise remove
    /// some while another thread puts the folder in its place.
    pub fn seal(&mut self) {
        // The first two guards are those of the draft itself and of its lock.
        self.guards.truncate(2);
    }

    /// Leaves an abandoned draft as it is, and says how much removing it would free.
    pub fn spare(mut self) -> u64 {
        self.is_kept = true;
        let members = fs::read_dir(&self.path).into_iter().flatten().flatten();
        let paths = members.map(|member| member.path()).chain([self.path.clone()]);
        paths.filter_map(|path| fs::symlink_metadata(path).ok()).map(|found| found.len()).sum()
    }

    /// Keeps for good a finished output that `error` has kept from its place, since it may have
    /// taken days. Returns the error to report.
    pub fn rescue(mut self, error: anyhow::Error) -> anyhow::Error {
        if !self.path.exists() {
            return error;
        }
        self.is_kept = true;
        // The folder may no longer let a file go, but an open file can still be marked.
        if fs::remove_file(lock_path(&self.path)).is_err() {
            self.lock.as_ref().map(|lock| lock.set_len(1));
        }
        anyhow::anyhow!("{error:#}; the finished output is kept as {}", text::path(&self.path))
    }

    /// As dropping it, but it reports a failure. The lock's file goes last.
    pub fn remove(&mut self) -> io::Result<()> {
        match fs::symlink_metadata(&self.path) {
            Ok(found) if found.is_dir() => patiently(|| fs::remove_dir_all(&self.path))?,
            Ok(_) => patiently(|| fs::remove_file(&self.path))?,
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
        // NFS would keep a file that is still open under another name.
        self.lock = None;
        match patiently(|| fs::remove_file(lock_path(&self.path))) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed,
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.is_kept {
            _ = self.remove();
        }
    }
}

fn lock_path(draft: &Path) -> PathBuf {
    draft.with_extension(LOCK_EXTENSION)
}

fn host_tag() -> String {
    tag(process::host_name().as_bytes())
}

fn target_tag(target: &Path) -> String {
    tag(target.file_name().unwrap_or_default().as_encoded_bytes())
}

/// A hash, since a name may be as long as the system allows.
fn tag(name: &[u8]) -> String {
    format!("{:08x}", xxh3_64(name) as u32)
}
