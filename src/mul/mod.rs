//! Products of natural numbers: by GMP when they are small, and by transforms when they are large.
//!
//! `products` has the operations that other modules call. For each of them, `plan` chooses a method
//! from the product's `shape` and the job's limits, and `execute` carries it out with the kernels
//! in `fft` and `ntt`. `effort` adds up what such plans will take. Apart from those, `batch` makes
//! many short products at once, one in each lane of a vector, and `limbs` has the operations that
//! take linear time.

// Plain ranges unroll inside the kernels, where iterator adapters may be left as calls.
#![allow(clippy::needless_range_loop)]
// Other CPUs have no vector unit for the kernels to run on.
#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(unused))]

mod batch;
mod effort;
mod execute;
mod factor;
mod fft;
pub mod gmp;
mod lanes;
pub mod limbs;
mod natural;
mod ntt;
mod operands;
mod pace;
mod pieces;
mod plan;
mod products;
mod shape;
#[cfg(test)]
mod tests;
mod transform;
pub mod tuning;
mod wrapped;

pub use self::batch::{Batch, Expansion};
pub use self::effort::Effort;
pub use self::factor::{Factor, Spectrum};
pub use self::natural::Natural;
pub use self::ntt::{Pattern, WordRun};
pub use self::pace::pace;
pub use self::plan::{
    can_share, least_scratch_bytes, least_scratch_file_bytes, quickest_scratch_bytes,
};
pub use self::products::{
    best_fit_below, product, products, spectrum, sum_of_products, window, wrapped,
};
pub use self::shape::Expression;
pub use self::transform::{FULL_LOAD, load};
pub use self::wrapped::Signed;
