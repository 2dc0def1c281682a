//! The child process, which computes what it is told to and judges nothing.

use std::io;
use std::sync::mpsc;
use std::time::Instant;

use super::block::Block;
use super::protocol::{
    self, DIGITS_SHOWN, Damage, Instruction, PassTask, Reply, Timed, WorkerTask,
};
use crate::digits::{DigitHash, Digits};
use crate::error::Error;
use crate::fault::{self, Fault, Site};
use crate::pipeline;
use crate::progress::Progress;
use crate::system::cpu::{self, CpuList};
use crate::system::memory;
use crate::system::signals::{self, Interruption};
use crate::system::threads::{self, Team};

/// 2⁶⁴ over the golden ratio, whose multiples scatter well.
const SCATTER: u64 = 0x9e37_79b9_7f4a_7c15;
/// Where the tries of an injected fault strike, in turn.
const SITES: [Site; 5] = [Site::Product, Site::Ball, Site::Result, Site::Conversion, Site::Digits];
/// The [`WorkerTask::flip`] that strikes the finished digits, and so always changes one.
pub const SURE_FLIP: u64 = SITES.len() as u64 - 1;

/// Obeys the instructions on stdin until the supervisor is gone.
pub fn work() -> io::Result<()> {
    signals::die_of_memory_faults();
    let (forward, instructions) = mpsc::channel();
    // A thread of its own sees the pipe close even in the middle of a long round.
    threads::spawn(move || {
        while let Ok(Some(instruction)) = protocol::receive::<Instruction>(io::stdin().lock()) {
            forward.send(instruction).ok();
        }
        std::process::exit(0)
    })?;
    // The last result's digits after the point, and the block of the memory and cache tests.
    let (mut fraction, mut held) = (Vec::new(), None);
    for instruction in instructions {
        let reply = match instruction {
            Instruction::Compute(task) => compute(&task, &mut fraction),
            Instruction::Show(from) => Ok(show(&fraction[from..])),
            Instruction::Time(task) => time(&task),
            Instruction::Pass(task) => pass(&task, &mut held),
            Instruction::Check => {
                let HeldBlock { block, team } = held.as_mut().expect("a pass comes first");
                Ok(read(|| team.run(|| block.check())))
            }
        };
        protocol::send(io::stdout(), &reply.unwrap_or_else(Obstacle::reply))?;
    }
    Ok(())
}

/// What kept a worker from its result.
#[derive(Debug, thiserror::Error)]
enum Obstacle {
    #[error("cannot run on CPU {0}: {1}")]
    Unpinned(CpuList, io::Error),
    #[error(transparent)]
    Job(#[from] Error),
}

impl Obstacle {
    fn reply(self) -> Reply {
        match self {
            Self::Job(Error::FailedCheck { stage }) => {
                Reply::FailedCheck(format!("the check of {stage} failed"))
            }
            _ => Reply::Unable(self.to_string()),
        }
    }
}

/// A block, with the threads that share it.
struct HeldBlock {
    block: Block,
    team: Team,
}

/// The worker is pinned before every round, since a suspend or a change of cpuset can undo that.
fn pin(cpus: &CpuList) -> Result<(), Obstacle> {
    cpu::pin(cpus).map_err(|cause| Obstacle::Unpinned(cpus.clone(), cause))
}

fn pass(task: &PassTask, held: &mut Option<HeldBlock>) -> Result<Reply, Obstacle> {
    let PassTask { backend, size, threads, .. } = *task;
    // Pinning comes first, so that the block is made of the memory that is nearest to the CPU.
    pin(&task.cpus)?;
    let HeldBlock { block, team } = match held {
        Some(held) => held,
        None => {
            // Ctrl-C reaches the workers too, and they must live on for the last check.
            Interruption::listen();
            let team = Team::new(threads)?;
            let block = team.run(|| Block::new(size.bytes as usize, threads, backend));
            held.insert(HeldBlock { block, team })
        }
    };
    if task.flip {
        block.flip(SCATTER);
    }
    Ok(read(|| team.run(|| block.pass(size.passes, backend))))
}

fn read(passes: impl FnOnce() -> Vec<Damage>) -> Reply {
    let start = Instant::now();
    Reply::Read { damage: passes(), seconds: start.elapsed().as_secs_f64() }
}

/// The first of `digits`, as many as one reply holds.
fn show(digits: &[u8]) -> Reply {
    // A damaged byte must stay one character, or it would shift those after it.
    let ascii = |&byte: &u8| if byte.is_ascii() { char::from(byte) } else { '?' };
    Reply::Digits(digits.iter().take(DIGITS_SHOWN).map(ascii).collect())
}

/// Does `task`, and replaces `fraction` with the result's digits after the point.
fn compute(task: &WorkerTask, fraction: &mut Vec<u8>) -> Result<Reply, Obstacle> {
    // The previous result is freed first, since the planned memory does not include it.
    *fraction = Vec::new();
    let (digits, seconds) = digits_of(task, &Progress::default())?;
    let sha256 = digits.sha256();
    *fraction = digits.fraction;
    Ok(Reply::Computed { sha256, seconds })
}

fn time(task: &WorkerTask) -> Result<Reply, Obstacle> {
    let progress = Progress::default();
    let (digits, seconds) = digits_of(task, &progress)?;
    let (phases, peak_memory_bytes) = (progress.finish(), memory::peak_resident_bytes());
    let mut hash = DigitHash::new(digits.base);
    [digits.whole.as_bytes(), &digits.fraction].into_iter().for_each(|it| hash.extend(it));
    Ok(Reply::Timed(Timed { seconds, phases, peak_memory_bytes, digit_hash: hash.value() }))
}

/// The result of `task`, and the seconds that it took.
fn digits_of(task: &WorkerTask, progress: &Progress) -> Result<(Digits, f64), Obstacle> {
    pin(&task.cpus)?;
    if let Some(harmless_flips) = task.flip {
        fault::arm(flip_after(harmless_flips));
    }
    let job = task.workload.job(task.digits, task.threads, task.verify);
    let start = Instant::now();
    let outcome = pipeline::compute(&job, progress);
    let seconds = start.elapsed().as_secs_f64();
    fault::disarm();
    Ok((outcome?.digits, seconds))
}

/// Chooses the bit to flip, after so many flips have done no harm.
///
/// Guard bits absorb some flips, Newton's method heals others, and a small job may never visit a
/// site. So each try strikes later than the one before, the last where nothing can absorb it.
fn flip_after(harmless_flips: u64) -> Fault {
    Fault {
        site: SITES[harmless_flips as usize % SITES.len()],
        spared_visits: 0,
        bit: (harmless_flips + 1).wrapping_mul(SCATTER),
    }
}
