//! Exact products by number-theoretic transforms (NTTs) modulo several 49-bit primes.
//!
//! The factors are cut into coefficients of 8 to 20 bytes, and their cyclic convolution is found
//! modulo each prime. The Chinese remainder theorem (CRT) then gives each coefficient of the
//! product.
//!
//! For each prime the points are seen as rows and columns (`grid`). `columns` reads the limbs and
//! transforms down each column. `blocks` transforms along each row, down to pieces that fit in the
//! first-level cache (`leaf`), multiplies there, and transforms back. `columns` then finishes the
//! inverse. So however long a transform is, it crosses `memory`, or the `disk`, three times. At
//! last `unpack` does the CRT for all primes at once, or `incremental` for one prime after another.
//!
//! All of it is written once, over the trait `Lanes`, which each vector unit implements.

mod blocks;
mod butterflies;
mod carries;
mod columns;
mod crt;
mod disk;
mod field;
mod geometry;
mod grid;
mod incremental;
mod leaf;
mod memory;
mod outer;
mod outer_butterflies;
mod pack;
mod pages;
mod pattern;
mod primes;
mod residues;
mod schedule;
#[cfg(test)]
mod tests;
mod unpack;

pub use self::geometry::Geometry;
pub use self::memory::{PrimeOrder, convolve, transform};
pub use self::pattern::{Pattern, WordRun};
pub use self::schedule::Schedule;
