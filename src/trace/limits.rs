//! How far a method is traced, and how far it may be.

use crate::algorithms::{Approximation, Traceable};
use crate::ball::Precision;
use crate::digits::Base;
use crate::error::{Result, within};
use crate::system::backend::Backend;

/// By default a trace takes this many steps, or fewer if they would pass this accuracy.
const USUAL: StepLimit = StepLimit { steps: 10, accuracy_bits: 20_000.0 };

/// The step limits for slowly converging methods. Every step runs at the precision of the last, so
/// a method gets the first of these counts at which it stays within the paired accuracy.
const LONG: [StepLimit; 2] = [
    StepLimit { steps: 10_000, accuracy_bits: 25_000.0 },
    StepLimit { steps: 1000, accuracy_bits: 100_000.0 },
];

/// The limit for methods that converge too fast for `LONG`: up to this many steps, as long as they
/// stay within this accuracy, which MPFR's default range of exponents can express.
const DEEP: StepLimit = StepLimit { steps: 100, accuracy_bits: 4e8 };

/// The most digits shown of one value, and of all a method's values together.
const MOST_DIGITS: u64 = 1_000_000;
const MOST_DIGITS_IN_ALL: u64 = 100_000_000;

struct StepLimit {
    steps: u64,
    accuracy_bits: f64,
}

impl StepLimit {
    fn covers(&self, method: Traceable, step: u64) -> bool {
        method.accuracy_bits(step) <= self.accuracy_bits
    }

    fn last_step(&self, method: Traceable) -> u64 {
        (1..=self.steps).rfind(|&step| self.covers(method, step)).unwrap_or(1)
    }
}

/// A trace that is within the limits.
#[derive(Clone, Copy)]
pub struct TraceRequest {
    pub(super) method: Traceable,
    pub(super) last_step: u64,
    /// How many digits of each value are shown after the point.
    pub(super) digits: u64,
}

impl TraceRequest {
    pub fn new(method: Traceable, last_step: Option<u64>, digits: u64) -> Result<Self> {
        let last_step = last_step.unwrap_or_else(|| USUAL.last_step(method));
        within("the number of steps", last_step, first_step(method)..=most_steps(method))?;
        let most_digits = MOST_DIGITS.min(MOST_DIGITS_IN_ALL / last_step.max(1));
        within("the number of digits for so many steps", digits, 0..=most_digits)?;
        Ok(Self { method, last_step, digits })
    }

    pub fn name(self) -> &'static str {
        self.method.name()
    }

    pub(super) fn rows(self) -> u64 {
        self.last_step - first_step(self.method) + 1
    }

    /// How many numbers a row shows: the value, and its two companions if the method has any.
    pub(super) fn numbers_in_a_row(self) -> u64 {
        if first(self.method).is_some_and(|it| it.companions.is_some()) { 3 } else { 1 }
    }

    /// The precision that the digits shown and the last step's error need, before guard bits.
    pub(super) fn working_bits(self) -> u64 {
        Base::DECIMAL.bits_in(self.digits).max(self.method.accuracy_bits(self.last_step) as u64)
    }
}

fn first(method: Traceable) -> Option<Approximation> {
    method.approximations(Precision::new(64, Backend::Gmp)).next()
}

fn first_step(method: Traceable) -> u64 {
    first(method).map_or(0, |first| first.step)
}

fn most_steps(method: Traceable) -> u64 {
    let long = LONG.iter().find(|reach| reach.covers(method, reach.steps));
    long.map_or_else(|| DEEP.last_step(method), |reach| reach.steps)
}
