//! Adds up the overlapping coefficients of a convolution, a vector of them at a time.
//!
//! Coefficient k has the weight 2^(S·k), where the *step* S is 8·`BYTES` bits, but it is more than
//! two steps wide. So it is cut into three parts, c = low + middle·2ˢ + top·2²ˢ, and step k of the
//! result is
//!
//! ```text
//! low[k] + middle[k − 1] + top[k − 2] + the carry out of step k − 1.
//! ```
//!
//! Consecutive coefficients lie in consecutive lanes, so the earlier parts come from sliding a
//! vector up by one lane or two. A step is too wide for a lane, and is held as *pieces* of 48 bits,
//! with a vector for each piece.

use crate::mul::lanes::{DIGIT_BITS, Lanes, MAX_PIECES, PIECE_BYTES, low_bits, piece_bits, pieces};

/// The most bits in a coefficient's top part. Seven primes and 19 bytes leave the most,
/// 7·49 − 16·19 = 39. A product that adds in one prime's term after another needs four more.
const TOP_BITS: usize = 43;

/// What the vector of coefficients before adds to the next one. Only the last lanes of each field
/// are still to be used.
pub struct Carries<L: Lanes, const PRIMES: usize, const BYTES: usize> {
    lanes: L,
    /// The pieces of the middle parts.
    middle: [L::Vector; MAX_PIECES],
    top: L::Vector,
    /// The carry out of each step.
    carry: L::Vector,
}

impl<L: Lanes, const PRIMES: usize, const BYTES: usize> Carries<L, PRIMES, BYTES> {
    const STEP_BITS: usize = 8 * BYTES;

    #[inline(always)]
    pub fn new(lanes: L) -> Self {
        let zero = lanes.splat(0);
        Self { lanes, middle: [zero; MAX_PIECES], top: zero, carry: zero }
    }

    /// Takes the next vector of coefficients, as `digits` in base 2⁵², and returns the pieces of
    /// the finished steps at their places.
    #[inline(always)]
    pub fn absorb(&mut self, digits: [L::Vector; PRIMES]) -> [L::Vector; MAX_PIECES] {
        let lanes = self.lanes;
        let mut sum = [lanes.splat(0); MAX_PIECES];
        for index in 0..pieces(BYTES) {
            let (start, bits) = (8 * PIECE_BYTES * index, piece_bits(BYTES, index));
            let middle = self.bit_field(&digits, Self::STEP_BITS + start, bits);
            sum[index] = lanes.plus(
                self.bit_field(&digits, start, bits),
                lanes.slide_one(self.middle[index], middle),
            );
            self.middle[index] = middle;
        }
        let beyond = self.bit_field(&digits, 2 * Self::STEP_BITS + TOP_BITS, 8 * PIECE_BYTES);
        debug_assert!(!lanes.shares_bits(beyond, beyond));
        let top = self.bit_field(&digits, 2 * Self::STEP_BITS, 8 * PIECE_BYTES);
        sum[0] = lanes.plus(sum[0], lanes.slide_two(self.top, top));
        self.top = top;

        // Carry through the pieces of each lane, and add its carry out to the next lane's first
        // piece. That almost never overflows the piece, but if it does, it may go on through every
        // lane.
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

    /// `bits` bits of each coefficient, from bit `start` up, for at most 52 bits.
    #[inline(always)]
    fn bit_field(&self, digits: &[L::Vector; PRIMES], start: usize, bits: usize) -> L::Vector {
        let lanes = self.lanes;
        let (place, offset) = (start / DIGIT_BITS, start % DIGIT_BITS);
        if place >= PRIMES {
            return lanes.splat(0);
        }
        let mut bit_field = lanes.shift_right(digits[place], offset);
        if offset + bits > DIGIT_BITS && place + 1 < PRIMES {
            bit_field =
                lanes.or(bit_field, lanes.shift_left(digits[place + 1], DIGIT_BITS - offset));
        }
        low_bits(lanes, bit_field, bits)
    }
}
