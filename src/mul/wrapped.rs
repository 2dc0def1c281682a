//! A product that is known only modulo βⁿ ± 1, and the small difference that it still tells.

use super::limbs::{self, ShiftedLimbs, Sign};
use crate::store::Stored;

/// `limbs` + `top`·βⁿ, where n is their length and βⁿ is congruent to the `wrap` sign of 1.
pub struct Wrapped {
    pub(super) limbs: Stored,
    pub(super) top: i64,
    pub(super) wrap: Sign,
}

/// An integer.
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

    /// `self ±= term`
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
