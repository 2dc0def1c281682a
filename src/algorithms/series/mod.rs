//! Binary splitting, for sums whose term ratio is a rational function of the index.
//!
//! A series is S₀, where Sₖ = aₖ ± (pₖ/qₖ)·Sₖ₊₁ (`definition`). The terms from i to j compose to
//! one map Sᵢ = (T ± P·Sⱼ)/Q in natural numbers, which is called their *run* (`run`). Runs are
//! merged in a tree that has three layers:
//!
//! - At the bottom, a `block` of terms is cut into leaves. The `sieve` cancels small primes between
//!   the terms, and the leaves are summed in vector lanes (`batched`) or in machine words (`leaf`).
//! - In the middle, `split` merges the runs of blocks exactly, in a balanced tree.
//! - At the top, where exact integers would outgrow the precision, each `segment` is rounded.

mod batched;
mod block;
mod definition;
mod factors;
mod fingerprint;
mod leaf;
mod run;
mod segment;
mod sieve;
mod split;
#[cfg(test)]
mod tests;

pub use self::definition::{Series, Term};
pub use self::run::{Run, RunSize};
pub use self::segment::{Ratio, Segment};
pub use self::split::{Done, SeriesObserver, Splitter, middle};
