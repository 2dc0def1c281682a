//! The supervisor's handle on one worker process.

use std::io::{self, BufReader, Read};
use std::process;
use std::sync::mpsc::Sender;
use std::time::Duration;

use super::protocol::{self, Order, Reply};
use super::watch::Death;
use crate::system::process::{cpu_time, out_of_memory_kills, set_paused, spawn_self, termination};
use crate::system::threads;

/// The hidden subcommand that runs [`work`](super::work).
pub const WORKER_COMMAND: &str = "stress-worker";

/// Something that a worker said or did.
pub struct Message {
    pub pid: u32,
    pub news: News,
}

pub enum News {
    Replied(Reply),
    Garbled,
    /// It is exiting, and this is the first line of its stderr.
    Closed(String),
}

pub struct Child {
    process: process::Child,
    earlier_memory_kills: Option<u64>,
}

impl Child {
    /// Starts a worker, whose messages go to `inbox`. It dies when the calling thread ends.
    pub fn spawn(inbox: Sender<Message>) -> io::Result<Self> {
        let earlier_memory_kills = out_of_memory_kills().ok();
        let mut process = spawn_self(WORKER_COMMAND)?;
        let pid = process.id();
        let (replies, complaints) =
            (process.stdout.take()).zip(process.stderr.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let tell = move |news| drop(inbox.send(Message { pid, news }));
        threads::spawn(move || listen(replies, complaints, tell))?;
        Ok(Self { process, earlier_memory_kills })
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    /// Never blocks, as an order is far smaller than a pipe's buffer.
    pub fn send(&self, order: &Order) {
        if let Some(pipe) = &self.process.stdin {
            // It fails only if the worker is dead, and news of that is on its way.
            protocol::send(pipe, order).ok();
        }
    }

    /// Stops or continues all its threads, wherever in a computation they are.
    pub fn set_resting(&self, is_resting: bool) {
        // It fails only if the worker is dead, and news of that is on its way.
        set_paused(&self.process, is_resting).ok();
    }

    pub fn cpu_time(&self) -> Option<Duration> {
        cpu_time(self.pid())
    }

    /// Why it ended, once it has [closed](News::Closed).
    pub fn autopsy(&mut self, last_words: &str) -> io::Result<Death> {
        let status = self.process.wait()?;
        let memory_ran_out = out_of_memory_kills().ok() > self.earlier_memory_kills;
        Ok(Death::explain(&termination(status), memory_ran_out, last_words))
    }

    /// Does not wait: a process on a wedged CPU may never die.
    pub fn kill(&mut self) {
        self.process.kill().ok();
    }

    pub fn is_gone(&mut self) -> bool {
        !matches!(self.process.try_wait(), Ok(None))
    }
}

fn listen(replies: impl Read, complaints: impl Read, tell: impl Fn(News)) {
    let mut replies = BufReader::new(replies);
    loop {
        match protocol::receive(&mut replies) {
            Ok(Some(reply)) => tell(News::Replied(reply)),
            Ok(None) => break,
            Err(_) => return tell(News::Garbled),
        }
    }
    let mut text = Vec::new();
    complaints.take(500).read_to_end(&mut text).ok();
    let text = String::from_utf8_lossy(&text);
    tell(News::Closed(text.trim().lines().next().unwrap_or_default().to_owned()));
}
