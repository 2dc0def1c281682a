//! From residues back to limbs: Chinese remainders and carries, all in vectors.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::basis::{Basis, DIGIT_BITS, QUOTIENT_BITS};
use super::lanes::{Lanes, SPAN};
use super::plan::{
    MAX_PIECES, PIECE_BYTES, Plan, coefficient_bytes, piece_bytes, pieces, with_primes,
};
use super::primes::PRIMES as MODULI;
use crate::mul::Buffer;
use crate::mul::limbs::{self, Sign};
use crate::system::threads;

/// A multiple of 64, so that tasks meet at a limb.
const COEFFICIENTS_PER_TASK: usize = 2048;

/// What the last coefficients of a task add to the limbs after them: under 2·160 + 31 bits.
type Spill = [u64; 6];

/// The part of a convolution that is wanted.
#[derive(Clone, Copy)]
pub enum Part {
    /// The limbs from this one up. The coefficients well below are left out, so unless it is the
    /// first, the result may be one short.
    From(usize),
    /// All of it, modulo βⁿ − 1.
    Wrapped,
}

pub fn unpack<L: Lanes>(lanes: L, plan: Plan, residues: &[Buffer], part: Part, out: &mut [u64]) {
    let skip = match part {
        Part::From(skip) => skip,
        Part::Wrapped => 0,
    };
    let task_limbs = COEFFICIENTS_PER_TASK / 8 * coefficient_bytes(plan.primes);
    let first_len = match threads::team_size() {
        1 => out.len(),
        _ => out.len().min(task_limbs - skip % task_limbs),
    };
    let task = |offset: usize, out: &mut [u64]| -> Spill {
        // A coefficient is less than three times as wide as the step from one to the next.
        let lead_in = if offset == 0 { 3 * coefficient_bytes(plan.primes) } else { 0 };
        let (start, bytes) = (8 * (skip + offset), cast_slice_mut(out));
        with_primes!(plan.primes, unpack_bytes(lanes, plan, residues, start, lead_in, bytes))
    };
    let mut overflow = 0;
    let last_spill = if first_len == out.len() {
        task(0, out)
    } else {
        let (first, rest) = out.split_at_mut(first_len);
        let offsets = (first_len..).step_by(task_limbs);
        let tasks =
            [(0, first)].into_iter().chain(offsets.clone().zip(rest.chunks_mut(task_limbs)));
        let mut spills = threads::map(tasks, |(offset, out)| task(offset, out));
        let last = spills.pop().unwrap_or_default();
        for (offset, spill) in offsets.zip(spills) {
            let rest = &mut out[offset..];
            overflow +=
                u64::from(limbs::add(rest, Sign::Plus, &spill[..spill.len().min(rest.len())]));
        }
        last
    };
    if let Part::Wrapped = part {
        overflow += u64::from(limbs::add(out, Sign::Plus, &last_spill));
        while overflow > 0 {
            overflow = limbs::ripple(out, Sign::Plus, overflow).into();
        }
    }
}

/// Writes the bytes from `start` on, taking in the coefficients from `lead_in` bytes earlier.
fn unpack_bytes<L: Lanes, const PRIMES: usize>(
    lanes: L,
    plan: Plan,
    residues: &[Buffer],
    start: usize,
    lead_in: usize,
    out: &mut [u8],
) -> Spill {
    let basis = Basis::of::<L>(PRIMES);
    let len = plan.points / L::WIDTH;
    let residues: [&[L::Vector]; PRIMES] =
        std::array::from_fn(|prime| &cast_slice(&residues[prime])[..len]);
    let stride = L::WIDTH * coefficient_bytes(PRIMES);
    lanes.enter(
        #[inline(always)]
        || {
            let remainders = Remainders::<L, PRIMES>::new(lanes, basis, plan);
            let mut carries = Carries::<L, PRIMES>::new(lanes);
            let mut edge = [0; SPAN];
            for index in
                start.saturating_sub(lead_in) / stride..(start + out.len()).div_ceil(stride)
            {
                // The transform has left the powers of y in reverse order.
                let mirror = if index == 0 { 0 } else { len - index };
                let mut x = [lanes.splat(0); PRIMES];
                for prime in 0..PRIMES {
                    x[prime] =
                        lanes.reflect(residues[prime][mirror], residues[prime][len - 1 - index]);
                }
                let pieces = carries.absorb(remainders.combine(x));
                let place = index * stride;
                match out
                    .get_mut(place.wrapping_sub(start)..)
                    .and_then(|rest| rest.first_chunk_mut())
                {
                    Some(span) => lanes.write_pieces::<PRIMES>(pieces, span),
                    None => {
                        lanes.write_pieces::<PRIMES>(pieces, &mut edge);
                        copy_overlap(out, start, &edge[..stride], place);
                    }
                }
            }
            edge = [0; SPAN];
            lanes.write_pieces::<PRIMES>(carries.absorb([lanes.splat(0); PRIMES]), &mut edge);
            bytemuck::pod_read_unaligned(&edge[..size_of::<Spill>()])
        },
    )
}

/// Copies what two runs of bytes, which begin at these places, have in common.
#[inline(never)]
fn copy_overlap(target: &mut [u8], target_start: usize, source: &[u8], source_start: usize) {
    let start = target_start.max(source_start);
    let end = (target_start + target.len()).min(source_start + source.len());
    if start < end {
        target[start - target_start..end - target_start]
            .copy_from_slice(&source[start - source_start..end - source_start]);
    }
}

/// A `Basis`, ready for the multipliers.
struct Remainders<L: Lanes, const PRIMES: usize> {
    lanes: L,
    moduli: [L::Modulus; PRIMES],
    scales: [L::Twiddle; PRIMES],
    reciprocals: [L::Vector; PRIMES],
    cofactors: [[L::Vector; PRIMES]; PRIMES],
    negated_product: [L::Vector; PRIMES],
}

impl<L: Lanes, const PRIMES: usize> Remainders<L, PRIMES> {
    #[inline(always)]
    fn new(lanes: L, basis: &Basis, plan: Plan) -> Self {
        let zeros = [lanes.splat(0); PRIMES];
        let mut this = Self {
            lanes,
            moduli: [lanes.modulus(MODULI[0]); PRIMES],
            scales: Zeroable::zeroed(),
            reciprocals: zeros,
            cofactors: [zeros; PRIMES],
            negated_product: zeros,
        };
        for j in 0..PRIMES {
            this.moduli[j] = lanes.modulus(MODULI[j]);
            this.scales[j] = lanes.twiddle(this.moduli[j], lanes.splat(basis.scale(plan, j)));
            this.reciprocals[j] = lanes.embed(lanes.splat(basis.reciprocals[j]));
            this.negated_product[j] = lanes.embed(lanes.splat(basis.negated_product[j]));
            for place in 0..PRIMES - 1 {
                this.cofactors[j][place] = lanes.embed(lanes.splat(basis.cofactors[j][place]));
            }
        }
        this
    }

    /// From loose residues to the coefficients' digits in base 2⁵².
    #[inline(always)]
    fn combine(&self, residues: [L::Vector; PRIMES]) -> [L::Vector; PRIMES] {
        let lanes = self.lanes;
        // Each place lends 2⁵ to the one below, so that no sum goes negative.
        let mut sums = [lanes.splat((1 << 57) - (1 << 5)); MODULI.len() + 1];
        sums[0] = lanes.splat(1 << 57);
        // The fraction of Σ yⱼ/pⱼ is below 0.76, and each term is off by less than two units, so
        // a head start of 1/8 gives the right whole part.
        let mut quotient = lanes.splat(1 << (QUOTIENT_BITS - 3));
        for j in 0..PRIMES {
            let y = lanes.lift(self.moduli[j], lanes.mul(self.moduli[j], residues[j], self.scales[j]));
            [_, quotient] = lanes.add_product([quotient; 2], y, self.reciprocals[j]);
            for place in 0..PRIMES - 1 {
                [sums[place], sums[place + 1]] =
                    lanes.add_product([sums[place], sums[place + 1]], y, self.cofactors[j][place]);
            }
        }
        let quotient = lanes.embed(lanes.shift_right(quotient, QUOTIENT_BITS));
        let mut digits = residues;
        for place in 0..PRIMES {
            let [sum, above] = lanes.add_product(
                [sums[place], sums[place + 1]],
                quotient,
                self.negated_product[place],
            );
            digits[place] = low_bits(lanes, sum, DIGIT_BITS);
            sums[place + 1] = lanes.plus(above, lanes.shift_right(sum, DIGIT_BITS));
        }
        digits
    }
}

#[inline(always)]
fn low_bits<L: Lanes>(lanes: L, x: L::Vector, bits: usize) -> L::Vector {
    lanes.and(x, lanes.splat((1 << bits) - 1))
}

/// What the coefficients so far add to those that follow. Each is cut into a low and a middle
/// part, both one step wide, and a top of at most 30 bits.
struct Carries<L: Lanes, const PRIMES: usize> {
    lanes: L,
    middle: [L::Vector; MAX_PIECES],
    top: L::Vector,
    carry: L::Vector,
}

impl<L: Lanes, const PRIMES: usize> Carries<L, PRIMES> {
    const STEP_BITS: usize = 8 * coefficient_bytes(PRIMES);

    #[inline(always)]
    fn new(lanes: L) -> Self {
        let zero = lanes.splat(0);
        Self { lanes, middle: [zero; MAX_PIECES], top: zero, carry: zero }
    }

    /// Takes the next coefficients, and gives the finished pieces at their places.
    #[inline(always)]
    fn absorb(&mut self, digits: [L::Vector; PRIMES]) -> [L::Vector; MAX_PIECES] {
        let lanes = self.lanes;
        let mut sum = [lanes.splat(0); MAX_PIECES];
        for index in 0..pieces(PRIMES) {
            let (start, bits) = (8 * PIECE_BYTES * index, 8 * piece_bytes(PRIMES, index));
            let middle = self.field(&digits, Self::STEP_BITS + start, bits);
            sum[index] = lanes.plus(
                self.field(&digits, start, bits),
                lanes.slide_one(self.middle[index], middle),
            );
            self.middle[index] = middle;
        }
        let top = self.field(&digits, 2 * Self::STEP_BITS, 8 * PIECE_BYTES);
        sum[0] = lanes.plus(sum[0], lanes.slide_two(self.top, top));
        self.top = top;

        // A carry from the lane before almost never overflows a piece, but may run on for ever.
        let mut incoming = std::mem::replace(&mut self.carry, lanes.splat(0));
        loop {
            let mut carry = lanes.splat(0);
            for index in 0..pieces(PRIMES) {
                let (total, bits) = (lanes.plus(sum[index], carry), 8 * piece_bytes(PRIMES, index));
                (sum[index], carry) = (low_bits(lanes, total, bits), lanes.shift_right(total, bits));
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
        let mut field = lanes.shift_right(digits[place], offset);
        if offset + bits > DIGIT_BITS && place + 1 < PRIMES {
            field = lanes.or(field, lanes.shift_left(digits[place + 1], DIGIT_BITS - offset));
        }
        low_bits(lanes, field, bits)
    }
}
