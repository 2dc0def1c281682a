//! A thread that calls a function at regular intervals, to show the progress of some work.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::system::threads;

const INTERVAL: Duration = Duration::from_millis(100);

/// The handle of the thread. Dropping it stops the thread, and waits until it has ended.
pub struct Poller {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Poller {
    /// Starts calling `look`. Returns `None` if the system has no thread to spare, which need not
    /// stop the work.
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
