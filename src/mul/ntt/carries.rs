//! Adding up overlapping coefficients, a vector of them at a time.

use crate::mul::lanes::{DIGIT_BITS, Lanes, MAX_PIECES, PIECE_BYTES, low_bits, piece_bits, pieces};

/// Seven primes and 19 bytes leave 39 bits for a top, and the steps of `lean` need four more.
const TOP_BITS: usize = 43;

/// What the coefficients so far add to those that follow. Each is cut into a low and a middle
/// part, both one step wide, and a top.
pub struct Carries<L: Lanes, const PRIMES: usize, const BYTES: usize> {
    lanes: L,
    middle: [L::Vector; MAX_PIECES],
    top: L::Vector,
    carry: L::Vector,
}

impl<L: Lanes, const PRIMES: usize, const BYTES: usize> Carries<L, PRIMES, BYTES> {
    const STEP_BITS: usize = 8 * BYTES;

    #[inline(always)]
    pub fn new(lanes: L) -> Self {
        let zero = lanes.splat(0);
        Self { lanes, middle: [zero; MAX_PIECES], top: zero, carry: zero }
    }

    /// Takes the next coefficients, and gives the finished pieces at their places.
    #[inline(always)]
    pub fn absorb(&mut self, digits: [L::Vector; PRIMES]) -> [L::Vector; MAX_PIECES] {
        let lanes = self.lanes;
        let mut sum = [lanes.splat(0); MAX_PIECES];
        for index in 0..pieces(BYTES) {
            let (start, bits) = (8 * PIECE_BYTES * index, piece_bits(BYTES, index));
            let middle = self.field(&digits, Self::STEP_BITS + start, bits);
            sum[index] = lanes.plus(
                self.field(&digits, start, bits),
                lanes.slide_one(self.middle[index], middle),
            );
            self.middle[index] = middle;
        }
        let beyond = self.field(&digits, 2 * Self::STEP_BITS + TOP_BITS, 8 * PIECE_BYTES);
        debug_assert!(!lanes.shares_bits(beyond, beyond));
        let top = self.field(&digits, 2 * Self::STEP_BITS, 8 * PIECE_BYTES);
        sum[0] = lanes.plus(sum[0], lanes.slide_two(self.top, top));
        self.top = top;

        // A carry from the lane before almost never overflows a piece, but may run on for ever.
        let mut incoming = std::mem::replace(&mut self.carry, lanes.splat(0));
        loop {
            let mut carry = lanes.splat(0);
            for index in 0..pieces(BYTES) {
                let (total, bits) = (lanes.plus(sum[index], carry), piece_bits(BYTES, index));
                (sum[index], carry) =
                    (low_bits(lanes, total, bits), lanes.shift_right(total, bits));
            }
            sum[0] = lanes.plus(sum[0], lanes.slide_one(incoming, carry));
            self.carry = lanes.plus(self.carry, carry);
            if !lanes.shares_bits(sum[0], lanes.splat(u64::MAX << (8 * PIECE_BYTES))) {
                return sum;
            }
            incoming = lanes.splat(0);
        }
    }

    /// `bits` bits of each coefficient, from bit `start`.
    #[inline(always)]
    fn field(&self, digits: &[L::Vector; PRIMES], start: usize, bits: usize) -> L::Vector {
        let lanes = self.lanes;
        let (place, offset) = (start / DIGIT_BITS, start % DIGIT_BITS);
        if place >= PRIMES {
            return lanes.splat(0);
        }
        let mut field = lanes.shift_right(digits[place], offset);
        if offset + bits > DIGIT_BITS && place + 1 < PRIMES {
            field = lanes.or(field, lanes.shift_left(digits[place + 1], DIGIT_BITS - offset));
        }
        low_bits(lanes, field, bits)
    }
}
