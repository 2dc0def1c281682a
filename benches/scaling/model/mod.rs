//! What recorded tasks would do on many cores. Times are in nanoseconds.

#[allow(dead_code, reason = "the binary has the half that writes")]
#[path = "../../../src/system/threads/record/format.rs"]
pub mod format;
pub mod graph;
pub mod schedule;
#[cfg(test)]
#[allow(unused, reason = "a benchmark is built for testing, but without its tests")]
mod tests;
