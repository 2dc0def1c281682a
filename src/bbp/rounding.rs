//! Exact remainders from doubles.
//!
//! Let v be an integer and |v/m| ≤ 2⁵⁰. The rounded 1/m is off by at most 2⁻⁵³ of itself, so one
//! fused v·(1/m) + [`ROUNDER`] holds an integer q within ½ + ⅛ of v/m. Then v − qm is an integer
//! of at most ⅝m, which a second fused operation gives exactly.

/// No quotient may pass 2 to this power.
pub const QUOTIENT_BITS: u64 = 50;

/// Doubles within 2⁵¹ of this are the consecutive integers, and so are their bit patterns.
pub const ROUNDER: f64 = (3u64 << 51) as f64;
