//! A disk in memory that fails on demand, and loses what was not synced when its power is cut.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use fastrand::Rng;

use super::disk::{Disk, Lock, NewFile};
use super::{Folder, JobName, Notice, Role, Settings};
use crate::error::{Error, FolderError, Result};
use crate::system::fs::lock::Sharing;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    /// One operation fails.
    Error,
    /// It and all after it fail, until `restart`.
    PowerCut,
}

/// How a read goes wrong, though the file is intact.
#[derive(Clone, Copy, Debug)]
pub enum Misreading {
    /// With this number of the operating system's.
    Error(i32),
    Garbled,
}

/// Clones are the same disk.
#[derive(Clone, Default)]
pub struct FakeDisk(Arc<Mutex<FakeState>>);

#[derive(Default)]
struct FakeState {
    files: Vec<FakeFile>,
    /// Each gives a place in `files`.
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    unsynced: Vec<Renaming>,
    operations: u64,
    mishap: Option<(u64, Mishap)>,
    notices: Vec<Notice>,
    /// What the files together may take.
    capacity: Option<usize>,
}

#[derive(Default)]
struct FakeFile {
    bytes: Vec<u8>,
    synced: usize,
    /// What befalls the next reads, the last first.
    misreadings: Vec<Misreading>,
}

/// A file is created from no name, and removed to none.
struct Renaming {
    file: usize,
    from: Option<String>,
    to: Option<String>,
}

impl Renaming {
    fn apply(&self, names: &mut BTreeMap<String, usize>) {
        self.from.as_ref().map(|from| names.remove(from));
        self.to.clone().map(|to| names.insert(to, self.file));
    }
}

impl FakeState {
    fn find(&self, name: &str) -> io::Result<usize> {
        self.names.get(name).copied().ok_or(io::ErrorKind::NotFound.into())
    }

    fn change(&mut self, file: usize, from: Option<&str>, to: Option<&str>) {
        let renaming = Renaming { file, from: from.map(Into::into), to: to.map(Into::into) };
        renaming.apply(&mut self.names);
        self.unsynced.push(renaming);
    }
}

impl FakeDisk {
    /// A folder that takes every chance of a checkpoint.
    pub fn folder(&self, job: &JobName, role: Role, verify: bool) -> Result<Folder> {
        self.folder_saving_every(Duration::ZERO, job, role, verify)
    }

    pub fn folder_saving_every(
        &self,
        interval: Duration,
        job: &JobName,
        role: Role,
        verify: bool,
    ) -> Result<Folder> {
        let disk = self.clone();
        let notify = Box::new(move |notice| disk.state().notices.push(notice));
        let patience = Duration::ZERO;
        let settings = Settings {
            job: job.clone(),
            role,
            interval,
            verify,
            patience,
            notify,
            scratch: Default::default(),
        };
        Folder::open(self.clone(), settings)
    }

    /// Makes the operation after the next `spared` fail.
    pub fn doom(&self, spared: u64, mishap: Mishap) {
        let mut state = self.state();
        state.mishap = Some((state.operations + spared, mishap));
    }

    /// Spoils the next `count` reads of a file.
    pub fn misread(&self, name: &str, misreading: Misreading, count: usize) {
        let mut state = self.state();
        let file = state.find(name).unwrap();
        state.files[file].misreadings = vec![misreading; count];
    }

    pub fn set_capacity(&self, bytes: usize) {
        self.state().capacity = Some(bytes);
    }

    /// After a power cut, each change that was not synced is kept or lost by chance.
    pub fn restart(&self, random: &mut Rng) {
        let state = &mut *self.state();
        if state.mishap.take().is_none_or(|(_, mishap)| mishap == Mishap::Error) {
            return;
        }
        for renaming in state.unsynced.drain(..).filter(|_| random.bool()) {
            renaming.apply(&mut state.synced_names);
        }
        state.names = state.synced_names.clone();
        for FakeFile { bytes, synced, .. } in &mut state.files {
            bytes.truncate(random.usize(*synced..=bytes.len()));
            let kept = random.usize(*synced..=bytes.len());
            bytes[kept..].fill(0);
            *synced = bytes.len();
        }
    }

    pub fn operations(&self) -> u64 {
        self.state().operations
    }

    /// All that its folders have said since this was last asked.
    pub fn notices(&self) -> Vec<Notice> {
        std::mem::take(&mut self.state().notices)
    }

    pub fn names(&self) -> Vec<String> {
        self.state().names.keys().cloned().collect()
    }

    /// Changes a file behind the folder's back, or makes one.
    pub fn edit(&self, name: &str, edit: impl FnOnce(&mut Vec<u8>)) {
        if self.state().find(name).is_err() {
            self.create(name).unwrap();
        }
        let mut state = self.state();
        let file = state.find(name).unwrap();
        edit(&mut state.files[file].bytes);
        state.files[file].synced = state.files[file].bytes.len();
    }

    fn state(&self) -> MutexGuard<'_, FakeState> {
        self.0.lock().unwrap()
    }

    fn operate(&self) -> io::Result<MutexGuard<'_, FakeState>> {
        let mut state = self.state();
        let now = state.operations;
        state.operations += 1;
        match state.mishap {
            Some((at, mishap)) if now == at || now > at && mishap == Mishap::PowerCut => {
                Err(io::ErrorKind::StorageFull.into())
            }
            _ => Ok(state),
        }
    }
}

impl Disk for FakeDisk {
    /// Scratch files are real.
    fn path(&self) -> &Path {
        static TEMPORARY: std::sync::LazyLock<std::path::PathBuf> =
            std::sync::LazyLock::new(std::env::temp_dir);
        &TEMPORARY
    }

    fn make(&self) -> io::Result<()> {
        self.operate().map(drop)
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.operate()?.names.keys().cloned().collect())
    }

    fn size(&self, name: &str) -> io::Result<u64> {
        let state = self.operate()?;
        Ok(state.files[state.find(name)?].bytes.len() as u64)
    }

    fn lock(&self, _: &str, _: Sharing) -> io::Result<Lock> {
        self.operate().map(|_| Lock::Held(Box::new(())))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn NewFile>> {
        let mut state = self.operate()?;
        assert!(state.find(name).is_err());
        let file = state.files.len();
        state.files.push(FakeFile::default());
        state.change(file, None, Some(name));
        Ok(Box::new(OpenFakeFile { disk: self.clone(), file, read: 0 }))
    }

    fn open(&self, name: &str) -> io::Result<(Box<dyn Read + Send>, u64)> {
        let state = self.operate()?;
        let file = state.find(name)?;
        let size = state.files[file].bytes.len() as u64;
        Ok((Box::new(OpenFakeFile { disk: self.clone(), file, read: 0 }), size))
    }

    fn forget(&self, _: &str) {}

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut state = self.operate()?;
        state.find(from).map(|file| state.change(file, Some(from), Some(to)))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let mut state = self.operate()?;
        state.find(name).map(|file| state.change(file, Some(name), None))
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.operate()?;
        state.synced_names = state.names.clone();
        state.unsynced.clear();
        Ok(())
    }
}

struct OpenFakeFile {
    disk: FakeDisk,
    file: usize,
    read: usize,
}

impl NewFile for OpenFakeFile {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.disk.operate()?;
        let used =
            || state.names.values().map(|&file| state.files[file].bytes.len()).sum::<usize>();
        if state.capacity.is_some_and(|capacity| used() + bytes.len() > capacity) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        state.files[self.file].bytes.extend(bytes);
        Ok(())
    }

    fn sync(self: Box<Self>) -> io::Result<()> {
        let contents = &mut self.disk.operate()?.files[self.file];
        contents.synced = contents.bytes.len();
        Ok(())
    }
}

impl Read for OpenFakeFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let contents = &mut self.disk.operate()?.files[self.file];
        let count = Cursor::new(&contents.bytes[self.read..]).read(out)?;
        match contents.misreadings.pop() {
            Some(Misreading::Error(number)) => return Err(io::Error::from_raw_os_error(number)),
            Some(Misreading::Garbled) => out[count / 2] ^= 1,
            None => {}
        }
        self.read += count;
        Ok(count)
    }
}

/// Stops `run` at each of its file operations in turn, by each mishap. It is then stopped once
/// more at random, so that resuming is interrupted too, and at last must finish.
///
/// `run` opens its folder on the disk, asserts its result, and finishes the folder. It may choose
/// its settings by the generator. No mishap may damage or lose a piece. Returns how many of the
/// cases resumed from a checkpoint.
pub fn survives_every_mishap(seed: u64, run: impl Fn(&FakeDisk, &mut Rng) -> Result<()>) -> u64 {
    let whole = FakeDisk::default();
    run(&whole, &mut Rng::with_seed(seed)).unwrap();
    let (operations, mut random, mut resumed) = (whole.operations(), Rng::with_seed(!seed), 0);
    for (spared, mishap) in
        (0..operations).flat_map(|n| [(n, Mishap::Error), (n, Mishap::PowerCut)])
    {
        let disk = FakeDisk::default();
        for (spared, mut settings) in
            [(spared, Rng::with_seed(seed)), (random.u64(..40), random.fork())]
        {
            disk.doom(spared, mishap);
            let outcome = run(&disk, &mut settings);
            assert!(
                matches!(outcome, Ok(()) | Err(Error::Folder(FolderError::Disk { .. }))),
                "{outcome:?}"
            );
            disk.restart(&mut random);
        }
        run(&disk, &mut random).unwrap();
        assert_eq!(disk.names(), [""; 0], "{mishap:?} at {spared}");
        let notices = disk.notices();
        let is_loss =
            |it: &Notice| !matches!(it, Notice::Resumed { .. } | Notice::MissingParts { .. });
        assert!(!notices.iter().any(is_loss), "{mishap:?} at {spared}: {notices:?}");
        resumed += u64::from(!notices.is_empty());
    }
    resumed
}
