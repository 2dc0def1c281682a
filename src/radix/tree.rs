//! The scaled remainder tree, and why its digits are certain.
//!
//! The first digits of a fraction f are those of its leading limbs, and the digits after the
//! first d are those of the fractional part of f·baseᵈ. So the tree multiplies and never divides.
//!
//! Each node keeps G guard bits beyond its digits, and is off, modulo 1, by at most two units of
//! its last limb more than its parent. Over at most 64 levels and a leaf's 384 words, that is
//! less than 2^(`DRIFT_BITS` − G) of the leaf's last digit. Any other point of the ball is off by
//! at most the radius more, in that same unit. If the fraction that a leaf leaves over is further
//! than both together from 0 and from 1, all points have the same digits up to the leaf's last.
//! That rests on no later leaf, so digits may leave while those are still to be found.

use std::ops::Range;

use super::leaf;
use super::powers::{Power, Powers};
use crate::ball::{Ball, Magnitude};
use crate::digits::Base;
use crate::fault::{self, Site};
use crate::mul::{self, Expansion};
use crate::store::{Buffer, Limbs, LimbsMut};
use crate::system::backend::Backend;
use crate::system::threads;

const DRIFT_BITS: i64 = 9;
/// Every leaf carries the guard bits, so a ball far more precise than its digits is not followed.
const MOST_GUARD_BITS: i64 = 4096;
/// A node with fewer limbs is not worth another thread's waking.
const SHARED_LIMBS: usize = 256;

/// The lengths of the nodes, and what the leaves must clear.
#[derive(Clone, Copy)]
pub struct Tree {
    base: Base,
    backend: Backend,
    count: usize,
    guard_bits: u64,
    /// At least the ball's radius, in units of the last digit of all.
    reach: Magnitude,
}

impl Tree {
    /// `None` if the ball is not between 0 and 2⁶³, or is plainly too wide.
    pub fn of(ball: &Ball, powers: &Powers) -> Option<Self> {
        let Powers { packing, backend, count, .. } = *powers;
        let bits = packing.base().bits_in(count as u64);
        let reach = ball.radius() << bits as i64;
        if reach.exponent() > -2 || ball.lower().is_zero() || ball.upper().exponent() > 63 {
            return None;
        }
        // The drift is held below the radius, so that more precision always settles a doubt.
        let spare_bits = ball.precision().bits().saturating_sub(bits) as i64;
        let guard_bits =
            (-reach.exponent()).min(spare_bits).clamp(64, MOST_GUARD_BITS) + DRIFT_BITS;
        Some(Self { base: packing.base(), backend, count, guard_bits: guard_bits as u64, reach })
    }

    /// The limbs of a node with this many digits.
    pub fn limbs(self, digits: usize) -> usize {
        (self.base.bits_in(digits as u64) + self.guard_bits).div_ceil(64) as usize
    }

    /// Packs the `digits` that `fraction` starts with, and says whether they are certain.
    pub fn convert(
        self,
        powers: &Powers,
        fraction: &[u64],
        digits: Range<usize>,
        words: &mut [u64],
    ) -> bool {
        let fraction = self.leading(fraction, digits.len());
        let Some(power) = powers.splitting(digits.len()) else {
            let clearance = leaf::convert(powers.packing, fraction, digits.len(), words);
            return clearance > self.doubt_at(digits.end);
        };
        if let Some(expansion) = &powers.expansion
            && digits.len() == powers.leaf_digits * self.backend.lanes()
            && self.doubt_at(digits.end).exponent() <= -Expansion::CLEARANCE_BITS
            && self.expand(powers, expansion, fraction, words)
        {
            return true;
        }
        let middle = digits.start + power.digits;
        let mut rest = Buffer::new(self.limbs(digits.end - middle));
        self.after(power, fraction.into(), (&mut *rest).into());
        let (head, tail) = words.split_at_mut(powers.packing.words_in(power.digits));
        let (head, tail) = threads::join(
            fraction.len() >= SHARED_LIMBS && mul::can_share(self.backend, fraction.len()),
            || self.convert(powers, fraction, digits.start..middle, head),
            move || self.convert(powers, &rest, middle..digits.end, tail),
        );
        head && tail
    }

    /// Converts a node with a leaf for each lane. That settles less than leaves alone would, so if
    /// it is in doubt they have their turn.
    fn expand(
        self,
        powers: &Powers,
        expansion: &Expansion,
        node: &[u64],
        words: &mut [u64],
    ) -> bool {
        let lanes = self.backend.lanes();
        // Each leaf's fraction leads that of the longest node that starts with it.
        let mut starts: Vec<Buffer> = Vec::with_capacity(lanes);
        for leaf in 1..lanes {
            let level = leaf.trailing_zeros() as usize;
            let (power, parent) = (&powers.table[level], leaf - (1 << level));
            let parent = if parent == 0 { node } else { &starts[parent - 1] };
            let mut rest = Buffer::new(self.limbs(power.digits));
            self.after(power, self.leading(parent, 2 * power.digits).into(), (&mut *rest).into());
            starts.push(rest);
        }
        let starts = [node].into_iter().chain(starts.iter().map(|it| &it[..]));
        let leaves: Vec<_> = starts.map(|it| self.leading(it, powers.leaf_digits)).collect();
        expansion.write(&leaves, words)
    }

    fn leading(self, fraction: &[u64], digits: usize) -> &[u64] {
        &fraction[fraction.len() - self.limbs(digits)..]
    }

    /// Writes the leading limbs of the fractional part of `fraction`·`power`.
    pub fn after(self, power: &Power, fraction: Limbs, mut rest: LimbsMut) {
        let below_point = fraction.slice(..fraction.len() - power.whole_limbs);
        let skip = below_point.len() - rest.len();
        mul::window(self.backend, rest.slice(..), skip, below_point.into(), power.factor());
        if let LimbsMut::Memory(rest) = rest {
            fault::expose(Site::Conversion, rest);
        }
    }

    /// How far any point of the ball may be from a leaf that ends at `end`, in its last digit.
    fn doubt_at(self, end: usize) -> Magnitude {
        let drift = Magnitude::power_of_two(DRIFT_BITS - self.guard_bits as i64);
        // `bits_in` is an upper bound, and three less is a lower one.
        let following_bits = self.base.bits_in((self.count - end) as u64).saturating_sub(3);
        drift + (self.reach << -(following_bits as i64))
    }
}
