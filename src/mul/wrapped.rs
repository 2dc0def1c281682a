//! A product that is known only modulo βⁿ ± 1, where β = 2⁶⁴.
//!
//! Newton's method needs differences such as x − a·b whose leading limbs are known to cancel. If
//! the difference is below βⁿ/4, its residue determines it, and a transform of only n limbs finds
//! that.

use super::limbs::{self, ShiftedLimbs, Sign};
use crate::store::Stored;

/// The residue of `limbs` + `top`·βⁿ, where n is the length of `limbs`. The modulus is βⁿ − 1 if
/// `wrap` is plus, and βⁿ + 1 if it is minus, so that βⁿ is congruent to 1 with the sign of `wrap`.
pub struct Wrapped {
    pub(super) limbs: Stored,
    pub(super) top: i64,
    pub(super) wrap: Sign,
}

/// An integer of either sign.
pub struct Signed {
    pub sign: Sign,
    pub magnitude: Stored,
}

impl Wrapped {
    /// `whole`, modulo βⁿ − 1.
    pub(super) fn fold(n: usize, whole: ShiftedLimbs) -> Self {
        let mut limbs = Stored::new(n);
        limbs::copy(limbs.limbs_mut(), whole);
        let mut wrapped = Self { limbs, top: 0, wrap: Sign::Plus };
        wrapped.add(Sign::Plus, whole.above(n));
        wrapped
    }

    /// `self ±= term`. A term of more than n limbs is added n limbs at a time, each time wrapped
    /// around.
    pub fn add(&mut self, mut sign: Sign, mut term: ShiftedLimbs) {
        while term.shift > -64 * term.limbs.len() as i64 {
            self.top += sign.of(limbs::accumulate(self.limbs.limbs_mut(), sign, term).into());
            (sign, term) = (sign * self.wrap, term.above(self.limbs.limbs().len()));
        }
    }

    /// The integer that this stands for, if that is less than βⁿ/4 in absolute value.
    pub fn least(self) -> Signed {
        let Self { limbs: mut magnitude, top, wrap } = self;
        let is_negative = |it: &Stored| it.limbs().limb(it.limbs().len() - 1) >> 63 == 1;
        // Reading the limbs in two's complement moves one βⁿ from them to `top`.
        let top = wrap.of(top + i64::from(is_negative(&magnitude)));
        limbs::carry_into(magnitude.limbs_mut(), Sign::Plus.times(top), top.unsigned_abs());
        if !is_negative(&magnitude) {
            return Signed { sign: Sign::Plus, magnitude };
        }
        limbs::invert(magnitude.limbs_mut());
        limbs::carry_into(magnitude.limbs_mut(), Sign::Plus, 1);
        Signed { sign: Sign::Minus, magnitude }
    }
}
