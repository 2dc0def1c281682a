//! From a ball to the digits that all its points share.

mod conversion;
mod leaf;
mod powers;
#[cfg(test)]
mod tests;
mod tree;

pub use self::conversion::{Conversion, Packed};
use self::powers::LEAF_BITS;
pub use self::powers::{Powers, early_bytes};
use crate::ball::Ball;
use crate::digits::{Base, Digits, Packing};
use crate::mul::tuning::Tuning;
use crate::progress::Progress;
use crate::system::backend::Backend;

/// The first `count` digits of a ball between 0 and 2⁶³, if they are the same for all its points.
pub fn certain(ball: Ball, base: Base, count: u64, progress: &Progress) -> Option<Digits> {
    let powers = Powers::new(base, count, ball.precision().backend());
    let mut conversion = Conversion::new(ball, powers, 0, progress)?;
    let mut fraction = Vec::new();
    while !conversion.is_finished() {
        let Packed { digits, words } = conversion.next_block()?;
        if fraction.is_empty() {
            fraction = vec![0; count as usize];
        }
        Packing::new(base).unpack(&words, &mut fraction[digits]);
    }
    Some(Digits { base, whole: conversion.whole().to_owned(), fraction })
}

/// Roughly how long one thread takes over a conversion.
pub fn conversion_seconds(base: Base, count: u64, backend: Backend) -> f64 {
    let bits = base.bits_in(count) as f64;
    let levels = if base.get().is_power_of_two() { 0.0 } else { (bits / LEAF_BITS as f64).log2() };
    (0.36 * levels.max(0.0) + 0.8) * Tuning::of(backend).product_seconds(bits)
}
