//! Reading and writing on threads of their own, beside the arithmetic.

use std::panic::resume_unwind;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, Scope, ScopedJoinHandle};

use super::device::or_unwind;
use super::{Limbs, LimbsMut, PAGE_LIMBS};
use crate::system::threads;

/// A disk reaches its speed only with several requests in hand.
const QUEUE_DEPTH: usize = 6;
/// A transfer of more limbs is cut into shares of this many, which different threads take.
const SHARE_LIMBS: usize = 128 * PAGE_LIMBS;

/// A copy from limbs that may lie on disk into memory, or the other way.
pub enum Transfer<'a> {
    Read(Limbs<'a>, &'a mut [u64]),
    Write(LimbsMut<'a>, &'a [u64]),
}

impl Transfer<'_> {
    /// Takes off a first share, if there is more than one.
    fn split_off_share(&mut self) -> Option<Self> {
        match self {
            Self::Read(from, to) if to.len() > SHARE_LIMBS => {
                let share = Self::Read(from.slice(..SHARE_LIMBS), to.split_off_mut(..SHARE_LIMBS)?);
                *from = from.slice(SHARE_LIMBS..);
                Some(share)
            }
            Self::Write(LimbsMut::Disk(to), from) if from.len() > SHARE_LIMBS => {
                // Threads must not meet within a page.
                let len = SHARE_LIMBS - to.start % PAGE_LIMBS;
                let share = Self::Write(LimbsMut::Disk(to.slice(0..len)), from.split_off(..len)?);
                *to = to.slice(len..to.len);
                Some(share)
            }
            _ => None,
        }
    }
}

/// Does all the transfers, several at a time, and returns when they are done. No two of the writes
/// may touch the same page of a file.
pub fn transfer_all<'a>(transfers: impl Iterator<Item = Transfer<'a>>) {
    let mut queue = Vec::new();
    for mut transfer in transfers {
        queue.extend(std::iter::from_fn(|| transfer.split_off_share()));
        queue.push(transfer);
    }
    let helpers = queue.len().min(QUEUE_DEPTH).saturating_sub(1);
    let queue = Mutex::new(queue.into_iter());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || {
        while let Some(transfer) = next() {
            match transfer {
                Transfer::Read(from, to) => from.read(to),
                Transfer::Write(to, from) => to.write(from),
            }
        }
    };
    thread::scope(|scope| {
        let helpers: Vec<_> = (0..helpers).map(|_| spawn(scope, work)).collect();
        work();
        helpers.into_iter().for_each(finish);
    });
}

/// How many buffers a series of steps has, each of which is loaded, computed and saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Buffering {
    Single = 1,
    /// While one step is computed, the one before is saved and the one after is loaded.
    Double = 2,
}

impl Buffering {
    /// Loads, computes and saves each step in turn. `memory` makes a buffer.
    pub fn run<T: Sync, M: Send>(
        self,
        steps: &[T],
        memory: impl Fn() -> M,
        load: impl Fn(&T, &mut M) + Sync,
        mut compute: impl FnMut(&T, &mut M),
        mut save: impl FnMut(&T, &mut M) + Send,
    ) {
        let mut busy = memory();
        if self == Self::Single {
            return steps.iter().for_each(|step| {
                load(step, &mut busy);
                compute(step, &mut busy);
                save(step, &mut busy);
            });
        }
        let mut spare = memory();
        load(&steps[0], &mut busy);
        for (index, step) in steps.iter().enumerate() {
            thread::scope(|scope| {
                let transfers = spawn(scope, || {
                    steps[..index].last().inspect(|before| save(before, &mut spare));
                    steps.get(index + 1).inspect(|after| load(after, &mut spare));
                });
                compute(step, &mut busy);
                finish(transfers);
            });
            std::mem::swap(&mut busy, &mut spare);
        }
        save(&steps[steps.len() - 1], &mut spare);
    }
}

fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> ScopedJoinHandle<'scope, ()> {
    or_unwind(threads::spawn_scoped(thread::Builder::new().stack_size(1 << 18), scope, work))
}

/// Waits for a thread. If its disk failed, that unwinds on with its cause, which the end of the
/// scope would replace by a plain panic.
fn finish(thread: ScopedJoinHandle<()>) {
    thread.join().unwrap_or_else(|cause| resume_unwind(cause));
}
