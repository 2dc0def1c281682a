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

/// Past this many unwritten events, routine ones are left out, and past twice as many, failures.
const BACKLOG: usize = 16_384;

pub struct Stamped {
    pub time: SystemTime,
    pub event: Event,
}

/// Why an outlet stopped.
pub struct Breakdown {
    pub is_closed_pipe: bool,
    pub message: String,
}

#[derive(Default)]
struct Shared {
    unwritten: AtomicUsize,
    breakdown: OnceLock<Breakdown>,
}

pub struct Outlet {
    queue: Sender<Stamped>,
    shared: Arc<Shared>,
    left_out: u64,
}

impl Outlet {
    /// `write` gets all the events that are waiting, so that one sync can serve many.
    pub fn new(mut write: impl FnMut(&[Stamped]) -> Result<()> + Send + 'static) -> Result<Self> {
        let (queue, events) = mpsc::channel();
        let outlet = Self { queue, shared: Arc::default(), left_out: 0 };
        let shared = outlet.shared.clone();
        threads::spawn(move || {
            while let Ok(first) = events.recv() {
                let batch: Vec<Stamped> = iter::once(first).chain(events.try_iter()).collect();
                if let Err(error) = exit::catch_panic(|| write(&batch)) {
                    let (is_closed_pipe, message) =
                        (exit::is_closed_pipe(&error), format!("{error:#}"));
                    shared.breakdown.get_or_init(|| Breakdown { is_closed_pipe, message });
                    return;
                }
                shared.unwritten.fetch_sub(batch.len(), SeqCst);
            }
        })?;
        Ok(outlet)
    }

    pub fn send(&mut self, time: SystemTime, event: Event) {
        let room = match event {
            Event::Status { .. } if !self.is_settled() => return,
            Event::Summary(_) => usize::MAX,
            Event::Failure(_) => 2 * BACKLOG,
            _ => BACKLOG,
        };
        if self.shared.unwritten.load(SeqCst) >= room {
            self.left_out += 1;
            return;
        }
        if self.left_out > 0 {
            let count = std::mem::take(&mut self.left_out);
            let message = format!("{count} lines were left out, as they were not read in time");
            self.enqueue(Stamped { time, event: Event::Notice { message } });
        }
        self.enqueue(Stamped { time, event });
    }

    fn enqueue(&self, stamped: Stamped) {
        self.shared.unwritten.fetch_add(1, SeqCst);
        // It fails only after a breakdown, which is on record.
        self.queue.send(stamped).ok();
    }

    /// Whether all is written that ever will be.
    pub fn is_settled(&self) -> bool {
        self.shared.unwritten.load(SeqCst) == 0 || self.breakdown().is_some()
    }

    pub fn breakdown(&self) -> Option<&Breakdown> {
        self.shared.breakdown.get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stress::Place;

    #[test]
    fn a_stalled_reader_costs_bounded_memory_and_is_told_what_it_missed() {
        let (resume, stall) = mpsc::channel::<()>();
        let (record, written) = mpsc::channel();
        let mut outlet = Outlet::new(move |batch| {
            stall.recv().ok();
            batch.iter().try_for_each(|stamped| Ok(record.send(stamped.event.clone())?))
        })
        .unwrap();
        let turn = || Event::Turn(Place::default());
        (0..BACKLOG + 7).for_each(|_| outlet.send(SystemTime::now(), turn()));
        drop(resume);
        while !outlet.is_settled() {
            std::thread::yield_now();
        }
        assert_eq!(written.try_iter().count(), BACKLOG);
        outlet.send(SystemTime::now(), turn());
        assert!(
            matches!(written.recv(), Ok(Event::Notice { message }) if message.starts_with("7 "))
        );
    }
}
