//! The factors of a product, and the transforms that are kept for those that take part in several.

use rug::Integer;

use super::fft::{self, Points};
use super::natural::Natural;
use super::ntt;
use super::transform::Transform;
use crate::store::{Buffer, Limbs};
use crate::system::backend::{Backend, with_vectors};

/// A natural number that is to be multiplied, with its transform if that was done in advance.
#[derive(Clone, Copy)]
pub struct Factor<'a> {
    pub limbs: Limbs<'a>,
    pub spectrum: Option<&'a Spectrum>,
}

/// The forward transform of a number. It saves one of the three transforms of each product that
/// the number takes part in.
pub struct Spectrum {
    /// Back ends lay their values out differently.
    backend: Backend,
    transform: Transform,
    values: SpectrumValues,
}

pub(super) enum SpectrumValues {
    Fft(Points),
    /// One prime's residues after another's.
    Ntt(Buffer),
}

impl SpectrumValues {
    pub fn of_fft(&self) -> Option<&Points> {
        if let Self::Fft(points) = self { Some(points) } else { None }
    }

    pub fn of_ntt(&self) -> Option<&[u64]> {
        if let Self::Ntt(residues) = self { Some(residues) } else { None }
    }
}

impl Spectrum {
    pub(super) fn new(backend: Backend, transform: Transform, limbs: &[u64]) -> Self {
        let values = with_vectors!(backend, |lanes| match transform {
            Transform::Fft(size) => SpectrumValues::Fft(fft::transform(lanes, size, limbs)),
            Transform::Ntt(geometry) => SpectrumValues::Ntt(ntt::transform(lanes, geometry, limbs)),
        });
        Self { backend, transform, values }
    }

    /// The spectrum of other `limbs` by the same transform, provided that the first half of it can
    /// also serve for a product of `short_limbs` limbs.
    pub fn sibling(&self, limbs: Limbs, short_limbs: usize) -> Option<Self> {
        let limbs = limbs.in_memory()?;
        let serves = self.transform.half()?.capacity() >= short_limbs;
        serves.then(|| Self::new(self.backend, self.transform, limbs))
    }

    /// The transforms whose products it can take part in, the shortest first.
    pub(super) fn transforms(&self) -> impl Iterator<Item = Transform> + use<> {
        self.transform.half().into_iter().chain([self.transform])
    }

    /// Its values, if they are of use to a product by `transform` on `backend`.
    pub(super) fn values(&self, backend: Backend, transform: Transform) -> Option<&SpectrumValues> {
        let serves = self.backend == backend && self.transforms().any(|it| it == transform);
        serves.then_some(&self.values)
    }
}

impl<'a> From<Limbs<'a>> for Factor<'a> {
    fn from(limbs: Limbs<'a>) -> Self {
        Self { limbs, spectrum: None }
    }
}

impl<'a> From<&'a [u64]> for Factor<'a> {
    fn from(limbs: &'a [u64]) -> Self {
        Limbs::from(limbs).into()
    }
}

impl<'a> From<&'a Integer> for Factor<'a> {
    /// The integer's absolute value.
    fn from(number: &'a Integer) -> Self {
        number.as_limbs().into()
    }
}

impl<'a> From<&'a Natural> for Factor<'a> {
    fn from(number: &'a Natural) -> Self {
        number.limbs().into()
    }
}
