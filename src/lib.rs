//! Proved digits of π.
//!
//! Digits are truncated, never rounded. Large jobs use every CPU that the process may. Nothing
//! here prints or exits, though like all Rust code it aborts if memory runs out.
//!
//! The caller's floating-point environment, such as its rounding mode, changes no digit. Each call
//! computes in the default environment, and leaves the caller's as it found it.
//!
//! ```
//! use pidigits::Algorithm;
//!
//! assert_eq!(pidigits::digits(Algorithm::default(), 10)?, "3.1415926535");
//! assert_eq!(pidigits::digits("agm".parse()?, 4)?, "3.1415");
//!
//! let first: Result<Vec<u8>, _> = pidigits::stream().take(5).collect();
//! assert_eq!(first?, [3, 1, 4, 1, 5]);
//!
//! assert_eq!(pidigits::hex_digits(1_000_000, 8)?, "26c65e52");
//! # Ok::<(), pidigits::Error>(())
//! ```

mod algorithms;
mod api;
mod ball;
mod bbp;
mod cli;
mod compare;
mod digits;
mod error;
mod fault;
mod files;
mod mul;
mod names;
mod pipeline;
mod plot;
mod progress;
mod radix;
mod store;
mod stress;
mod system;
mod trace;
#[doc(hidden)]
pub mod unstable;
mod work;

pub use algorithms::Algorithm;
pub use api::{Stream, digits, hex_digits, stream};
pub use error::{Error, Stage};
