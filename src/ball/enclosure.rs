//! The two forms of a ball: [`Ball`] owns its midpoint, and [`BallRef`] borrows one.
//!
//! A ball stands for an unknown real number that lies within a radius of a midpoint. This file has
//! what needs no arithmetic on the midpoint: bounds on the absolute value, and truncation.

use super::magnitude::Magnitude;
use super::midpoint::{Midpoint, MidpointRef};
use super::precision::Precision;
use crate::fault::Site;
use crate::mul::limbs::Sign;
use crate::mul::{Factor, Spectrum};

/// The interval [`mid` − `radius`, `mid` + `radius`], which contains some true value.
pub struct Ball {
    pub(super) mid: Midpoint,
    pub(super) radius: Magnitude,
    /// The most bits that a result computed from this ball keeps.
    pub(super) precision: Precision,
}

impl Ball {
    /// The ball that contains every number: the result of an operation that may be undefined.
    pub(super) fn unbounded(precision: Precision) -> Self {
        Self { mid: Midpoint::ZERO, radius: Magnitude::UNBOUNDED, precision }
    }

    pub fn view(&self) -> BallRef<'_> {
        BallRef { mid: self.mid.view(), radius: self.radius, spectrum: None }
    }

    pub fn precision(&self) -> Precision {
        self.precision
    }

    pub fn radius(&self) -> Magnitude {
        self.radius
    }

    /// At least the absolute value of anything in the ball.
    pub fn upper(&self) -> Magnitude {
        self.view().upper()
    }

    /// At most the absolute value of anything in the ball.
    pub fn lower(&self) -> Magnitude {
        self.view().lower()
    }

    /// Adds `error` to the radius.
    pub fn widen(&mut self, error: Magnitude) {
        self.radius = self.radius + error;
    }

    /// Shrinks the ball to its midpoint, and returns the radius that it had.
    pub fn take_radius(&mut self) -> Magnitude {
        std::mem::replace(&mut self.radius, Magnitude::ZERO)
    }

    /// The same ball, for use at another precision.
    pub fn at(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// A copy whose midpoint is truncated to `precision`, and whose radius covers what was cut off.
    pub fn cut(&self, precision: Precision) -> Self {
        self.view().cut(precision).to_ball(precision)
    }

    /// Lets an injected fault, if one is armed for `site`, flip a bit of the midpoint.
    pub fn expose(&mut self, site: Site) {
        self.mid.expose(site);
    }
}

impl Clone for Ball {
    fn clone(&self) -> Self {
        self.view().to_ball(self.precision)
    }
}

/// A borrowed ball, which can be truncated or negated without copying its limbs.
#[derive(Clone, Copy)]
pub struct BallRef<'a> {
    pub mid: MidpointRef<'a>,
    pub radius: Magnitude,
    /// The forward transform of the midpoint's limbs, if it was kept for several products.
    pub spectrum: Option<&'a Spectrum>,
}

impl<'a> BallRef<'a> {
    pub const ONE: Self = Self { mid: MidpointRef::ONE, radius: Magnitude::ZERO, spectrum: None };

    /// The midpoint alone, as an exact number.
    pub fn exact_midpoint(self) -> Self {
        Self { radius: Magnitude::ZERO, ..self }
    }

    pub fn negated(mut self) -> Self {
        self.mid.sign = self.mid.sign * Sign::Minus;
        self
    }

    /// At least the absolute value of anything in the ball.
    pub fn upper(self) -> Magnitude {
        self.mid.upper() + self.radius
    }

    /// At most the absolute value of anything in the ball.
    pub fn lower(self) -> Magnitude {
        self.mid.lower().margin_over(self.radius)
    }

    /// A ball that contains this one, with no more limbs than `precision` keeps. The limbs that are
    /// cut off are worth less than the lowest bit that is left, which is added to the radius.
    pub fn cut(self, precision: Precision) -> Self {
        if self.mid.limbs().len() <= precision.limbs() {
            return self;
        }
        let mid = self.mid.leading(precision.limbs());
        Self { mid, radius: self.radius + Magnitude::power_of_two(mid.unit()), spectrum: None }
    }

    /// Truncates a factor to `precision`, unless its transform was kept: that is the transform of
    /// all its limbs, and would be of no use for fewer.
    pub fn cut_for_product(self, precision: Precision) -> Self {
        if self.spectrum.is_some() { self } else { self.cut(precision) }
    }

    /// The midpoint's limbs and their kept transform, for `mul`.
    pub fn factor(self) -> Factor<'a> {
        Factor { limbs: self.mid.limbs(), spectrum: self.spectrum }
    }

    /// Copies the midpoint into a ball that owns it.
    pub fn to_ball(self, precision: Precision) -> Ball {
        Ball { mid: self.mid.to_midpoint(), radius: self.radius, precision }
    }
}
