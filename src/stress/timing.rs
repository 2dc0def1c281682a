//! Timing one computation in a worker of its own, so that no run inherits another's tables, pages
//! or peak of memory.

use std::io;
use std::sync::mpsc;

use super::child::{Child, WorkerNews};
use super::protocol::{Instruction, Reply, Timed, WorkerTask, Workload};
use super::watch::WorkerExit;
use super::worker::SURE_FLIP;
use crate::pipeline::Job;
use crate::system::cpu;

#[derive(Debug, thiserror::Error)]
pub enum TimingError {
    /// A failed check or a crash, for which the hardware may be to blame.
    #[error("{0}")]
    Fault(String),
    #[error("{0}")]
    Refused(String),
    #[error("cannot run a worker")]
    NoWorker(#[from] io::Error),
}

/// Times a `job` in base 10. If it `flips` a bit, one digit comes out wrong.
pub fn time(job: &Job, flips: bool) -> Result<Timed, TimingError> {
    let Job { algorithm, backend, digits, threads, verify, .. } = *job;
    let (workload, flip) = (Workload { algorithm, backend }, flips.then_some(SURE_FLIP));
    let (mailbox, inbox) = mpsc::channel();
    let mut child = Child::spawn(mailbox)?;
    let task = WorkerTask { cpus: cpu::allowed(), workload, digits, threads, verify, flip };
    child.send(&Instruction::Time(task));
    let outcome = match inbox.recv().map(|message| message.news) {
        Ok(WorkerNews::Replied(Reply::Timed(timed))) => Ok(timed),
        Ok(WorkerNews::Replied(Reply::FailedCheck(detail))) => Err(TimingError::Fault(detail)),
        Ok(WorkerNews::Replied(Reply::Unable(cause))) => Err(TimingError::Refused(cause)),
        Ok(WorkerNews::Closed(last_words)) => Err(match child.explain_exit(&last_words)? {
            WorkerExit::Crash(detail) => TimingError::Fault(detail),
            WorkerExit::Blameless(cause) => TimingError::Refused(cause),
        }),
        _ => Err(TimingError::Fault("the worker's reply was garbled".into())),
    };
    // The next worker must not start while this one still holds its memory.
    child.kill();
    child.explain_exit("")?;
    outcome
}
