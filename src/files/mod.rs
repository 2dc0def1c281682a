//! Files of digits: reading them in any layout, searching them, and counting what they hold.

pub mod read;
pub mod search;
pub mod stats;
pub mod ycd;
