//! The methods by which a product can be made, as plain data.

use crate::mul::fft::Size;
use crate::mul::ntt::{Geometry, PrimeOrder, Schedule};
use crate::mul::shape::{Expression, ProductShape, Resources};
use crate::mul::transform::Transform;
use crate::store::MemoryLimit;

/// How one product is made.
#[derive(Clone, Copy, Debug)]
pub enum ProductPlan {
    /// By GMP, in memory. GMP finds all the limbs, even if only some are wanted.
    Gmp,
    /// By one transform in memory. Factors that lie on disk are read whole first.
    InMemory(Convolution),
    /// By one NTT whose residues lie in scratch files.
    OnDisk(Schedule),
    /// As a sum of products of pieces of the factors, each of which is planned in turn.
    Pieces(Pieces),
    /// Only a transform can add two products, or reduce one modulo βⁿ ± 1, as it goes. Without one,
    /// the plain products are planned and made first, and then added or reduced.
    PlainProducts,
}

/// A product by one transform in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convolution {
    /// An FFT declines factors for which it cannot prove that its rounding is harmless, and then
    /// [`Convolution::fallback`] takes its place.
    Fft(Size),
    Ntt(Geometry, PrimeOrder),
}

/// The schoolbook method, with long pieces of the factors for its digits.
#[derive(Clone, Copy, Debug)]
pub struct Pieces {
    /// The length of each piece. The shorter factor is often a single one.
    pub limbs: usize,
    /// The transform that is done once for a shorter factor that is a single piece, if any.
    pub kept: Option<Transform>,
    /// Whether threads make several of the products at once.
    pub side_by_side: bool,
    /// Whether the products of pieces are held in memory. Otherwise they may go to the disk.
    pub held_in_memory: bool,
}

impl Convolution {
    pub fn transform(self) -> Transform {
        match self {
            Self::Fft(size) => Transform::Fft(size),
            Self::Ntt(geometry, _) => Transform::Ntt(geometry),
        }
    }

    /// The memory that it takes for so many distinct `factors`, besides them and its result.
    pub fn scratch_bytes(self, factors: usize, threads: usize) -> usize {
        match self {
            Self::Fft(_) => factors * self.transform().bytes(),
            Self::Ntt(geometry, order) => order.scratch_bytes(geometry, factors, threads),
        }
    }
}

impl Pieces {
    /// One piece after another, in memory and with no kept transform.
    pub fn in_turn(limbs: usize) -> Self {
        Self { limbs, kept: None, side_by_side: false, held_in_memory: true }
    }

    /// The shape of the product of two full pieces of the factors of `whole`.
    pub fn shape(self, whole: &ProductShape) -> ProductShape {
        let lens = [whole.longest(), whole.shortest()].map(|len| len.min(self.limbs));
        let shape = ProductShape::whole(Expression::Product(lens));
        ProductShape {
            factors_on_disk: if whole.factors_on_disk > 0 { shape.least_period } else { 0 },
            result_on_disk: if self.held_in_memory { 0 } else { shape.least_period },
            kept: self.kept,
            kept_factors: self.kept.iter().count(),
            ..shape
        }
    }

    /// The memory that a thread holds while it multiplies two pieces: their product, and the sum
    /// of the earlier ones.
    pub fn held_bytes(self, whole: &ProductShape) -> usize {
        let each = size_of::<u64>() * self.shape(whole).least_period;
        if self.held_in_memory { 2 * each } else { 0 }
    }

    /// What is left of `resources` for the product of two pieces.
    pub fn resources(self, whole: &ProductShape, resources: &Resources) -> Resources {
        let scratch = resources.scratch.less(self.held_bytes(whole));
        Resources { scratch: scratch.unwrap_or(MemoryLimit::Bytes(0)), ..*resources }
    }
}

/// The scratch that GMP takes for the products of `shape`, with a place for all their limbs.
///
/// GMP states no bound, so this is an estimate in copies of the result. It is lower for a lopsided
/// product, which GMP cuts into pieces. `tests/cli/memory.rs` holds whole jobs to it.
pub fn gmp_scratch_bytes(shape: &ProductShape) -> usize {
    let copies = if shape.is_lopsided() { 3.25 } else { 4.5 };
    (copies * (size_of::<u64>() * shape.least_period * shape.pairs().count()) as f64) as usize
}
