//! Exact division by a fixed odd number, as a product with its inverse modulo βⁿ.

use rug::Integer;
use rug::integer::IntegerExt64;

use super::{Factor, Spectrum, gmp, product, spectrum, window};
use crate::system::backend::Backend;

pub struct Divisor {
    backend: Backend,
    limbs: usize,
    /// Modulo β to its length, which no quotient exceeds.
    inverse: Vec<u64>,
    spectrum: Option<Spectrum>,
}

impl Divisor {
    /// For multiples of `odd` that have at most `most_bits` bits.
    pub fn new(backend: Backend, odd: &Integer, most_bits: u64) -> Self {
        let limbs = odd.as_limbs().len();
        let len = most_bits.div_ceil(64) as usize + 1 - limbs;
        let mut inverse = inverse(backend, odd, 64 * len as u64).as_limbs().to_vec();
        inverse.resize(len, 0);
        Self { backend, limbs, spectrum: spectrum(backend, &inverse, 2 * len), inverse }
    }

    /// The quotient of a natural number that is a multiple.
    pub fn divide(&self, multiple: &Integer) -> Integer {
        let len = (multiple.as_limbs().len() + 1)
            .saturating_sub(self.limbs)
            .min(multiple.as_limbs().len());
        // For a much shorter quotient, three short transforms beat two long ones.
        let inverse = match 3 * len > 2 * self.inverse.len() && len <= self.inverse.len() {
            true => Factor { limbs: &self.inverse, spectrum: self.spectrum.as_ref() },
            false => self.inverse[..len].into(),
        };
        gmp::natural(len, |out| {
            window(self.backend, out, 0, multiple.as_limbs()[..len].into(), inverse)
        })
    }
}

/// Newton's method: if x is the inverse modulo 2ᵇ, then x·(2 − odd·x) is modulo 2²ᵇ.
fn inverse(backend: Backend, odd: &Integer, bits: u64) -> Integer {
    if bits == 1 {
        return 1.into();
    }
    let x = inverse(backend, odd, bits.div_ceil(2));
    let correction =
        (2_u32 - product(backend, &odd.clone().keep_bits_64(bits), &x)).keep_bits_64(bits);
    product(backend, &x, &correction).keep_bits_64(bits)
}
