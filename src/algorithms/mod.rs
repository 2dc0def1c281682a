//! The ways to compute π, and the code that runs any of them.
//!
//! Each method is one module that declares its formula and its error bound in the types of
//! `method`, and has one line in a table of `table`. Everything else here is shared: `enclose`
//! turns an algorithm into a ball around π, by the loop of `iteration` or the driver of
//! `summation`, and `traceable` shows the steps on the way.

mod agm;
mod algorithm;
mod archimedes;
mod borwein2;
mod borwein4;
mod checkpoints;
mod chudnovsky;
mod cost;
mod enclose;
mod growing;
mod iteration;
mod leibniz;
mod leibniz_plain;
mod lemniscate;
mod machin;
mod method;
mod nilakantha;
mod ramanujan;
mod search;
mod series;
mod sharp;
pub mod spigot;
mod stretches;
mod summation;
mod table;
#[cfg(test)]
mod tests;
mod traceable;
mod viete;
mod wallis;

pub use self::algorithm::Algorithm;
pub use self::cost::Cost;
pub use self::growing::GrowingSum;
pub use self::method::{Approximation, Companions, Formula};
pub use self::stretches::Stretch;
pub use self::traceable::Traceable;
