//! How far a computation has come. Workers write it; whoever is watching polls it.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::system::threads::record;

/// A part of a run that is timed on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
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
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Timing {
    pub phase: Phase,
    pub seconds: f64,
}

/// Where a run stands.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot {
    pub phase: Phase,
    /// The part of the expected time that has passed, from 0 to 1.
    pub fraction: f64,
    /// The same, of what earlier attempts left for this one. It tells the pace.
    pub own_fraction: f64,
}

#[derive(Default)]
pub struct Progress(Mutex<State>);

/// Costs are in any one unit of expected time.
#[derive(Default)]
struct State {
    total_cost: f64,
    finished_cost: f64,
    /// What checkpoints have spared this process.
    inherited_cost: f64,
    current: Option<Current>,
    timings: Vec<Timing>,
}

struct Current {
    phase: Phase,
    cost: f64,
    fraction: f64,
    /// The part of `fraction` that earlier attempts did.
    inherited: f64,
    start: Instant,
}

impl State {
    fn close_phase(&mut self) {
        let Some(Current { phase, cost, start, .. }) = self.current.take() else { return };
        self.finished_cost += cost;
        let seconds = start.elapsed().as_secs_f64();
        match self.timings.iter_mut().find(|timing| timing.phase == phase) {
            Some(timing) => timing.seconds += seconds,
            None => self.timings.push(Timing { phase, seconds }),
        }
    }
}

impl Progress {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts from nothing, towards phases that cost `total_cost` together.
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
        state.current =
            Some(Current { phase, cost, fraction: 0.0, inherited: 0.0, start: Instant::now() });
    }

    /// Records that a further `fraction` of the current phase is done.
    pub fn advance(&self, fraction: f64) {
        if let Some(current) = &mut self.state().current {
            current.fraction = (current.fraction + fraction).min(1.0);
        }
    }

    /// Records that a `fraction` of the current phase was done by an earlier attempt. It is negative
    /// if that work has to be done again after all.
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

    /// Records that whole phases of this `cost` were done by an earlier attempt.
    pub fn inherit_phases(&self, cost: f64) {
        let mut state = self.state();
        state.finished_cost += cost;
        state.inherited_cost += cost;
    }

    /// `None` when no phase is under way.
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
