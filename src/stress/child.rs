//! The supervisor's handle on one worker process.

use std::io::{self, BufReader, Read};
use std::process::{self, Command, Stdio};
use std::sync::mpsc::Sender;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use super::protocol::{self, Order, Reply};
use super::watch::Death;
use crate::system::lifecycle::{cpu_time, dying_with_parent, out_of_memory_kills, own_executable};
use crate::system::{signals, threads};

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
        signals::keep_exit_statuses();
        let earlier_memory_kills = out_of_memory_kills();
        let mut process = dying_with_parent(Command::new(own_executable()))
            .arg(WORKER_COMMAND)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(explain_missing_program)?;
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
        let signal = if is_resting { Signal::STOP } else { Signal::CONT };
        // As with an order, it fails only if the worker is dead.
        kill_process(Pid::from_child(&self.process), signal).ok();
    }

    pub fn cpu_time(&self) -> Option<Duration> {
        cpu_time(self.pid())
    }

    /// Why it ended, once it has [closed](News::Closed).
    pub fn autopsy(&mut self, last_words: &str) -> io::Result<Death> {
        let status = self.process.wait()?;
        let memory_ran_out = out_of_memory_kills() > self.earlier_memory_kills;
        Ok(Death::explain(status, memory_ran_out, last_words))
    }

    /// Does not wait: a process on a wedged CPU may never die.
    pub fn kill(&mut self) {
        self.process.kill().ok();
    }

    pub fn is_gone(&mut self) -> bool {
        !matches!(self.process.try_wait(), Ok(None))
    }
}

fn explain_missing_program(error: io::Error) -> io::Error {
    let cause = "this program's file is no longer where it was started, and /proc is not mounted";
    if error.kind() == io::ErrorKind::NotFound { io::Error::other(cause) } else { error }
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
