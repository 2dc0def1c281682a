//! The operands of a product.

use rug::Integer;

use super::Natural;
use super::transform::Spectrum;
use crate::store::Limbs;

/// An operand, with its transform if that was kept.
#[derive(Clone, Copy)]
pub struct Factor<'a, L = Limbs<'a>> {
    pub limbs: L,
    pub spectrum: Option<&'a Spectrum>,
}

/// One that is in memory.
pub type Resident<'a> = Factor<'a, &'a [u64]>;

impl<'a> From<Limbs<'a>> for Factor<'a> {
    fn from(limbs: Limbs<'a>) -> Self {
        Self { limbs, spectrum: None }
    }
}

impl<'a, L: From<&'a [u64]>> From<&'a [u64]> for Factor<'a, L> {
    fn from(limbs: &'a [u64]) -> Self {
        Self { limbs: limbs.into(), spectrum: None }
    }
}

impl<'a> From<&'a Integer> for Factor<'a> {
    /// The absolute value.
    fn from(number: &'a Integer) -> Self {
        number.as_limbs().into()
    }
}

impl<'a> From<&'a Natural> for Factor<'a> {
    fn from(number: &'a Natural) -> Self {
        number.limbs().into()
    }
}
