//! The hardware test: child processes repeat a computation, and a supervisor judges each result.
//!
//! Only `supervisor`, `child` and `worker` deal with processes. The rest decides, and is pure.

mod child;
mod event;
mod load;
mod post;
mod protocol;
mod referee;
mod reference;
mod setup;
mod speed;
mod standing;
mod summary;
mod supervisor;
mod watch;
mod worker;

pub use child::WORKER_COMMAND;
pub use event::{Event, Failure, Kind, Round, Start};
pub use load::Load;
pub use setup::{Mode, Request, Setup};
pub use standing::{Place, Standing};
pub use summary::{Ending, Figures, Summary, Verdict};
pub use supervisor::{Observer, supervise};
pub use worker::work;
