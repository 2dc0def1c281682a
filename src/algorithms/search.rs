//! Turning an error bound into a number of steps.

/// Up to here a bound in doubles is off by far less than a bit, and no index or factor of a term
/// comes near the end of a word.
const MOST: u64 = 1 << 48;

/// A step at which the rising function `error_bits` has reached `bits`, and the one before has not.
pub fn first_reaching(bits: u64, error_bits: fn(u64) -> f64) -> u64 {
    assert!(bits <= MOST, "no error bound is good for {bits} bits");
    // The extra bit covers the rounding of the bound itself.
    let reaches = |step| error_bits(step) >= bits as f64 + 1.0;
    let (mut low, mut high) = (0, 1);
    while !reaches(high) {
        assert!(high < MOST, "too many steps for {bits} bits");
        (low, high) = (high + 1, 2 * high);
    }
    while low < high {
        let middle = low + (high - low) / 2;
        if reaches(middle) { high = middle } else { low = middle + 1 }
    }
    high
}
