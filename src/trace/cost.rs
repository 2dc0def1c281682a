//! The time and memory of a trace, from the plans of jobs at its precision.

use super::TraceRequest;
use crate::algorithms::{Algorithm, Formula, Traceable};
use crate::digits::Base;
use crate::error::Result;
use crate::pipeline::{Job, Plan};
use crate::radix;
use crate::system::backend::Backend;

/// The cost of one row of a trace, in steps of the iteration. A job evaluates its approximation of
/// π only once, but a trace does so at every step, which costs about as much as the step.
const STEPS_PER_ROW: f64 = 2.0;
/// The full-precision numbers that a trace holds beyond those of a job: π, a step's distance from
/// it, and two temporaries for the value of an early step, where no operand is yet small enough to
/// be computed at lower precision.
const EXTRA_NUMBERS: u64 = 4;
/// The memory that each number shown takes in its row and in the plot, besides its digits.
const SHOWN_NUMBER_BYTES: u64 = 512;

#[derive(Clone, Copy)]
pub struct TraceCost {
    /// The estimated time on one thread to compute the π with which the steps are compared.
    pub(super) pi_seconds: f64,
    /// The estimated time on one thread to take all the steps and convert them to decimal.
    pub(super) rows_seconds: f64,
    /// The peak memory of the process, not counting the finished rows.
    working_bytes: u64,
    rows_bytes: u64,
}

impl TraceCost {
    pub fn of(request: TraceRequest, backend: Backend, threads: usize) -> Result<Self> {
        let bits = request.working_bits();
        let plan = |algorithm, base: Base, threads| -> Result<Plan> {
            let digits = (bits as f64 / f64::from(base.get()).log2()) as u64;
            Job { algorithm, digits, base, backend, threads, verify: false }.plan()
        };
        let (for_pi, for_steps) = (Algorithm::default(), with_like_steps(request)?);
        // Binary digits take no time to convert.
        let timed = |algorithm| plan(algorithm, Base::new(2)?, 1);
        let bytes =
            |algorithm| plan(algorithm, Base::DECIMAL, threads).map(|it| it.peak_memory_bytes);

        let steps = timed(for_steps)?;
        let step_seconds = steps.nominal_seconds / steps.steps.max(1) as f64;
        let conversion_seconds =
            radix::ConversionEffort::new(Base::DECIMAL, request.digits, backend).whole.seconds();
        let shown_numbers = request.rows() * request.numbers_in_a_row();
        Ok(Self {
            pi_seconds: timed(for_pi)?.nominal_seconds,
            rows_seconds: request.rows() as f64 * STEPS_PER_ROW * step_seconds
                + shown_numbers as f64 * conversion_seconds,
            working_bytes: bytes(for_pi)?.max(bytes(for_steps)?) + EXTRA_NUMBERS * bits / 8,
            // The allocator rounds sizes up.
            rows_bytes: shown_numbers * (request.digits + request.digits / 4 + SHOWN_NUMBER_BYTES),
        })
    }

    /// The peak memory of a process that makes these traces in turn, and keeps all their rows.
    pub fn peak_memory_bytes(costs: &[Self]) -> u64 {
        let working = costs.iter().map(|cost| cost.working_bytes).max().unwrap_or(0);
        working + costs.iter().map(|cost| cost.rows_bytes).sum::<u64>()
    }
}

/// An algorithm whose steps cost about as much as a row of the trace: the method itself if it is an
/// iteration that computes digits. Any other row is a few quotients and roots, as a step of `agm`
/// is.
fn with_like_steps(request: TraceRequest) -> Result<Algorithm> {
    match request.method {
        Traceable::Algorithm(it) if matches!(it.formula(), Formula::Iteration(_)) => Ok(it),
        _ => "agm".parse(),
    }
}
