//! The list of all methods. The help, `compare`, `trace`, `stress` and the tests read it, so a
//! method that has its line here needs no mention anywhere else.

use super::method::{Method, TraceMethod};

/// The methods that compute digits, roughly by speed. The first is the default.
pub static ALGORITHMS: &[&Method] = &[
    &super::chudnovsky::METHOD,
    &super::agm::METHOD,
    &super::ramanujan::METHOD,
    &super::borwein4::METHOD,
    &super::borwein2::METHOD,
    &super::machin::METHOD,
    &super::sharp::METHOD,
    &super::leibniz::METHOD,
    &super::spigot::METHOD,
    &super::archimedes::METHOD,
];

/// The methods that are worth watching in `trace`, but not worth using for digits.
pub static TRACE_ONLY: &[&TraceMethod] = &[
    &super::lemniscate::METHOD,
    &super::leibniz_plain::METHOD,
    &super::nilakantha::METHOD,
    &super::viete::METHOD,
    &super::wallis::METHOD,
];
