//! Exact remainders from doubles.
//!
//! Let v be an integer and |v/m| ≤ 2⁵⁰. The rounded 1/m is off by at most 2⁻⁵³ of itself, so one
//! fused v·(1/m) + [`ROUNDER`] holds an integer q within ½ + ⅛ of v/m. Then v − qm is an integer
//! of at most ⅝m, which a second fused operation gives exactly.

/// Remainders are exact only for quotients of at most 2^`QUOTIENT_BITS` in magnitude.
pub const QUOTIENT_BITS: u64 = 50;

/// Adding this constant rounds a double to an integer: the doubles within 2⁵¹ of it are exactly the
/// integers, and their bit patterns are consecutive too.
pub const ROUNDER: f64 = (3u64 << 51) as f64;
