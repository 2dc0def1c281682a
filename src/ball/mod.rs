//! Ball arithmetic: a midpoint and a radius that together are sure to contain the true value.
//!
//! Every operation returns a ball that contains its exact result for all points of its operands'
//! balls. A result keeps the lesser precision of its operands, and drops the bits that lie far
//! below its radius. An operation that may be undefined somewhere in a ball gives an unbounded one.
//!
//! From the bottom up:
//!
//! - `magnitude` has the radii, `midpoint` the long numbers and `precision` the limit on their
//!   length;
//! - `enclosure` joins those into a ball, and `convert` goes between balls and integers;
//! - `arithmetic` has sums and products, `mpfr` short quotients and roots, and `newton` long ones;
//! - `operators` has what the algorithms call, `memo` keeps long results across an interruption, and
//!   `effort` estimates what the operations take.

mod arithmetic;
mod convert;
mod effort;
mod enclosure;
mod magnitude;
mod memo;
mod midpoint;
mod mpfr;
mod newton;
mod operators;
mod precision;
#[cfg(test)]
mod tests;

pub use self::convert::{Bounds, Outline};
pub use self::effort::Operations;
pub use self::enclosure::{Ball, BallRef};
pub use self::magnitude::Magnitude;
pub use self::memo::{Memo, Operation, with_memo};
pub use self::precision::Precision;
