//! The one place that chooses how to multiply.
//!
//! [`ProductPlan::new`] is a pure function of a product's sizes and the job's resources, and a plan
//! is plain data. So a job does the same operations on every run, and the choices for a trillion
//! digits can be tested without allocating. `mul::execute` carries a plan out.

mod choice;
mod method;
#[cfg(test)]
mod tests;
mod usage;

pub use self::choice::{
    can_share, kept_transform, least_scratch_bytes, least_scratch_file_bytes,
    quickest_scratch_bytes,
};
pub use self::method::{Convolution, Pieces, ProductPlan};
pub use self::usage::Usage;
