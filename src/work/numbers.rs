//! Natural numbers and balls as fields of a piece. They pass through in runs, however long.

use super::{Reader, Writer};
use crate::ball::{Ball, Magnitude, Outline, Precision};
use crate::mul::Natural;
use crate::mul::limbs::Sign;
use crate::store::{Limbs, LimbsMut};

/// Far past any job, and far from overflowing a sum of exponents.
const MOST_EXPONENT: u64 = 1 << 58;

impl Writer {
    /// Their number, and then the limbs from the lowest up.
    pub fn limbs(&mut self, limbs: Limbs) {
        self.word(limbs.len() as u64);
        limbs.for_each_run(|_, run| self.words(run));
    }

    pub fn ball(&mut self, ball: &Ball) {
        let Outline { sign, unit, radius } = ball.outline();
        let exponent = if radius.is_zero() { 0 } else { radius.exponent() };
        let is_negative = sign == Sign::Minus;
        self.words(&[
            is_negative.into(),
            unit as u64,
            radius.fraction().to_bits(),
            exponent as u64,
        ]);
        self.limbs(ball.limbs());
    }
}

impl Reader {
    pub fn natural(&mut self) -> Option<Natural> {
        let natural = Natural::build(self.length(8)?, |out| self.fill(out));
        self.is_sound().then_some(natural)
    }

    /// The ball as it was, for use at `precision`.
    pub fn ball(&mut self, precision: Precision) -> Option<Ball> {
        let sign = *[Sign::Plus, Sign::Minus].get(self.word() as usize)?;
        let unit = Some(self.word() as i64).filter(|unit| unit.unsigned_abs() < MOST_EXPONENT)?;
        let radius = Magnitude::from_parts(f64::from_bits(self.word()), self.word() as i64)?;
        let len = self.length(8)?;
        let ball = precision.rebuild(Outline { sign, unit, radius }, len, |out| self.fill(out));
        self.is_sound().then_some(ball)
    }

    fn fill(&mut self, out: LimbsMut) {
        out.fill_runs(|_, run| self.words(run));
    }
}
