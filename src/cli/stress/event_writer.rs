//! A destination for events, written by a thread of its own, so that a reader or a disk that
//! stalls can neither hold up the load nor pass for a hang.

use std::iter;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use anyhow::Result;

use crate::cli::exit;
use crate::stress::Event;
use crate::system::threads;

/// With this many events unwritten, routine ones are dropped. With twice as many, reports of
/// failures are dropped too.
const BACKLOG: usize = 16_384;

pub struct TimedEvent {
    pub time: SystemTime,
    pub event: Event,
}

/// Why writing stopped.
pub struct WriteFailure {
    pub is_closed_pipe: bool,
    pub message: String,
}

/// What the writing thread tells the one that sends events.
#[derive(Default)]
struct WriterStatus {
    unwritten: AtomicUsize,
    failure: OnceLock<WriteFailure>,
}

pub struct EventWriter {
    queue: Sender<TimedEvent>,
    status: Arc<WriterStatus>,
    /// How many events have been dropped since the last one that was queued.
    left_out: u64,
}

impl EventWriter {
    /// Starts the thread. It hands `write` all the events that are waiting, so that one sync can
    /// serve many.
    pub fn new(
        mut write: impl FnMut(&[TimedEvent]) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let (queue, events) = mpsc::channel();
        let writer = Self { queue, status: Arc::default(), left_out: 0 };
        let status = writer.status.clone();
        threads::spawn(move || {
            while let Ok(first) = events.recv() {
                let batch: Vec<TimedEvent> = iter::once(first).chain(events.try_iter()).collect();
                if let Err(error) = exit::catch_panic(|| write(&batch)) {
                    let (is_closed_pipe, message) =
                        (exit::is_closed_pipe(&error), format!("{error:#}"));
                    status.failure.get_or_init(|| WriteFailure { is_closed_pipe, message });
                    return;
                }
                status.unwritten.fetch_sub(batch.len(), SeqCst);
            }
        })?;
        Ok(writer)
    }

    pub fn send(&mut self, time: SystemTime, event: Event) {
        let capacity = match event {
            Event::Status { .. } if !self.is_settled() => return,
            Event::Summary(_) => usize::MAX,
            Event::Failure(_) => 2 * BACKLOG,
            _ => BACKLOG,
        };
        if self.status.unwritten.load(SeqCst) >= capacity {
            self.left_out += 1;
            return;
        }
        if self.left_out > 0 {
            let count = std::mem::take(&mut self.left_out);
            let message = format!("{count} lines were left out, as they were not read in time");
            self.enqueue(TimedEvent { time, event: Event::Notice { message } });
        }
        self.enqueue(TimedEvent { time, event });
    }

    fn enqueue(&self, timed: TimedEvent) {
        self.status.unwritten.fetch_add(1, SeqCst);
        // Sending fails only if the thread has ended, after recording a failure to write.
        self.queue.send(timed).ok();
    }

    /// Whether there is nothing to wait for: every event is written, or writing has failed.
    pub fn is_settled(&self) -> bool {
        self.status.unwritten.load(SeqCst) == 0 || self.failure().is_some()
    }

    pub fn failure(&self) -> Option<&WriteFailure> {
        self.status.failure.get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stress::CpuLocation;

    #[test]
    fn a_stalled_reader_costs_bounded_memory_and_is_told_what_it_missed() {
        let (resume, stall) = mpsc::channel::<()>();
        let (record, written) = mpsc::channel();
        let mut writer = EventWriter::new(move |batch| {
            stall.recv().ok();
            batch.iter().try_for_each(|timed| Ok(record.send(timed.event.clone())?))
        })
        .unwrap();
        let turn = || Event::Turn(CpuLocation::default());
        (0..BACKLOG + 7).for_each(|_| writer.send(SystemTime::now(), turn()));
        drop(resume);
        while !writer.is_settled() {
            std::thread::yield_now();
        }
        assert_eq!(written.try_iter().count(), BACKLOG);
        writer.send(SystemTime::now(), turn());
        assert!(
            matches!(written.recv(), Ok(Event::Notice { message }) if message.starts_with("7 "))
        );
    }
}
