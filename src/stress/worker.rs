//! The child process, which computes what it is told to and judges nothing.

use std::io;
use std::sync::mpsc;
use std::time::Instant;

use super::protocol::{self, DIGITS_SHOWN, Instruction, Reply, WorkerTask};
use crate::error::Error;
use crate::fault::{self, Fault, Site};
use crate::pipeline;
use crate::progress::Progress;
use crate::system::{cpu, signals, threads};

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
    // The last result's digits after the point.
    let mut fraction = Vec::new();
    for instruction in instructions {
        let reply = match instruction {
            Instruction::Compute(task) => compute(&task, &mut fraction),
            Instruction::Show(from) => show(&fraction[from..]),
        };
        protocol::send(io::stdout(), &reply)?;
    }
    Ok(())
}

/// The first of `digits`, as many as one reply holds.
fn show(digits: &[u8]) -> Reply {
    // A damaged byte must stay one character, or it would shift those after it.
    let ascii = |&byte: &u8| if byte.is_ascii() { char::from(byte) } else { '?' };
    Reply::Digits(digits.iter().take(DIGITS_SHOWN).map(ascii).collect())
}

/// Does `task`, and replaces `fraction` with the result's digits after the point.
fn compute(task: &WorkerTask, fraction: &mut Vec<u8>) -> Reply {
    // The previous result is freed first, since the planned memory does not include it.
    *fraction = Vec::new();
    // The worker is pinned before every round, since a suspend or a change of cpuset can undo
    // that.
    if let Err(cause) = cpu::pin(&task.cpus) {
        return Reply::Unable(format!("cannot run on CPU {}: {cause}", task.cpus));
    }
    if let Some(harmless_flips) = task.flip {
        fault::arm(flip_after(harmless_flips));
    }
    let job = task.workload.job(task.digits, task.threads, task.verify);
    let start = Instant::now();
    let outcome = pipeline::compute(&job, &Progress::default());
    let seconds = start.elapsed().as_secs_f64();
    fault::disarm();
    match outcome {
        Ok(outcome) => {
            let sha256 = outcome.digits.sha256();
            *fraction = outcome.digits.fraction;
            Reply::Computed { sha256, seconds }
        }
        Err(Error::FailedCheck { stage }) => {
            Reply::FailedCheck(format!("the check of {stage} failed"))
        }
        Err(error) => Reply::Unable(error.to_string()),
    }
}

/// Chooses the bit to flip, after so many flips have done no harm.
///
/// Guard bits absorb some flips, Newton's method heals others, and a small job may never visit a
/// site. So each try strikes later than the one before, the last where nothing can absorb it.
fn flip_after(harmless_flips: u64) -> Fault {
    const SITES: [Site; 5] =
        [Site::Product, Site::Ball, Site::Result, Site::Conversion, Site::Digits];
    /// 2⁶⁴ over the golden ratio, whose multiples scatter well.
    const SCATTER: u64 = 0x9e37_79b9_7f4a_7c15;
    Fault {
        site: SITES[harmless_flips as usize % SITES.len()],
        spared_visits: 0,
        bit: (harmless_flips + 1).wrapping_mul(SCATTER),
    }
}
