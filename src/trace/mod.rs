//! A method's approximations step by step, with every digit that is shown proved.
//!
//! Values are balls from the code that computes digits, and π is the default algorithm's ball.
//! The precision follows the last step's accuracy, and grows until nothing is in doubt.

mod cost;
mod deviation;
mod limits;
pub mod plot;

pub use self::cost::TraceCost;
pub use self::deviation::Deviation;
pub use self::limits::TraceRequest;
use crate::algorithms::{Algorithm, Approximation, Companions};
use crate::ball::{Ball, Precision};
use crate::digits::Base;
use crate::error::{Error, Result, Stage};
use crate::progress::{Phase, Progress};
use crate::radix;
use crate::system::backend::Backend;

/// For each attempt, the bits beyond the digits shown and the last step's accuracy.
const GUARD_BITS: [u64; 3] = [256, 2048, 16_384];

/// The steps of one method.
#[derive(serde::Serialize)]
pub struct Trace {
    pub method: &'static str,
    pub rows: Vec<TraceRow>,
}

#[derive(serde::Serialize)]
pub struct TraceRow {
    pub step: u64,
    pub value: ShownNumber,
    #[serde(flatten)]
    pub deviation: Deviation,
    #[serde(flatten)]
    pub companions: Option<ShownCompanions>,
}

/// Two more numbers that belong to a step.
#[derive(serde::Serialize)]
#[serde(untagged)]
pub enum ShownCompanions {
    Polygons { lower: ShownNumber, upper: ShownNumber },
    Means { a: ShownNumber, b: ShownNumber },
}

/// A number in decimal, truncated to the digits that are shown.
#[derive(serde::Serialize)]
#[serde(transparent)]
pub struct ShownNumber {
    pub text: String,
    /// How many leading characters agree with the limit to which the number converges.
    #[serde(skip)]
    pub settled: usize,
}

impl ShownNumber {
    fn against(text: String, limit: &str) -> Self {
        let settled = text.bytes().zip(limit.bytes()).take_while(|(a, b)| a == b).count();
        Self { text, settled }
    }
}

/// Takes the requested steps of a method, and measures each one's distance from π. The work is
/// shared among the caller's team of threads.
pub fn trace(request: TraceRequest, backend: Backend, progress: &Progress) -> Result<Trace> {
    trace_with_guards(request, backend, &GUARD_BITS, progress)
}

fn trace_with_guards(
    request: TraceRequest,
    backend: Backend,
    guard_bits: &[u64],
    progress: &Progress,
) -> Result<Trace> {
    let cost = TraceCost::of(request, backend, 1)?;
    let attempt = |&guard_bits: &u64| {
        progress.expect(cost.pi_seconds + cost.rows_seconds);
        let attempt = Tracer::new(request, backend, guard_bits, progress)?;
        progress.begin(Phase::Iteration, cost.rows_seconds);
        attempt.rows(progress)
    };
    let rows = guard_bits
        .iter()
        .find_map(attempt)
        // No true value leaves a digit in doubt with thousands of guard bits, so the arithmetic
        // must have gone wrong.
        .ok_or(Error::FailedCheck { stage: Stage::Algorithm })?;
    Ok(Trace { method: request.method.name(), rows })
}

/// A trace at one precision. Its methods return `None` when that leaves a doubt.
struct Tracer {
    request: TraceRequest,
    /// The precision that the digits shown need, with guard bits.
    shown: Precision,
    guard_bits: u64,
    pi: Ball,
    pi_text: String,
}

impl Tracer {
    fn new(
        request: TraceRequest,
        backend: Backend,
        guard_bits: u64,
        progress: &Progress,
    ) -> Option<Self> {
        let working = Precision::new(request.working_bits() + guard_bits, backend);
        let shown = Precision::new(Base::DECIMAL.bits_in(request.digits) + guard_bits, backend);
        let pi = Algorithm::default().enclose_pi(working, progress).at(working);
        let pi_text = truncated(pi.cut(shown), request.digits)?;
        Some(Self { request, shown, guard_bits, pi, pi_text })
    }

    fn rows(&self, progress: &Progress) -> Option<Vec<TraceRow>> {
        let TraceRequest { method, last_step, .. } = self.request;
        let mut rows = Vec::new();
        for approximation in method.approximations(self.pi.precision()) {
            let step = approximation.step;
            rows.push(self.row(approximation, rows.is_empty())?);
            progress.advance(1.0 / self.request.rows() as f64);
            if step == last_step {
                break;
            }
        }
        Some(rows)
    }

    fn row(&self, approximation: Approximation, is_first: bool) -> Option<TraceRow> {
        let Approximation { step, value, companions } = approximation;
        let digits = self.request.digits;
        let text = |ball: &Ball| {
            let whole = is_first.then(|| whole_number(ball, digits)).flatten();
            whole.or_else(|| truncated(ball.cut(self.shown), digits))
        };
        let near_pi = |ball: &Ball| Some(ShownNumber::against(text(ball)?, &self.pi_text));
        let companions = match companions {
            None => None,
            Some(Companions::Polygons { lower, upper }) => {
                Some(ShownCompanions::Polygons { lower: near_pi(&lower)?, upper: near_pi(&upper)? })
            }
            // The two means approach their limit from opposite sides, so the leading digits that
            // they share are digits of the limit.
            Some(Companions::Means { a, b }) => {
                let (a, b) = (text(&a)?, text(&b)?);
                let a = ShownNumber::against(a, &b);
                Some(ShownCompanions::Means { b: ShownNumber::against(b, &a.text), a })
            }
        };
        let deviation = Deviation::of(&(&value - &self.pi), self.guard_bits)?;
        Some(TraceRow { step, value: near_pi(&value)?, deviation, companions })
    }
}

fn truncated(ball: Ball, count: u64) -> Option<String> {
    let digits = radix::certain(ball, Base::DECIMAL, count, &Progress::default())?;
    Some(with_point(&digits.whole, &String::from_utf8_lossy(&digits.fraction)))
}

/// The whole number that a ball of a method's first step stands for, if it stands for one.
///
/// A ball of nonzero radius around a whole number has no certain truncation, as it holds both 2.99…
/// and 3.00…. Only first steps have whole values: 2 and 4 from Leibniz, 3 from Nilakantha, the
/// hexagon and the spigot, 1 and 4 from the lemniscate. All other first values are far from a whole
/// number, so a ball within 2⁻³² of one is taken to be that number.
fn whole_number(ball: &Ball, count: u64) -> Option<String> {
    const CLOSENESS_BITS: i64 = 32;
    let nearest = (ball.scaled(1) + 1u32) >> 1u32;
    let distance = (ball - ball.precision().ball_of(&nearest)).upper();
    (distance.exponent() <= -CLOSENESS_BITS)
        .then(|| with_point(&nearest.to_string(), &"0".repeat(count as usize)))
}

fn with_point(whole: &str, fraction: &str) -> String {
    if fraction.is_empty() { whole.to_owned() } else { format!("{whole}.{fraction}") }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithms::Traceable;

    #[test]
    fn the_progress_covers_the_reference_too_and_ends_near_its_whole() {
        for (method, steps) in [("agm", 12), ("borwein4", 6), ("lemniscate", 13), ("sharp", 50)] {
            let request = TraceRequest::new(method.parse().unwrap(), Some(steps), 40).unwrap();
            let progress = Progress::default();
            trace(request, Backend::Gmp, &progress).unwrap();
            let fraction = progress.snapshot().unwrap().fraction;
            assert!(fraction > 0.9, "{method}: {fraction}");
            let phases: Vec<Phase> = progress.finish().iter().map(|it| it.phase).collect();
            assert_eq!(phases, [Phase::Series, Phase::Finish, Phase::Iteration]);
        }
    }

    #[test]
    fn too_little_precision_gives_no_rows_rather_than_wrong_ones() {
        for method in Traceable::all() {
            // Just before the six nines.
            let request = TraceRequest::new(method, Some(5), 761).unwrap();
            let json = |guard_bits: &[u64]| {
                trace_with_guards(request, Backend::Gmp, guard_bits, &Progress::default())
                    .map(|trace| serde_json::to_string(&trace).unwrap())
            };
            let expected = json(&GUARD_BITS).unwrap();
            assert!(json(&[1]).is_err(), "{}", method.name());
            for guard_bits in (1..100).step_by(7) {
                assert_eq!(json(&[guard_bits, 256]).unwrap(), expected, "{}", method.name());
            }
        }
    }
}
