//! Runs the tests of the scaling benchmark's model, since a benchmark has no test harness.

#![allow(dead_code, reason = "the benchmark uses the rest")]

#[path = "../benches/scaling/model/mod.rs"]
mod model;
