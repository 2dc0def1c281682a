//! Products of natural numbers. β = 2⁶⁴ is the base of the limbs.

mod buffer;
pub mod gmp;
pub mod limbs;
pub mod tuning;

pub use buffer::{Buffer, soil};
use rug::Integer;

use self::limbs::Sign;
use crate::fault::{self, Site};
use crate::system::backend::Backend;

/// The transform of a number, kept for several products.
pub enum Spectrum {}

impl Spectrum {
    pub fn new(_backend: Backend, _limbs: &[u64], _capacity: usize) -> Option<Self> {
        None
    }

    pub fn capacity(&self) -> usize {
        match *self {}
    }
}

/// An operand, with its transform if that was kept.
#[derive(Clone, Copy)]
pub struct Factor<'a> {
    pub limbs: &'a [u64],
    pub spectrum: Option<&'a Spectrum>,
}

impl<'a> From<&'a [u64]> for Factor<'a> {
    fn from(limbs: &'a [u64]) -> Self {
        Self { limbs, spectrum: None }
    }
}

impl<'a> From<&'a Integer> for Factor<'a> {
    fn from(number: &'a Integer) -> Self {
        number.as_limbs().into()
    }
}

pub fn product<'a>(
    backend: Backend,
    a: impl Into<Factor<'a>>,
    b: impl Into<Factor<'a>>,
) -> Integer {
    let (a, b) = (a.into(), b.into());
    gmp::natural(a.limbs.len() + b.limbs.len(), |out| window(backend, out, 0, a, b))
}

pub fn sum_of_products(backend: Backend, terms: [[Factor; 2]; 2]) -> Integer {
    let [first, second] = terms.map(|[a, b]| product(backend, a, b));
    first + second
}

pub fn window(_backend: Backend, out: &mut [u64], skip: usize, a: Factor, b: Factor) {
    if a.limbs.is_empty() || b.limbs.is_empty() {
        return out.fill(0);
    }
    let mut whole = Buffer::new(a.limbs.len() + b.limbs.len());
    gmp::multiply(&mut whole, a.limbs, b.limbs);
    limbs::copy(out, limbs::Shifted::from(&*whole).above(skip));
    fault::expose(Site::Product, out);
}

pub fn wrapped(backend: Backend, least_limbs: usize, a: Factor, b: Factor) -> Buffer {
    let mut out = Buffer::new(least_limbs);
    out.fill(0);
    limbs::accumulate_wrapped(&mut out, Sign::Plus, product(backend, a, b).as_limbs().into());
    out
}
