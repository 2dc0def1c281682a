//! A thread that looks in on the work now and then.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::system::threads;

const INTERVAL: Duration = Duration::from_millis(100);

/// Dropping it ends the thread, and waits for that.
pub struct Poller {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Poller {
    /// `None` if the system has no thread to spare, which need not stop the work.
    pub fn start(mut look: impl FnMut() + Send + 'static) -> Option<Self> {
        let (stop, stopped) = mpsc::channel();
        let poll = move || {
            while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                look();
            }
        };
        Some(Self { stop, thread: Some(threads::spawn(poll).ok()?) })
    }
}

impl Drop for Poller {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
