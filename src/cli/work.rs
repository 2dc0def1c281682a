//! The flags of long runs.
