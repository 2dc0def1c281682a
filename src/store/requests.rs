//! Reading and writing scratch files, with all their disks at work at once.
//!
//! A transfer is cut into *requests*, one for each stripe that it touches. Each disk has a queue of
//! them, which a few threads serve in order.

use std::panic::resume_unwind;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, Scope, ScopedJoinHandle};

use super::device::ScratchFailure;
use super::file::ScratchFile;
use crate::system::threads;

/// The threads for each disk if requests are long: one has the disk, while the other computes
/// checksums. More would make a hard disk seek between them.
const LEAST_DEPTH: usize = 2;
/// With short requests, a disk reaches its speed only if it has several in hand.
const MOST_DEPTH: usize = 6;
/// Requests count as long if they have this many limbs on average.
const LONG_LIMBS: usize = 1 << 17;

enum Memory<'a> {
    ToFill(&'a mut [u64]),
    ToSave(&'a [u64]),
}

struct Request<'a> {
    file: &'a ScratchFile,
    start: usize,
    memory: Memory<'a>,
}

/// Requests that are gathered, to be served together. No two of the writes may touch the same page.
#[derive(Default)]
pub struct Requests<'a> {
    /// One for each disk.
    queues: Vec<Vec<Request<'a>>>,
    limbs: usize,
}

impl<'a> Requests<'a> {
    pub fn read(&mut self, file: &'a ScratchFile, mut start: usize, mut out: &'a mut [u64]) {
        while !out.is_empty() {
            let len = out.len().min(file.rest_of_stripe(start));
            let memory = Memory::ToFill(out.split_off_mut(..len).unwrap_or_default());
            self.push(Request { file, start, memory }, len);
            start += len;
        }
    }

    pub fn write(&mut self, file: &'a ScratchFile, mut start: usize, mut limbs: &'a [u64]) {
        while !limbs.is_empty() {
            let len = limbs.len().min(file.rest_of_stripe(start));
            let memory = Memory::ToSave(limbs.split_off(..len).unwrap_or_default());
            self.push(Request { file, start, memory }, len);
            start += len;
        }
    }

    fn push(&mut self, request: Request<'a>, limbs: usize) {
        self.queues.resize_with(self.queues.len().max(request.file.disks()), Vec::new);
        self.queues[request.file.disk_of(request.start)].push(request);
        self.limbs += limbs;
    }

    /// Returns when all the requests are done.
    pub fn serve(self) {
        let counts = Vec::from_iter(self.queues.iter().map(Vec::len));
        let depth = match self.limbs >= LONG_LIMBS * counts.iter().sum::<usize>() {
            true => LEAST_DEPTH,
            // Each thread holds a stripe in memory, so many disks get fewer threads each.
            false => (2 * MOST_DEPTH / counts.len()).clamp(LEAST_DEPTH, MOST_DEPTH),
        };
        let queues = Vec::from_iter(self.queues.into_iter().map(|it| Mutex::new(it.into_iter())));
        let work = |disk: usize| {
            let next = || queues[disk].lock().unwrap_or_else(PoisonError::into_inner).next();
            while let Some(Request { file, start, memory }) = next() {
                match memory {
                    Memory::ToFill(out) => file.request_read(start, out),
                    Memory::ToSave(limbs) => file.request_write(start, limbs),
                }
            }
        };
        let threads_of = |disk: usize| std::iter::repeat_n(disk, counts[disk].min(depth));
        let mut disks = (0..counts.len()).flat_map(threads_of);
        let own = disks.next();
        thread::scope(|scope| {
            let helpers = Vec::from_iter(disks.map(|disk| spawn(scope, move || work(disk))));
            own.into_iter().for_each(work);
            helpers.into_iter().for_each(finish);
        });
    }
}

impl ScratchFile {
    pub fn read(&self, start: usize, out: &mut [u64]) {
        let mut requests = Requests::default();
        requests.read(self, start, out);
        requests.serve();
    }

    pub fn write(&self, start: usize, limbs: &[u64]) {
        let mut requests = Requests::default();
        requests.write(self, start, limbs);
        requests.serve();
    }
}

/// Starts a thread that waits for disks.
pub fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> ScopedJoinHandle<'scope, ()> {
    threads::spawn_scoped(thread::Builder::new().stack_size(1 << 18), scope, work)
        .unwrap_or_else(|cause| ScratchFailure { folder: None, cause }.unwind())
}

/// Waits for a thread. If its disk failed, that unwinds on with its cause, which the end of the
/// scope would replace by a plain panic.
pub fn finish(thread: ScopedJoinHandle<()>) {
    thread.join().unwrap_or_else(|cause| resume_unwind(cause));
}
