//! What a conversion will take in the caller's workspace.

use super::conversion::LEVELS_ABOVE_BLOCKS;
use super::powers::LEAF_BITS;
use crate::digits::Base;
use crate::mul::tuning::Tuning;
use crate::mul::{Effort, Expression};
use crate::store::Workspace;
use crate::system::backend::Backend;

/// The time of each level of the tree, and of all else, in products of numbers as long as the
/// digits. In a base that is a power of two, the levels only shift.
const LEVEL_PRODUCTS: f64 = 0.36;
const OTHER_PRODUCTS: f64 = 0.8;

#[derive(Clone, Copy)]
pub struct ConversionEffort {
    pub whole: Effort,
    /// The part of that until the first block of digits is out. No later block takes as much.
    pub first_block: Effort,
}

impl ConversionEffort {
    pub fn new(base: Base, count: u64, backend: Backend) -> Self {
        let bits = base.bits_in(count) as f64;
        let (limbs, product) = (bits as usize / 64, Tuning::of(backend).product_seconds(bits));
        let levels =
            if base.get().is_power_of_two() { 0.0 } else { (bits / LEAF_BITS as f64).log2() };
        let levels = Effort::arithmetic(LEVEL_PRODUCTS * levels.max(0.0) * product);
        let start = Effort::arithmetic(OTHER_PRODUCTS * product) + Effort::copying(limbs);

        let block_share = 0.5_f64.powi(LEVELS_ABOVE_BLOCKS as i32);
        let mut whole = start + levels + Effort::reading(limbs);
        // The way down to the first block splits two levels' worth of nodes.
        let descent = Effort::arithmetic(2.0 * LEVEL_PRODUCTS * product);
        let mut first_block = start + descent + levels * block_share;
        for level in (0..).take_while(|level| Workspace::overflows(limbs >> level)) {
            let half = limbs >> (level + 1);
            let power = ((base.odd_share() * half as f64) as usize).max(1);
            let squaring = Effort::of_whole(backend, Expression::Square(power / 2));
            let split =
                Effort::of_window(backend, Expression::Product([half + power, power]), power, half);
            whole = whole + squaring + split * 2_f64.powi(level);
            first_block = first_block + squaring + split;
        }
        Self { whole, first_block }
    }
}
