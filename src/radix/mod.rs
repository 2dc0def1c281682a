//! Radix conversion: from a ball, which is a binary midpoint with a radius, to the digits that all
//! the numbers in the ball share.
//!
//! - `tree` has the method, a scaled remainder tree, and the proof that its digits are right.
//! - `leaf` converts the short fractions at the bottom of that tree.
//! - `powers` has the powers of the base by which the tree multiplies.
//! - `conversion` walks the top of the tree from left to right, so that the digits come out in
//!   order, a block at a time.
//! - `effort` estimates what all that takes.

mod conversion;
mod effort;
mod leaf;
mod powers;
#[cfg(test)]
mod tests;
mod tree;

pub use self::conversion::{Conversion, PackedDigits};
pub use self::effort::ConversionEffort;
pub use self::powers::{Powers, early_bytes};
pub use self::tree::InDoubt;
use crate::ball::Ball;
use crate::digits::{Base, Digits, Packing};
use crate::progress::Progress;

/// The digits of a ball between 0 and 2⁶³, up to `count` places after the point. Returns `None`
/// unless they are proved to be the same for all the numbers in the ball.
pub fn certain(ball: Ball, base: Base, count: u64, progress: &Progress) -> Option<Digits> {
    let powers = Powers::new(base, count, ball.precision().backend());
    let conversion = Conversion::new(ball, powers, progress).ok()?;
    let mut digits = Digits { base, whole: conversion.whole().to_owned(), fraction: Vec::new() };
    for block in conversion {
        let PackedDigits { range, words } = block.ok()?;
        // This allocates once, after the first block, when the longest products are over.
        digits.fraction.resize(count as usize, 0);
        Packing::new(base).unpack(&words, &mut digits.fraction[range]);
    }
    Some(digits)
}
