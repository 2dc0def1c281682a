//! Reading and writing on threads of their own, beside the arithmetic.

use std::thread;

use super::requests::{Requests, finish, spawn};
use super::{Limbs, LimbsMut};

/// A copy from limbs that may lie on disk into memory, or the other way.
pub enum Transfer<'a> {
    Read(Limbs<'a>, &'a mut [u64]),
    Write(LimbsMut<'a>, &'a [u64]),
}

/// Does all the transfers, several at a time, and returns when they are done. No two of the writes
/// may touch the same page of a file.
pub fn transfer_all<'a>(transfers: impl Iterator<Item = Transfer<'a>>) {
    let mut requests = Requests::default();
    for transfer in transfers {
        match transfer {
            Transfer::Read(Limbs::Disk(from), to) => {
                assert_eq!(from.len, to.len());
                requests.read(from.file, from.start, to);
            }
            Transfer::Write(LimbsMut::Disk(to), from) => {
                assert_eq!(from.len(), to.len);
                requests.write(to.file, to.start, from);
            }
            Transfer::Read(from, to) => from.read(to),
            Transfer::Write(to, from) => to.write(from),
        }
    }
    requests.serve();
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
