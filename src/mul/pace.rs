//! How much longer this CPU takes than [`Tuning::product_seconds`] says, by timing a short product.
//!
//! Only forecasts use this. No threshold does, so a job does the same operations on every run.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::execute;
use super::shape::Resources;
use super::tuning::Tuning;
use crate::store::Buffer;
use crate::system::backend::Backend;
use crate::system::threads;

/// The length of the probe's factors: long enough to leave the first-level cache, and short enough
/// to repeat.
const PROBE_LIMBS: usize = 4000;
/// The quickest of at least this many products counts, since the first has to make the tables of
/// twiddles, and any may be interrupted.
const LEAST_PROBES: usize = 12;
/// A core that has been idle needs a moment to reach its speed.
const LEAST_TIME: Duration = Duration::from_millis(3);

/// The ratio of real time to nominal time. The first call for a back end takes a few milliseconds.
pub fn pace(backend: Backend) -> f64 {
    // By the width of the vectors: none, four or eight.
    static MEASURED: [OnceLock<f64>; 3] = [const { OnceLock::new() }; _];
    *MEASURED[backend.lanes() / 4].get_or_init(|| threads::alone(|| measure(backend)))
}

fn measure(backend: Backend) -> f64 {
    let resources = Resources::unlimited(backend, 1);
    let noise =
        std::iter::successors(Some(1_u64), |word| Some(word.wrapping_mul(0x5851_f42d_4c95_7f2d)));
    let noise: Vec<u64> = noise.take(2 * PROBE_LIMBS).collect();
    let ((a, b), mut out) = (noise.split_at(PROBE_LIMBS), Buffer::new(noise.len()));
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < LEAST_PROBES || start.elapsed() < LEAST_TIME {
        let start = Instant::now();
        execute::window(&resources, &[a.into(), b.into()], 0, (&mut *out).into());
        times.push(start.elapsed().as_secs_f64());
    }
    times.into_iter().fold(f64::INFINITY, f64::min) / Tuning::of(backend).probe_seconds
}
