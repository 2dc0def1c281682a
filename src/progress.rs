//! How far a computation has come. Its threads record that here, and whoever shows it polls it.
//!
//! A computation is a sequence of phases, each with a *cost*: its expected time, in any unit that
//! is the same for all. Progress is the cost that is done over the total. Work that an earlier
//! process left in checkpoints is *inherited*. It counts as done, but says nothing about the pace
//! of this process.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::system::threads::record;

/// A part of a run that is timed on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Series,
    Iteration,
    /// The quotient and root that turn the last step into π.
    Finish,
    Check,
    Conversion,
    Output,
}

impl Phase {
    pub fn name(self) -> &'static str {
        match self {
            Self::Series => "series",
            Self::Iteration => "iteration",
            Self::Finish => "finish",
            Self::Check => "check",
            Self::Conversion => "conversion",
            Self::Output => "output",
        }
    }
}

/// The time spent in one phase.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Timing {
    pub phase: Phase,
    pub seconds: f64,
}

/// Where a run stands.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot {
    pub phase: Phase,
    /// How much of the total cost is done, from 0 to 1.
    pub fraction: f64,
    /// How much of the cost that was not inherited is done, from 0 to 1. The estimate of the time
    /// left is based on this.
    pub own_fraction: f64,
}

/// The progress of one computation, shared between threads.
#[derive(Default)]
pub struct Progress(Mutex<ProgressState>);

#[derive(Default)]
struct ProgressState {
    total_cost: f64,
    /// The cost of the phases that have ended or were inherited whole.
    finished_cost: f64,
    /// How much of the cost that is done was inherited.
    inherited_cost: f64,
    current: Option<CurrentPhase>,
    timings: Vec<Timing>,
}

struct CurrentPhase {
    phase: Phase,
    cost: f64,
    /// How much of this phase is done, from 0 to 1.
    fraction: f64,
    /// How much of `fraction` was inherited.
    inherited: f64,
    start: Instant,
}

impl ProgressState {
    fn close_phase(&mut self) {
        let Some(CurrentPhase { phase, cost, start, .. }) = self.current.take() else { return };
        self.finished_cost += cost;
        let seconds = start.elapsed().as_secs_f64();
        match self.timings.iter_mut().find(|timing| timing.phase == phase) {
            Some(timing) => timing.seconds += seconds,
            None => self.timings.push(Timing { phase, seconds }),
        }
    }
}

impl Progress {
    fn state(&self) -> MutexGuard<'_, ProgressState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Resets the progress to zero, for a computation whose phases cost `total_cost` together.
    pub fn expect(&self, total_cost: f64) {
        let mut state = self.state();
        state.close_phase();
        state.total_cost = total_cost;
        (state.finished_cost, state.inherited_cost) = (0.0, 0.0);
    }

    /// Ends the current phase and begins another.
    pub fn begin(&self, phase: Phase, cost: f64) {
        record::phase(phase.name());
        let mut state = self.state();
        state.close_phase();
        state.current = Some(CurrentPhase {
            phase,
            cost,
            fraction: 0.0,
            inherited: 0.0,
            start: Instant::now(),
        });
    }

    /// Records that a further `fraction` of the current phase is done.
    pub fn advance(&self, fraction: f64) {
        if let Some(current) = &mut self.state().current {
            current.fraction = (current.fraction + fraction).min(1.0);
        }
    }

    /// Records that a further `fraction` of the current phase is inherited. A negative one takes
    /// that back, for work that has to be done again after all.
    pub fn inherit(&self, fraction: f64) {
        let state = &mut *self.state();
        if let Some(current) = &mut state.current {
            current.fraction = (current.fraction + fraction).clamp(0.0, 1.0);
            current.inherited += fraction;
            state.inherited_cost += fraction * current.cost;
        }
    }

    /// Goes back to the start of the current phase.
    pub fn rewind(&self) {
        let state = &mut *self.state();
        if let Some(current) = &mut state.current {
            state.inherited_cost -= current.inherited * current.cost;
            (current.fraction, current.inherited) = (0.0, 0.0);
        }
    }

    /// Records that whole phases of this `cost` are inherited.
    pub fn inherit_phases(&self, cost: f64) {
        let mut state = self.state();
        state.finished_cost += cost;
        state.inherited_cost += cost;
    }

    /// Where the computation stands, or `None` when no phase is under way.
    pub fn snapshot(&self) -> Option<Snapshot> {
        let state = self.state();
        let current = state.current.as_ref()?;
        let done = state.finished_cost + current.cost * current.fraction;
        let beyond = |start: f64| ((done - start) / (state.total_cost - start)).min(1.0);
        let (fraction, own_fraction) = (beyond(0.0), beyond(state.inherited_cost));
        Some(Snapshot { phase: current.phase, fraction, own_fraction })
    }

    /// Ends the current phase, and returns the time of each in the order they began.
    pub fn finish(&self) -> Vec<Timing> {
        let mut state = self.state();
        state.close_phase();
        state.timings.clone()
    }
}
