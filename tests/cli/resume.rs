//! Interrupted runs.
