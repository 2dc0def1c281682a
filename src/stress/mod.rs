//! The hardware test: worker processes repeat a computation, and a supervisor judges each result.
//!
//! A *round* is one computation of π, by one *workload*: an algorithm on a back end. Rounds run on
//! a *CPU group*, which is one CPU or, in shared mode, all of them. Each result is compared with
//! the *reference*: digits on which two independent algorithms have agreed.
//!
//! In the memory and cache tests, a round is instead a pass of transforms over the worker's
//! `block`, which the worker checks against the seeds of its data.
//!
//! Only `supervisor`, `timing`, `child` and `worker` deal with processes. The other modules make
//! the decisions, and have no side effects, so that tests can play through whole runs quickly.

mod block;
mod child;
mod event;
mod group;
mod load;
mod protocol;
mod referee;
mod reference;
mod setup;
mod sizing;
mod speed;
mod summary;
mod supervisor;
mod tally;
mod timing;
mod watch;
mod worker;

pub use child::WORKER_COMMAND;
pub use event::{Event, FailureKind, FailureReport, Round, Start};
pub use load::Load;
pub use protocol::Timed;
pub use setup::{Setup, StressMode, StressRequest, StressTest};
pub use summary::{CpuSummary, Ending, StressSummary, StressVerdict};
pub use supervisor::{Observer, supervise};
pub use tally::{CpuLocation, CpuTally};
pub use timing::{TimingError, time};
pub use worker::work;
