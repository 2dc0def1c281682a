//! Turning an error bound into a number of steps.

/// The limit on both bits and steps. Below it, an error bound evaluated in doubles is off by far
/// less than a bit, and no term's index or factor comes near overflowing 64 bits.
const MOST: u64 = 1 << 48;

/// Returns the first step at which the increasing function `error_bits` reaches `bits`, with one
/// bit to spare. It doubles the step until one is enough, and then bisects.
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
