//! Convolutions in memory, by whichever transform is quicker.

use super::factor::Resident;
use super::fft::{self, Points, Size};
use super::limbs::Sign;
use super::ntt::{self, Geometry};
use super::operands::{TransformFactor, Wanted};
use super::resident::Multiplier;
use super::tuning::Tuning;
use crate::store::{Buffer, Limbs};
use crate::system::backend::{Backend, with_vectors};

/// The load of two factors that each fill half a transform; see [`Size::holding`].
pub const HALF_LOAD: f64 = 0.5;
/// That of two which each fill it, and so wrap around.
pub const FULL_LOAD: f64 = 1.0;

/// That of factors of these lengths, in a transform of `capacity` limbs. The loads of a sum add up.
pub fn load(a: usize, b: usize, capacity: usize) -> f64 {
    (a as f64 * b as f64).sqrt() / capacity as f64
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transform {
    /// Modulo βⁿ + 1.
    Fft(Size),
    /// Modulo βⁿ − 1.
    Ntt(Geometry),
}

/// The transform of a number, kept for several products.
pub struct Spectrum {
    backend: Backend,
    transform: Transform,
    kept: Kept,
}

enum Kept {
    Points(Points),
    Residues(Buffer),
}

impl Transform {
    /// The quickest that fits for `limbs` limbs from so many distinct `factors`, if any holds them.
    pub fn holding(by: Multiplier, limbs: usize, factors: usize, load: f64) -> Option<Self> {
        let is_short = limbs <= Tuning::of(by.backend).fft_limbs;
        let size = is_short.then(|| Size::holding(limbs, load, by.backend.lanes())).flatten();
        let fft = size.map(Self::Fft).filter(|it| it.scratch_bytes(factors, 1) <= by.scratch_bytes);
        fft.or_else(|| Self::exact(by, limbs, factors))
    }

    /// Likewise, one that never declines a product.
    pub fn exact(by: Multiplier, limbs: usize, factors: usize) -> Option<Self> {
        let excess = |bytes: usize| bytes.saturating_sub(by.scratch_bytes);
        let rank = |&it: &Geometry| {
            let is_lean = excess(ntt::quick_bytes(it, factors, 1)) > 0;
            (excess(ntt::lean_bytes(it, factors)), is_lean, it.cost())
        };
        Geometry::all_holding(limbs).min_by_key(rank).map(Self::Ntt)
    }

    /// A shorter one for which a spectrum of this serves too.
    fn half(self) -> Option<Self> {
        match self {
            Self::Fft(_) => None,
            Self::Ntt(geometry) => geometry.half().map(Self::Ntt),
        }
    }

    /// The most limbs in a factor, or in a product that is not to wrap.
    pub fn capacity(self) -> usize {
        match self {
            Self::Fft(size) => size.capacity(),
            Self::Ntt(geometry) => geometry.limbs(),
        }
    }

    /// The n at which products wrap.
    pub fn cycle(self) -> usize {
        match self {
            Self::Fft(size) => size.limbs(),
            Self::Ntt(geometry) => geometry.limbs(),
        }
    }

    /// βⁿ is this sign of 1.
    pub fn wrap(self) -> Sign {
        match self {
            Self::Fft(_) => Sign::Minus,
            Self::Ntt(_) => Sign::Plus,
        }
    }

    /// The time of one product, roughly, in arbitrary units.
    pub fn cost(self) -> usize {
        self.cycle() * (self.cycle().ilog2() as usize + 8)
    }

    /// What the quickest product takes while it is made, beyond itself.
    pub fn scratch_bytes(self, factors: usize, threads: usize) -> usize {
        match self {
            Self::Fft(size) => factors * size.points * size_of::<[f64; 2]>(),
            Self::Ntt(geometry) => ntt::quick_bytes(geometry, factors, threads),
        }
    }

    /// Writes a part of a·b, or of a·b + c·d, and returns the multiple of βⁿ that a wrapped result
    /// lacks. No factor may pass the capacity, and in a sum no product may. `None` if an FFT
    /// declines the product.
    pub fn convolve(
        self,
        by: Multiplier,
        factors: &[Resident],
        part: Wanted,
        out: &mut [u64],
    ) -> Option<i64> {
        match self {
            Self::Fft(size) => {
                let operands = self.operands(by.backend, factors, |kept| match kept {
                    Kept::Points(points) => Some(points),
                    Kept::Residues(_) => None,
                });
                let operands = &operands[..factors.len()];
                with_vectors!(by.backend, |lanes| fft::convolve(lanes, size, operands, part, out))
            }
            Self::Ntt(geometry) => {
                let operands = self.operands(by.backend, factors, |kept| match kept {
                    Kept::Residues(residues) => Some(&**residues),
                    Kept::Points(_) => None,
                });
                let (operands, limit) = (&operands[..factors.len()], by.scratch_bytes);
                Some(with_vectors!(by.backend, |lanes| ntt::convolve(
                    lanes, geometry, limit, operands, part, out
                )))
            }
        }
    }

    fn operands<'a, K: Copy>(
        self,
        backend: Backend,
        factors: &[Resident<'a>],
        view: impl Fn(&'a Kept) -> Option<K>,
    ) -> [TransformFactor<'a, K>; 4] {
        let mut operands = [TransformFactor::from(&[][..]); 4];
        for (operand, factor) in operands.iter_mut().zip(factors) {
            let spectrum = factor
                .spectrum
                .filter(|it| it.backend == backend && it.transforms().any(|it| it == self));
            *operand = TransformFactor {
                limbs: factor.limbs,
                kept: spectrum.and_then(|it| view(&it.kept)),
            };
        }
        // A fresh first factor is transformed where the result will be.
        if operands[0].kept.is_some() {
            operands.swap(0, 1);
        }
        operands
    }
}

impl Spectrum {
    pub fn new(backend: Backend, transform: Transform, limbs: &[u64]) -> Self {
        let kept = with_vectors!(backend, |lanes| match transform {
            Transform::Fft(size) => Kept::Points(fft::transform(lanes, size, limbs)),
            Transform::Ntt(geometry) => Kept::Residues(ntt::transform(lanes, geometry, limbs)),
        });
        Self { backend, transform, kept }
    }

    /// That of other `limbs` for the same products, if its half also holds `short_limbs`.
    pub fn sibling(&self, limbs: Limbs, short_limbs: usize) -> Option<Self> {
        let limbs = limbs.in_memory()?;
        let serves = self.transform.half()?.capacity() >= short_limbs;
        serves.then(|| Self::new(self.backend, self.transform, limbs))
    }

    /// Those that it serves, shortest first.
    pub fn transforms(&self) -> impl Iterator<Item = Transform> {
        self.transform.half().into_iter().chain([self.transform])
    }
}
