//! Values as people type them. Each function is a clap `value_parser`.

mod count;
mod decimal;
mod duration;
mod settings;
mod size;

pub use count::{count, positive_count};
pub use duration::duration;
pub use settings::{base, fault, threads};
pub use size::size;

/// A value, or what is wrong with the text and what to type instead.
pub type Parsed<T> = Result<T, String>;
