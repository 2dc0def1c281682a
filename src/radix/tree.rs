//! The scaled remainder tree, which finds the digits of a fraction by products alone, and the proof
//! that those digits are right.
//!
//! # The method
//!
//! Let x be the midpoint of a ball, B the base, and {y} the fractional part of y. Digits are
//! counted from 0, after the point. The *node* for the digits s..e holds a binary fraction f ≈
//! {x·Bˢ}, whose first n = e − s digits are the ones wanted. It has enough limbs for those n digits
//! and for G *guard bits* more, so its last limb's unit, or *ulp*, is at most 2⁻ᴳ·B⁻ⁿ.
//!
//! A node is split after its first d digits. The left child is f, cut to fewer limbs, and the right
//! child is {f·Bᵈ}, cut likewise. A short node is a *leaf*: it is multiplied by Bⁿ, a word at a
//! time, which gives an integer W, whose digits are the result, and a remainder r in [0, 1).
//!
//! # The error
//!
//! A node's error is the distance from f to x·Bˢ modulo 1. It is measured in units of the node's
//! last digit, B⁻ⁿ, so that an ulp counts as at most 2⁻ᴳ in every node.
//!
//! 1. The root is x cut to its limbs, and is off by less than one ulp.
//! 2. A left child inherits its parent's error, which counts for less in the child's larger unit.
//!    Cutting adds less than one ulp.
//! 3. A right child inherits its parent's error times Bᵈ, but its unit is Bᵈ times larger too.
//!    Cutting adds less than one ulp, and `mul::window` may be off by one more.
//! 4. A leaf drops spent limbs as it goes, which adds at most 2⁻ᴳ for each word of digits.
//!
//! There are at most 63 splits above a leaf, and `powers` sees to it that a leaf has fewer than 384
//! words. So the rounding errors come to less than (1 + 2·63 + 384)·2⁻ᴳ < 2⁹·2⁻ᴳ.
//!
//! # When digits are certain
//!
//! Any number y in the ball is within the radius of x. So, for a leaf that ends at digit e,
//!
//! ```text
//! y·Bᵉ ≡ W + r + δ  (mod Bⁿ),   where |δ| ≤ 2⁹·2⁻ᴳ + radius·Bᵉ.
//! ```
//!
//! If r is further than that bound from both 0 and 1, then r + δ lies strictly between 0 and 1.
//! So y·Bᵉ passes no integer as y moves through the ball: all its numbers have the same digits
//! before digit e, the whole part included, and the last n of them are W. This argument needs no
//! other leaf, so digits can be given out while later ones are still to be found.

use std::ops::Range;

use super::leaf;
use super::powers::{BasePower, Powers};
use crate::ball::{Ball, Magnitude};
use crate::digits::Base;
use crate::fault::{self, Site};
use crate::mul::{self, Expansion, limbs};
use crate::store::{Buffer, Limbs, LimbsMut, Stored};
use crate::system::backend::Backend;
use crate::system::threads;

/// The rounding errors on the way to a leaf's last digit are below 2 to this power, times 2⁻ᴳ.
const ROUNDING_BITS: i64 = 9;
/// Every leaf has to carry the guard bits, so they are limited, however precise the ball is.
const MOST_GUARD_BITS: i64 = 4096;
/// The children of a node with fewer limbs than this do not repay waking another thread.
const LEAST_SHARED_LIMBS: usize = 256;

/// Some digit could not be proved to be the same for all the numbers in the ball.
#[derive(Debug)]
pub struct InDoubt;

/// What all the nodes of one conversion have in common.
#[derive(Clone, Copy)]
pub struct RemainderTree {
    base: Base,
    backend: Backend,
    /// How many digits the root has.
    count: usize,
    /// G in the module's proof.
    guard_bits: u64,
    /// An upper bound on the ball's radius times base^`count`.
    scaled_radius: Magnitude,
}

/// A range of digits that are yet to be converted.
pub struct DigitNode {
    pub digits: Range<usize>,
    /// The most significant of these limbs are the node's fraction. There may be more below it,
    /// because a left child takes over its parent's limbs without copying them.
    limbs: Stored,
}

impl RemainderTree {
    /// The tree for as many digits of `ball` as `powers` are for. Fails if the ball is not between
    /// 0 and 2⁶³, or if its radius may reach a quarter of the last digit.
    pub fn new(ball: &Ball, powers: &Powers) -> Result<Self, InDoubt> {
        let Powers { packing, backend, count, .. } = *powers;
        let base = packing.base();
        let bits = base.bits_in(count as u64);
        let scaled_radius = ball.radius() << bits as i64;
        if scaled_radius.exponent() > -2 || ball.lower().is_zero() || ball.upper().exponent() > 63 {
            return Err(InDoubt);
        }
        // The guard bits keep the rounding errors down to the size of the radius. So a more precise
        // ball settles more doubts, up to `MOST_GUARD_BITS`. An exact ball has no radius to go by,
        // and gets as many as its precision has to spare.
        let spare_bits = ball.precision().bits().saturating_sub(bits) as i64;
        let accurate_bits = (-scaled_radius.exponent()).min(spare_bits).clamp(64, MOST_GUARD_BITS);
        let guard_bits = (accurate_bits + ROUNDING_BITS) as u64;
        Ok(Self { base, backend, count, guard_bits, scaled_radius })
    }

    /// The length of the fraction of a node with this many digits.
    pub fn limbs(self, digits: usize) -> usize {
        (self.base.bits_in(digits as u64) + self.guard_bits).div_ceil(64) as usize
    }

    /// The node for all the digits: the limbs of the midpoint that follow the point. The copy keeps
    /// only so many low limbs, which drops the whole part.
    pub fn root(self, ball: &Ball) -> DigitNode {
        let len = self.limbs(self.count);
        let mut limbs = Stored::new(len);
        limbs::copy(limbs.limbs_mut(), ball.scaled_limbs(64 * len as i64));
        DigitNode { digits: 0..self.count, limbs }
    }

    /// The fraction of `node`, least significant limb first. The point lies above its last limb.
    fn fraction(self, node: &DigitNode) -> Limbs<'_> {
        let limbs = node.limbs.limbs();
        limbs.slice(limbs.len() - self.limbs(node.digits.len())..)
    }

    /// The two children of `node`, of which the left one has `power.digits` digits.
    pub fn split(self, node: DigitNode, power: &BasePower) -> [DigitNode; 2] {
        let Range { start, end } = node.digits;
        let middle = start + power.digits;
        let (fraction, right_len) = (self.fraction(&node), self.limbs(end - middle));
        let mut right = Stored::new(right_len);
        // Bᵈ is `power.factor()` times 2^(64·`shift_limbs`). That shift moves the top limbs before
        // the point, where they no longer count.
        let fraction = fraction.slice(..fraction.len() - power.shift_limbs);
        // The product has as many limbs after the point as `fraction`. The child takes the top
        // ones.
        let skip = fraction.len() - right_len;
        mul::window(self.backend, right.limbs_mut(), skip, fraction.into(), power.factor());
        if let LimbsMut::Memory(right) = right.limbs_mut() {
            fault::expose(Site::Conversion, right);
        }
        let left = DigitNode { digits: start..middle, ..node };
        [left, DigitNode { digits: middle..end, limbs: right }]
    }

    /// Brings the fraction of `node` into memory if it lies on the disk, where each of the node's
    /// leftmost descendants would have to read it again.
    pub fn load(self, node: DigitNode) -> DigitNode {
        let fraction @ Limbs::Disk(_) = self.fraction(&node) else { return node };
        let mut limbs = Buffer::new(fraction.len());
        fraction.read(&mut limbs);
        DigitNode { limbs: Stored::Memory(limbs), ..node }
    }

    /// Packs the digits of `node` into `words`, and returns whether they are certain.
    pub fn convert(self, powers: &Powers, node: DigitNode, words: &mut [u64]) -> bool {
        let count = node.digits.len();
        let error = self.error_bound(node.digits.end);
        let Some(power) = powers.for_node(count) else {
            let fraction = self.fraction(&node).load();
            return leaf::convert(powers.packing, &fraction, count, words) > error;
        };
        // The bound grows with the position, so that of the last leaf holds for the others too.
        if let Some(expansion) = &powers.expansion
            && count == powers.leaf_digits * self.backend.lanes()
            && error.exponent() <= -Expansion::CLEARANCE_BITS
        {
            return self.convert_in_lanes(powers, expansion, node, words);
        }
        let len = self.limbs(count);
        let [left, right] = self.split(node, power);
        let (left_words, right_words) = words.split_at_mut(powers.packing.words_in(power.digits));
        let (is_left_certain, is_right_certain) = threads::join(
            len >= LEAST_SHARED_LIMBS && mul::can_share(self.backend, len),
            || self.convert(powers, left, left_words),
            || self.convert(powers, right, right_words),
        );
        is_left_certain && is_right_certain
    }

    /// Converts a node that has one full leaf for each lane of a vector, with all the leaves at
    /// once.
    ///
    /// `Expansion::write` makes its own test of certainty, which holds for any error up to
    /// 2^−`CLEARANCE_BITS` of a leaf's last digit. That test is coarser than a single leaf's, so if
    /// it fails, the leaves are converted again one by one.
    fn convert_in_lanes(
        self,
        powers: &Powers,
        expansion: &Expansion,
        node: DigitNode,
        words: &mut [u64],
    ) -> bool {
        let mut leaves = vec![node];
        while let Some(power) = powers.for_node(leaves[0].digits.len()) {
            leaves = leaves.into_iter().flat_map(|node| self.split(node, power)).collect();
        }
        let fractions = Vec::from_iter(leaves.iter().map(|leaf| self.fraction(leaf).load()));
        if expansion.write(&Vec::from_iter(fractions.iter().map(|it| &it[..])), words) {
            return true;
        }
        let words = words.chunks_mut(powers.packing.words_in(powers.leaf_digits));
        leaves.into_iter().zip(words).all(|(leaf, words)| self.convert(powers, leaf, words))
    }

    /// The bound on |δ| in the module's proof, for a leaf whose digits end at `end`.
    fn error_bound(self, end: usize) -> Magnitude {
        let rounding = Magnitude::power_of_two(ROUNDING_BITS - self.guard_bits as i64);
        // radius·base^end is `scaled_radius` over base^(count − end). The divisor must not be
        // overestimated, and `bits_in` gives up to two bits too many. One more bit is a margin.
        let following_bits = self.base.bits_in((self.count - end) as u64).saturating_sub(3);
        rounding + (self.scaled_radius << -(following_bits as i64))
    }
}
