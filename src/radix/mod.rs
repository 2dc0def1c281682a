//! From a ball to the digits that all its points share, by a scaled remainder tree.
//!
//! The first digits of a fraction f are those of its leading limbs, and the digits after the
//! first d are those of the fractional part of f·baseᵈ. So the tree multiplies and never divides.
//!
//! Each node keeps G guard bits beyond its digits, and is off, modulo 1, by at most two units of
//! its last limb more than its parent. Over at most 64 levels and a leaf's 128 words, that is
//! less than 2^(`DRIFT_BITS` − G) of the leaf's last digit. A leaf's digits are therefore right if
//! the fraction that it leaves over is further than that from both 0 and 1. The last leaf must
//! also clear the ball's radius.

mod leaf;
#[cfg(test)]
mod tests;

use rug::Integer;

use self::leaf::LeafConverter;
use crate::ball::{Ball, Magnitude};
use crate::digits::{Base, Digits};
use crate::fault::{self, Site};
use crate::mul::limbs;
use crate::mul::tuning::Tuning;
use crate::mul::{self, Factor, Spectrum};
use crate::progress::Progress;
use crate::store::Buffer;
use crate::system::backend::Backend;
use crate::system::threads;

const DRIFT_BITS: i64 = 9;
/// Every leaf carries the guard bits, so a ball far more precise than its digits is not followed.
const MOST_GUARD_BITS: i64 = 4096;
/// A leaf holds at most this many bits of digits.
const LEAF_BITS: u64 = 6000;
/// A node with fewer limbs is not worth another thread's waking.
const SHARED_LIMBS: usize = 512;
/// Levels nearer the root use their power too seldom to repay the memory of its transform.
const LEVELS_WITHOUT_SPECTRUM: usize = 2;
/// Deeper nodes report their progress together.
const LEVELS_WITH_PROGRESS: usize = 8;

/// The first `count` digits of a ball between 0 and 2⁶³, if they are the same for all its points.
pub fn certain(ball: Ball, base: Base, count: u64, progress: &Progress) -> Option<Digits> {
    let reach = ball.radius() << base.bits_in(count) as i64;
    if reach.exponent() > -2 || ball.lower().is_zero() || ball.upper().exponent() > 63 {
        return None;
    }
    // The tree's drift is held below the radius, so that more precision always settles a doubt.
    let spare_bits = ball.precision().bits().saturating_sub(base.bits_in(count)) as i64;
    let guard_bits = (-reach.exponent()).min(spare_bits).clamp(64, MOST_GUARD_BITS) + DRIFT_BITS;
    let shape = Shape { base, guard_bits: guard_bits as u64 };

    let whole = ball.scaled(0).to_string_radix(base.get() as i32);
    let mut fraction = Buffer::new(shape.limbs(count as usize));
    let shift = 64 * fraction.len() as i64;
    limbs::copy((&mut *fraction).into(), ball.scaled_limbs(shift));
    let backend = ball.precision().backend();
    drop(ball);

    let tree = Tree::new(shape, count as usize, backend, progress);
    let mut digits = vec![0; count as usize];
    let is_certain = tree.convert(0, &fraction, &mut digits, reach);
    fault::expose(Site::Digits, &mut digits);
    is_certain.then_some(Digits { base, whole, fraction: digits })
}

/// Roughly how long one thread takes over `certain`.
pub fn conversion_seconds(base: Base, count: u64, backend: Backend) -> f64 {
    let bits = base.bits_in(count) as f64;
    let levels = if base.get().is_power_of_two() { 0.0 } else { (bits / LEAF_BITS as f64).log2() };
    (0.36 * levels.max(0.0) + 0.8) * Tuning::of(backend).product_seconds(bits)
}

#[derive(Clone, Copy)]
struct Shape {
    base: Base,
    guard_bits: u64,
}

impl Shape {
    /// The limbs of a node with this many digits.
    fn limbs(self, digits: usize) -> usize {
        (self.base.bits_in(digits as u64) + self.guard_bits).div_ceil(64) as usize
    }
}

/// base^`digits` = `factor`·β^`whole_limbs`
struct Power {
    digits: usize,
    factor: Integer,
    whole_limbs: usize,
    spectrum: Option<Spectrum>,
}

struct Tree<'a> {
    shape: Shape,
    backend: Backend,
    /// What splits each level, from the root down; each is the square of the next.
    powers: Vec<Power>,
    leaves: LeafConverter,
    progress: &'a Progress,
    /// The part of the work that one digit takes at one level.
    share: f64,
}

impl<'a> Tree<'a> {
    fn new(shape: Shape, count: usize, backend: Backend, progress: &'a Progress) -> Self {
        let levels =
            shape.base.bits_in(count as u64).div_ceil(LEAF_BITS).next_power_of_two().ilog2()
                as usize;
        let twos = shape.base.get().trailing_zeros() as usize;
        let mut powers = Vec::new();
        let mut odd_power = Integer::new();
        for level in (0..levels).rev() {
            let digits = count.div_ceil(1 << levels) << powers.len();
            odd_power = match powers.is_empty() {
                true => Integer::u_pow_u(shape.base.get() >> twos, digits as u32).into(),
                false => mul::product(backend, &odd_power, &odd_power).into_integer(),
            };
            let factor = Integer::from(&odd_power << (twos * digits % 64));
            let whole_limbs = twos * digits / 64;
            let capacity = shape.limbs(2 * digits) - whole_limbs + 2;
            let spectrum = (level >= LEVELS_WITHOUT_SPECTRUM)
                .then(|| mul::spectrum(backend, factor.as_limbs().into(), capacity))
                .flatten();
            powers.push(Power { digits, factor, whole_limbs, spectrum });
        }
        powers.reverse();
        let share = 1.0 / (count * (levels + 1)) as f64;
        Self { shape, backend, powers, leaves: LeafConverter::new(shape.base), progress, share }
    }

    /// Writes the digits of `fraction`, and says whether they stay the same when it moves by
    /// `reach` units of the last.
    fn convert(&self, level: usize, fraction: &[u64], digits: &mut [u8], reach: Magnitude) -> bool {
        let count = digits.len();
        let is_certain = match self.powers.get(level) {
            None => {
                let drift = Magnitude::power_of_two(DRIFT_BITS - self.shape.guard_bits as i64);
                self.leaves.convert(fraction, digits) > drift + reach
            }
            Some(power) if count <= power.digits => {
                self.convert(level + 1, fraction, digits, reach)
            }
            Some(power) => {
                let (head, tail) = digits.split_at_mut(power.digits);
                let leading = &fraction[fraction.len() - self.shape.limbs(head.len())..];
                let trailing = self.after(power, fraction, tail.len());
                if level < LEVELS_WITH_PROGRESS {
                    self.progress.advance(self.share * count as f64);
                }
                let (head, tail) = threads::join(
                    fraction.len() >= SHARED_LIMBS,
                    || self.convert(level + 1, leading, head, Magnitude::ZERO),
                    move || self.convert(level + 1, &trailing, tail, reach),
                );
                head && tail
            }
        };
        if level == LEVELS_WITH_PROGRESS.min(self.powers.len()) {
            self.progress.advance(self.share * (count * (self.powers.len() + 1 - level)) as f64);
        }
        is_certain
    }

    /// The fractional part of `fraction`·`power`, with the limbs that `digits` digits need.
    fn after(&self, power: &Power, fraction: &[u64], digits: usize) -> Buffer {
        let below_point = &fraction[..fraction.len() - power.whole_limbs];
        let factor =
            Factor { limbs: power.factor.as_limbs().into(), spectrum: power.spectrum.as_ref() };
        let mut rest = Buffer::new(self.shape.limbs(digits));
        let skip = below_point.len() - rest.len();
        mul::window(self.backend, (&mut *rest).into(), skip, below_point.into(), factor);
        fault::expose(Site::Conversion, &mut rest);
        rest
    }
}
