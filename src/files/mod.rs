//! Files of digits: reading them in any layout, and counting what they hold.

pub mod read;
pub mod stats;
pub mod ycd;
