//! Exact division by a fixed odd number, as a product with its inverse modulo βⁿ.

use rug::Integer;
use rug::integer::IntegerExt64;

use super::{Factor, Natural, Spectrum, product, spectrum, window};
use crate::system::backend::Backend;

/// Limbs that are computed above a quotient, to see that they are zero.
const CHECK_LIMBS: usize = 1;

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
        let len = most_bits.div_ceil(64) as usize + 1 + CHECK_LIMBS - limbs;
        let mut inverse = inverse(backend, odd, 64 * len as u64).as_limbs().to_vec();
        inverse.resize(len, 0);
        Self { backend, limbs, spectrum: spectrum(backend, inverse[..].into(), 2 * len), inverse }
    }

    /// The quotient of a multiple.
    ///
    /// # Panics
    /// If it is no multiple. The product with the inverse is then no shorter than any other
    /// residue, so its check limb is zero only by a chance of 2⁻⁶⁴.
    pub fn divide(&self, multiple: &Natural) -> Natural {
        if multiple.len() == 0 {
            return Natural::default();
        }
        let quotient_len = (multiple.len() + 1).saturating_sub(self.limbs);
        let len = quotient_len + CHECK_LIMBS;
        // For a much shorter quotient, three short transforms beat two long ones.
        let inverse = match 3 * len > 2 * self.inverse.len() && len <= self.inverse.len() {
            true => Factor { limbs: self.inverse[..].into(), spectrum: self.spectrum.as_ref() },
            false => self.inverse[..len].into(),
        };
        let low = multiple.limbs().within(0..len);
        let quotient = Natural::build(len, |out| window(self.backend, out, 0, low.into(), inverse));
        assert!(quotient.len() <= quotient_len, "a common factor does not divide");
        quotient
    }
}

/// Newton's method: if x is the inverse modulo 2ᵇ, then x·(2 − odd·x) is modulo 2²ᵇ.
fn inverse(backend: Backend, odd: &Integer, bits: u64) -> Integer {
    if bits == 1 {
        return 1.into();
    }
    let x = inverse(backend, odd, bits.div_ceil(2));
    let low_product =
        |a: &Integer, b: &Integer| product(backend, a, b).into_integer().keep_bits_64(bits);
    let correction = (2_u32 - low_product(&odd.clone().keep_bits_64(bits), &x)).keep_bits_64(bits);
    low_product(&x, &correction)
}

#[cfg(test)]
mod tests {
    use rug::ops::Pow;

    use super::*;

    #[test]
    fn a_multiple_is_divided_and_anything_else_is_refused() {
        let (odd, quotient) = (Integer::from(7).pow(9000), Integer::from(10).pow(20_000));
        for backend in Backend::available() {
            let divisor = Divisor::new(backend, &odd, 100_000);
            let divide = |excess: u32| divisor.divide(&(odd.clone() * &quotient + excess).into());
            assert!(divide(0).into_integer() == quotient);
            assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| divide(7))).is_err());
        }
    }
}
