//! The work folder.

mod part;

pub use self::part::Part;
