//! Natural numbers and balls as fields of a piece. Their limbs are streamed in chunks, so a number
//! need not fit in memory.

use super::{Reader, Writer};
use crate::ball::{Ball, BallRef, Magnitude, Outline, Precision};
use crate::mul::Natural;
use crate::mul::limbs::Sign;
use crate::store::{Limbs, LimbsMut};

/// The bound on the exponent of a ball that is read. It is far above what any job needs, and low
/// enough that sums of exponents cannot overflow.
const MOST_EXPONENT: u64 = 1 << 58;

impl Writer {
    /// Writes the number of limbs, and then the limbs from the least significant up.
    pub fn limbs(&mut self, limbs: Limbs) {
        self.word(limbs.len() as u64);
        limbs.for_each_run(|_, run| self.words(run));
    }

    pub fn ball(&mut self, ball: &Ball) {
        self.ball_ref(ball.view());
    }

    pub(super) fn ball_ref(&mut self, ball: BallRef) {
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

    /// Reads a ball exactly as it was written, without rounding it, for use at `precision`.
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
