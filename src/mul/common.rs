//! Two products with a factor in common, which is transformed only once if that pays.

use super::limbs::{self, ShiftedLimbs};
use super::{Factor, Natural, load, spectrum, window};
use crate::store::Limbs;
use crate::system::backend::Backend;

/// A number, and the limbs of zeros at its low end.
struct Padded {
    number: Natural,
    zeros: usize,
}

impl Padded {
    fn new(number: Natural) -> Self {
        Self { zeros: number.len() - number.limbs().without_low_zeros().len(), number }
    }

    fn limbs(&self) -> Limbs<'_> {
        self.number.limbs().slice(self.zeros..)
    }
}

/// `common` times each of `others`, which go as soon as they are used. Limbs of zeros at the low
/// ends take no part in the products.
pub fn products(backend: Backend, common: Natural, others: [Natural; 2]) -> [Natural; 2] {
    let (common, others) = (Padded::new(common), others.map(Padded::new));
    let (limbs, [a, b]) = (common.limbs(), others.each_ref().map(|it| it.limbs().len()));
    let [short, long] = [a.min(b), a.max(b)].map(|len| len + limbs.len());
    // Two transforms of the longer length stand for three of the shorter, which are seldom full.
    let pays = a.min(b) > 0 && 2.0 * long as f64 <= 3.3 * short as f64;
    let spectrum =
        pays.then(|| spectrum(backend, limbs, long, load(limbs.len(), a.max(b), long))).flatten();
    let factor = Factor { limbs, spectrum: spectrum.as_ref() };
    others.map(|other| {
        if limbs.is_empty() || other.limbs().is_empty() {
            return Natural::default();
        }
        Natural::build(common.number.len() + other.number.len(), |mut out| {
            let zeros = common.zeros + other.zeros;
            limbs::copy(out.slice(..zeros), ShiftedLimbs::ZERO);
            window(backend, out.slice(zeros..), 0, other.limbs().into(), factor);
        })
    })
}
