//! All that the plan of a product depends on: the product's own sizes, and the job's resources.
//!
//! Lengths are in limbs, and β = 2⁶⁴ is their base.

use super::transform::{Transform, load};
use super::tuning::{LOPSIDED_RATIO, Tuning};
use crate::store::{MemoryLimit, Workspace};
use crate::system::backend::Backend;
use crate::system::threads;

/// What is multiplied, by the lengths of the factors.
#[derive(Clone, Copy, Debug)]
pub enum Expression {
    /// a², whose one factor is transformed only once.
    Square(usize),
    /// a·b
    Product([usize; 2]),
    /// a·b + c·d, whose two products can share one inverse transform.
    Sum([usize; 4]),
}

/// The sizes of a product, without its limbs.
#[derive(Clone, Copy, Debug)]
pub struct ProductShape {
    pub expression: Expression,
    /// It is enough to know the result modulo βⁿ ± 1 for any n of at least this. No factor is
    /// longer.
    pub least_period: usize,
    /// Whether that residue is itself what is wanted. Otherwise some limbs of the true result are.
    pub is_wrapped: bool,
    /// The limbs of the factors that lie on disk.
    pub factors_on_disk: usize,
    /// The limbs of the result, if that goes to the disk, and otherwise zero.
    pub result_on_disk: usize,
    /// A transform that is long enough, and that was done in advance for some of the factors.
    pub kept: Option<Transform>,
    /// How many factors come with a transform that was done in advance.
    pub kept_factors: usize,
}

/// What a product may use.
#[derive(Clone, Copy)]
pub struct Resources {
    pub backend: Backend,
    pub tuning: Tuning,
    pub threads: usize,
    /// The memory that it may take besides its factors and its result.
    pub scratch: MemoryLimit,
    /// What its scratch files should stay below. `None` if the job has no disk.
    pub scratch_file_bytes: Option<u64>,
    /// The most limbs of a product that GMP can make.
    pub longest_for_gmp: usize,
}

impl ProductShape {
    /// The whole of an `expression` whose factors and result are in memory.
    pub fn whole(expression: Expression) -> Self {
        let least_period = match expression {
            Expression::Square(a) => 2 * a,
            Expression::Product([a, b]) => a + b,
            Expression::Sum([a, b, c, d]) => (a + b).max(c + d) + 1,
        };
        Self {
            expression,
            least_period,
            is_wrapped: false,
            factors_on_disk: 0,
            result_on_disk: 0,
            kept: None,
            kept_factors: 0,
        }
    }

    /// The lengths of the two factors of each product: one pair, or two for a sum.
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let (first, second) = match self.expression {
            Expression::Square(a) => ([a, a], None),
            Expression::Product(pair) => (pair, None),
            Expression::Sum([a, b, c, d]) => ([a, b], Some([c, d])),
        };
        [first].into_iter().chain(second)
    }

    /// How many forward transforms it needs.
    pub fn distinct_factors(&self) -> usize {
        match self.expression {
            Expression::Square(_) => 1,
            Expression::Product(_) => 2,
            Expression::Sum(_) => 4,
        }
    }

    pub fn shortest(&self) -> usize {
        self.pairs().flatten().fold(usize::MAX, usize::min)
    }

    pub fn longest(&self) -> usize {
        self.pairs().flatten().fold(0, usize::max)
    }

    /// Whether it is limbs of a single product, and so neither a sum nor a residue.
    pub fn is_plain(&self) -> bool {
        !self.is_wrapped && !matches!(self.expression, Expression::Sum(_))
    }

    pub fn is_lopsided(&self) -> bool {
        self.longest() >= LOPSIDED_RATIO * self.shortest()
    }

    /// What has to be copied into memory to make the product there.
    pub fn bytes_on_disk(&self) -> usize {
        size_of::<u64>() * (self.factors_on_disk + self.result_on_disk)
    }

    /// How fully its factors fill a transform of `least_period` limbs; see [`load`].
    pub fn load(&self) -> f64 {
        self.pairs().map(|[a, b]| load(a, b, self.least_period)).sum()
    }
}

impl Resources {
    /// Those of the caller's team.
    pub fn current(backend: Backend) -> Self {
        Self {
            scratch: Workspace::scratch(),
            scratch_file_bytes: Workspace::scratch_file_bytes(),
            longest_for_gmp: Workspace::longest_for_gmp(),
            ..Self::unlimited(backend, threads::team_size())
        }
    }

    pub fn unlimited(backend: Backend, threads: usize) -> Self {
        let Workspace { scratch, longest_for_gmp, .. } = Workspace::UNLIMITED;
        let tuning = Tuning::of(backend);
        Self { backend, tuning, threads, scratch, scratch_file_bytes: None, longest_for_gmp }
    }
}
