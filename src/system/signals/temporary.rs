//! The temporary files that the process removes if it is ended from outside.
//!
//! The list takes no lock and frees no entry, since a signal handler may read it at any moment. The
//! other threads go on while the handler works, so one that changes the list meanwhile is stopped.

#![allow(unsafe_code)]

use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr};
use std::{io, ptr};

use crate::system::fs::PreparedPath;

static NEWEST: AtomicPtr<Temporary> = AtomicPtr::new(ptr::null_mut());
static IS_DYING: AtomicBool = AtomicBool::new(false);

struct Temporary {
    path: PreparedPath,
    /// False once its [`RemovedOnSignal`] has been dropped.
    is_guarded: AtomicBool,
    older: AtomicPtr<Temporary>,
}

/// While this lives, a fatal signal removes a file or an empty folder. The newest paths go first,
/// so a folder is emptied in time if each of its files has a later guard of its own.
pub struct RemovedOnSignal(&'static Temporary);

impl RemovedOnSignal {
    /// To be called before the file is made, so that there is no unguarded moment.
    pub fn new(path: &Path) -> io::Result<Self> {
        let path = PreparedPath::new(path)?;
        let entry = Temporary { path, is_guarded: true.into(), older: AtomicPtr::default() };
        let entry: &Temporary = Box::leak(Box::new(entry));
        let _ = NEWEST.fetch_update(SeqCst, SeqCst, |older| {
            entry.older.store(older, SeqCst);
            Some(ptr::from_ref(entry).cast_mut())
        });
        stop_if_dying();
        Ok(Self(entry))
    }
}

impl Drop for RemovedOnSignal {
    fn drop(&mut self) {
        self.0.is_guarded.store(false, SeqCst);
        stop_if_dying();
    }
}

/// The handler sets the flag and then reads the list, and a thread changes the list and then reads
/// the flag. So either the handler sees the change, or the thread never acts on it.
fn stop_if_dying() {
    while IS_DYING.load(SeqCst) {
        std::thread::park();
    }
}

/// Removes every guarded path, for a process that is about to die. It is async-signal-safe, and
/// allocates nothing.
///
/// It stops at a path that will not go, since an older one may be the mark by which a later run
/// finds that path.
pub fn remove_temporary_files() {
    IS_DYING.store(true, SeqCst);
    let mut next = NEWEST.load(SeqCst);
    // SAFETY: a link that is not null points to an entry that is never freed.
    while let Some(entry) = unsafe { next.as_ref() } {
        if entry.is_guarded.load(SeqCst) && !entry.path.remove() {
            return;
        }
        next = entry.older.load(SeqCst);
    }
}
