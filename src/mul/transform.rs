//! Cyclic convolutions in memory.

use super::factor::Resident;
pub use super::ntt::Part;
use super::ntt::{self, Geometry};
use super::resident::Multiplier;
use crate::store::Buffer;
use crate::system::backend::Backend;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transform(Geometry);

/// The transform of a number, kept for several products.
pub struct Spectrum {
    backend: Backend,
    transform: Transform,
    residues: Buffer,
}

impl Transform {
    pub fn holding(_: Backend, limbs: usize) -> Option<Self> {
        Geometry::holding(limbs).map(Self)
    }

    pub fn limbs(self) -> usize {
        self.0.limbs()
    }

    pub fn cost(self) -> usize {
        self.0.cost()
    }

    pub fn convolve(self, by: Multiplier, terms: &[[Resident; 2]], part: Part, out: &mut [u64]) {
        let mut operands = [[ntt::Operand::from(&[][..]); 2]; 2];
        for (operand, factor) in operands.as_flattened_mut().iter_mut().zip(terms.as_flattened()) {
            let kept =
                factor.spectrum.filter(|it| it.transform == self && it.backend == by.backend);
            *operand = ntt::Operand { limbs: factor.limbs, residues: kept.map(|it| &*it.residues) };
        }
        ntt::convolve(by.backend, self.0, &operands[..terms.len()], part, out)
    }
}

impl Spectrum {
    pub fn new(backend: Backend, transform: Transform, limbs: &[u64]) -> Self {
        Self { backend, transform, residues: ntt::transform(backend, transform.0, limbs) }
    }

    pub fn transform(&self) -> Transform {
        self.transform
    }
}
