//! What the operations on balls take: their time in memory, as measured in units of one product,
//! and their traffic on disk, by following each through its products and sums.
//!
//! The functions of [`DiskModel`] mirror those of the same name in `arithmetic` and `newton`. Their
//! arguments are lengths in limbs.

use super::precision::Precision;
use crate::mul::{Effort, Expression};
use crate::store::Workspace;
use crate::system::backend::Backend;

/// The time of each operation in products. `cargo bench --bench arithmetic` measures these.
const SQUARE_PRODUCTS: f64 = 0.7;
const ROOT_PRODUCTS: f64 = 1.7;
const QUOTIENT_PRODUCTS: f64 = 2.3;
const OVER_ROOT_PRODUCTS: f64 = 2.2;

/// The part of a quotient's time, and of n/√x's, that goes to the guess at half the precision.
const QUOTIENT_GUESS_SHARE: f64 = 0.5;
const OVER_ROOT_GUESS_SHARE: f64 = 1.0 / 3.0;

/// How many operations of each kind some formula takes, at full precision.
#[derive(Clone, Copy, Debug)]
pub struct Operations {
    /// Sums, differences and products with a small integer.
    pub sums: u32,
    pub squares: u32,
    pub products: u32,
    pub roots: u32,
    pub quotients: u32,
    /// Quotients by the root of a small integer.
    pub over_roots: u32,
}

impl Operations {
    pub const NONE: Self =
        Self { sums: 0, squares: 0, products: 0, roots: 0, quotients: 0, over_roots: 0 };
    pub const QUOTIENT: Self = Self { quotients: 1, ..Self::NONE };

    pub fn effort(self, precision: Precision) -> Effort {
        self.stages(precision).sum()
    }

    /// The effort, divided where a memo can keep a result: into the guess and the rest of each
    /// quotient.
    pub fn stages(self, precision: Precision) -> impl Iterator<Item = Effort> {
        let (disk, n) = (DiskModel(precision.backend()), precision.limbs());
        let products = move |count: f64| Effort::arithmetic(count * precision.product_seconds());
        let times = |count: u32, effort: &dyn Fn() -> Effort| {
            if count == 0 { Effort::default() } else { effort() * count.into() }
        };
        let others = times(self.sums, &|| DiskModel::sum(n, n))
            + times(self.squares, &|| products(SQUARE_PRODUCTS) + disk.square(n))
            + times(self.products, &|| products(1.0) + disk.product([n, n], n))
            + times(self.roots, &|| products(ROOT_PRODUCTS) + disk.root(n));
        let guess_and_rest = move |count: f64, guess_share: f64, guess: Effort, rest: Effort| {
            [guess + products(guess_share * count), rest + products((1.0 - guess_share) * count)]
        };
        let quotient = (0..self.quotients).flat_map(move |_| {
            let guess = disk.reciprocal(n / 4) + disk.divide(n / 2);
            let rest = disk.improve_quotient(n, n, disk.divide(n / 2));
            guess_and_rest(QUOTIENT_PRODUCTS, QUOTIENT_GUESS_SHARE, guess, rest)
        });
        let over_root = (0..self.over_roots).flat_map(move |_| {
            let (guess, rest) = (disk.reciprocal_root(n / 2), disk.improve_over_root(n, n));
            guess_and_rest(OVER_ROOT_PRODUCTS, OVER_ROOT_GUESS_SHARE, guess, rest)
        });
        // The other operations go with the first stage, if there is one.
        let mut stages = over_root.chain(quotient);
        [others + stages.next().unwrap_or_default()].into_iter().chain(stages)
    }
}

impl Precision {
    /// The effort of an exact power of a small integer, whose odd part has so many `limbs`.
    pub fn power_effort(self, limbs: usize) -> Effort {
        let squares = (1..usize::BITS).map(|level| limbs >> level).take_while(|&half| half > 0);
        let traffic = squares.map(|half| {
            let square = Effort::of_whole(self.backend(), Expression::Square(half));
            square + Effort::copying(2 * half)
        });
        let share = limbs as f64 / self.limbs() as f64;
        Effort::arithmetic(share * SQUARE_PRODUCTS * self.product_seconds()) + traffic.sum()
    }
}

/// The traffic of operations on one back end.
#[derive(Clone, Copy)]
struct DiskModel(Backend);

impl DiskModel {
    /// Whether operations on so many limbs are sure to stay in memory. That ends each recursion.
    fn is_none(len: usize) -> bool {
        !Workspace::overflows(2 * len)
    }

    /// A result of `len` limbs from two terms that each have `term`.
    fn sum(term: usize, len: usize) -> Effort {
        Effort::reading(term) * 2.0 + Effort::writing(len)
    }

    /// About every other result has a leading zero, and is then shifted in a pass of its own.
    fn leading(self, expression: Expression, whole: usize, len: usize) -> Effort {
        Effort::of_window(self.0, expression, whole - len, len) + Effort::copying(len) * 0.5
    }

    fn product(self, [a, b]: [usize; 2], len: usize) -> Effort {
        self.leading(Expression::Product([a, b]), a + b, len.min(a + b))
    }

    fn square(self, len: usize) -> Effort {
        self.leading(Expression::Square(len), 2 * len, len)
    }

    /// The wrapped product has the `period`. The target is added to it a period at a time, every
    /// other difference is negated, and `len` limbs are copied out.
    fn residual(self, target: usize, expression: Expression, period: usize, len: usize) -> Effort {
        let passes = target as f64 / period.max(1) as f64 + 0.5;
        Effort::of_wrapped(self.0, expression)
            + Effort::reading(target)
            + Effort::copying(period) * passes
            + Effort::copying(len)
    }

    fn improve_quotient(self, dividend: usize, len: usize, over_d: Effort) -> Effort {
        let half = len / 2;
        self.residual(dividend, Expression::Product([half, len]), len, half)
            + over_d
            + Self::sum(half, len)
    }

    fn divide(self, len: usize) -> Effort {
        let over_d = self.product([len / 2; 2], len / 2);
        over_d + self.improve_quotient(len, len, over_d)
    }

    fn improve_reciprocal(self, len: usize) -> Effort {
        self.improve_quotient(0, len, self.product([len / 2; 2], len / 2))
    }

    fn reciprocal(self, len: usize) -> Effort {
        if Self::is_none(len) {
            Effort::default()
        } else {
            self.reciprocal(len / 2) + self.improve_reciprocal(len)
        }
    }

    /// The remainder of a guess at half the length, and the sum of that guess and its correction.
    fn remainder_and_sum(self, len: usize) -> Effort {
        let half = len / 2;
        self.residual(len, Expression::Square(half), half, half) + Self::sum(half, len)
    }

    fn root(self, len: usize) -> Effort {
        self.root_and_inverse(len / 2) + self.remainder_and_sum(len) + self.divide(len / 2)
    }

    fn root_and_inverse(self, len: usize) -> Effort {
        if Self::is_none(len) {
            return Effort::default();
        }
        let half = len / 2;
        let step = self.improve_reciprocal(half)
            + self.remainder_and_sum(len)
            + self.product([half; 2], half);
        self.root_and_inverse(half) + step
    }

    fn reciprocal_root(self, len: usize) -> Effort {
        if Self::is_none(len) {
            Effort::default()
        } else {
            self.reciprocal_root(len / 2) + self.improve_over_root(1, len)
        }
    }

    fn improve_over_root(self, dividend: usize, len: usize) -> Effort {
        let half = len / 2;
        self.product([1, half], len)
            + self.residual(0, Expression::Product([half; 2]), half, half)
            + self.product([dividend, half], len)
            + self.product([half; 2], half)
            + Self::sum(half.max(dividend), len)
    }
}
