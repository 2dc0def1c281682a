//! The supervisor's handle on one worker process.

use std::io::{self, BufReader, Read};
use std::process;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::Sender;
use std::time::Duration;

use super::protocol::{self, Instruction, Reply};
use super::watch::WorkerExit;
use crate::system::process::{cpu_time, out_of_memory_kills, set_paused, spawn_self, termination};
use crate::system::threads;

/// The hidden subcommand that runs [`work`](super::work).
pub const WORKER_COMMAND: &str = "stress-worker";

/// Something that a worker said or did.
pub struct WorkerMessage {
    /// The [`Child::serial`] of the worker.
    pub serial: u64,
    pub news: WorkerNews,
}

pub enum WorkerNews {
    Replied(Reply),
    /// It wrote a line that is no reply.
    Garbled,
    /// It is exiting, and this is the first line of its stderr.
    Closed(String),
}

pub struct Child {
    process: process::Child,
    /// Unlike a process number, this is never used again, so a late message finds no new worker.
    pub serial: u64,
    /// The system's count of out-of-memory kills when the worker started.
    earlier_memory_kills: Option<u64>,
}

impl Child {
    /// Starts a worker, whose messages go to `inbox`. It dies when the calling thread ends.
    pub fn spawn(inbox: Sender<WorkerMessage>) -> io::Result<Self> {
        let earlier_memory_kills = out_of_memory_kills().ok();
        let mut process = spawn_self(WORKER_COMMAND)?;
        static STARTED: AtomicU64 = AtomicU64::new(0);
        let serial = STARTED.fetch_add(1, Ordering::Relaxed);
        let (replies, complaints) =
            (process.stdout.take()).zip(process.stderr.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let tell = move |news| drop(inbox.send(WorkerMessage { serial, news }));
        threads::spawn(move || listen(replies, complaints, tell))?;
        Ok(Self { process, serial, earlier_memory_kills })
    }

    /// Sends an instruction. This never blocks, as an instruction is far smaller than a pipe's
    /// buffer.
    pub fn send(&self, instruction: &Instruction) {
        if let Some(pipe) = &self.process.stdin {
            // It fails only if the worker is dead, and news of that is on its way.
            protocol::send(pipe, instruction).ok();
        }
    }

    /// Stops or continues all the worker's threads, wherever in a computation they are.
    pub fn set_resting(&self, is_resting: bool) {
        // It fails only if the worker is dead, and news of that is on its way.
        set_paused(&self.process, is_resting).ok();
    }

    pub fn cpu_time(&self) -> Option<Duration> {
        cpu_time(&self.process)
    }

    /// Why the worker ended, once it has [closed](WorkerNews::Closed).
    pub fn explain_exit(&mut self, last_words: &str) -> io::Result<WorkerExit> {
        let status = self.process.wait()?;
        let memory_ran_out = out_of_memory_kills().ok() > self.earlier_memory_kills;
        Ok(WorkerExit::explain(&termination(status), memory_ran_out, last_words))
    }

    /// Kills the worker, but does not wait for it: a process on a hung CPU may never die.
    pub fn kill(&mut self) {
        self.process.kill().ok();
    }

    pub fn is_gone(&mut self) -> bool {
        !matches!(self.process.try_wait(), Ok(None))
    }
}

/// Passes on each reply of a worker and, when its stdout closes, the first line of its stderr.
fn listen(replies: impl Read, complaints: impl Read, tell: impl Fn(WorkerNews)) {
    let mut replies = BufReader::new(replies);
    loop {
        match protocol::receive(&mut replies) {
            Ok(Some(reply)) => tell(WorkerNews::Replied(reply)),
            Ok(None) => break,
            Err(_) => return tell(WorkerNews::Garbled),
        }
    }
    let mut text = Vec::new();
    complaints.take(500).read_to_end(&mut text).ok();
    let text = String::from_utf8_lossy(&text);
    tell(WorkerNews::Closed(text.trim().lines().next().unwrap_or_default().to_owned()));
}
