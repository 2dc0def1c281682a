//! Products of digits in base 2⁵², summed in columns whose carries wait.
//!
//! A column is a signed word. In units of 2⁵², the schoolbook method adds less than 2n to one, for a
//! shorter factor of n digits. The last of Karatsuba's steps adds four such sums, and the steps
//! above it only carried digits. Two pieces of each of two products may meet, so a column stays
//! within 32 times the threshold and a few units, of the 2¹¹ that it has.

use crate::mul::lanes::{DIGIT_BITS, Lanes, low_bits};

/// The highest threshold for which that holds.
pub const MOST_SCHOOLBOOK_DIGITS: usize = 60;
/// The digits of one factor that stay in registers while the other passes by.
const ROWS: usize = 4;

#[derive(Clone, Copy)]
pub struct Karatsuba<L> {
    pub lanes: L,
    /// Karatsuba's method takes factors that both have this many digits.
    pub threshold: usize,
}

/// The columns that [`Karatsuba::add_product`] may touch, for factors of at most so many digits.
pub fn reach(digits: usize) -> usize {
    2 * digits + 2
}

/// And its scratch. Each step takes twice its digits, and a few.
pub fn scratch_len(digits: usize) -> usize {
    4 * digits + 32 * digits.ilog2() as usize
}

impl<L: Lanes> Karatsuba<L> {
    /// `columns` += a·b
    pub fn add_product(
        self,
        columns: &mut [L::Vector],
        [a, b]: [&[L::Vector]; 2],
        scratch: &mut [L::Vector],
    ) {
        let lanes = self.lanes;
        let [long, short] = if a.len() >= b.len() { [a, b] } else { [b, a] };
        if short.len() < self.threshold {
            return lanes.enter(
                #[inline(always)]
                || schoolbook(lanes, columns, long, short),
            );
        }
        let half = long.len().div_ceil(2);
        let (long_low, long_high) = long.split_at(half);
        if 2 * short.len() <= long.len() {
            self.add_product(columns, [long_low, short], scratch);
            return self.add_product(&mut columns[half..], [long_high, short], scratch);
        }
        let (short_low, short_high) = short.split_at(half);

        let (sums, rest) = scratch.split_at_mut(2 * half + 2);
        let (long_sum, short_sum) = sums.split_at_mut(half + 1);
        let sums = [
            sum(lanes, long_sum, long_low, long_high),
            sum(lanes, short_sum, short_low, short_high),
        ];
        self.add_product(&mut columns[half..], sums, rest);

        let (outer, rest) = scratch.split_at_mut(2 * half + reach(half));
        bytemuck::fill_zeroes(outer);
        self.add_product(outer, [long_low, short_low], rest);
        self.add_product(&mut outer[2 * half..], [long_high, short_high], rest);
        lanes.enter(
            #[inline(always)]
            || {
                if half + 1 >= self.threshold {
                    carry::<L, false>(lanes, &mut outer[..4 * half]);
                }
                add_outer(lanes, columns, outer, half);
            },
        );
    }
}

/// With x = 2^(52·`half`), adds (low − x·high)·(1 − x), for the two products in `outer`.
#[inline(always)]
fn add_outer<L: Lanes>(lanes: L, columns: &mut [L::Vector], outer: &[L::Vector], half: usize) {
    let (first, columns) = columns.split_at_mut(half);
    let (second, columns) = columns.split_at_mut(half);
    let (third, columns) = columns.split_at_mut(half);
    let fourth = &mut columns[..half];
    let (low, high) = outer.split_at(2 * half);
    let (bottom, lower) = (&low[..half], &low[half..][..half]);
    let (upper, top) = (&high[..half], &high[half..][..half]);
    for place in 0..half {
        let middle = lanes.minus(lower[place], upper[place]);
        first[place] = lanes.plus(first[place], bottom[place]);
        second[place] = lanes.plus(second[place], lanes.minus(middle, bottom[place]));
        third[place] = lanes.minus(third[place], lanes.plus(middle, top[place]));
        fourth[place] = lanes.plus(fourth[place], top[place]);
    }
}

/// Writes the digits of a sum to `out`, which has one more than `long`.
fn sum<'a, L: Lanes>(
    lanes: L,
    out: &'a mut [L::Vector],
    long: &[L::Vector],
    short: &[L::Vector],
) -> &'a [L::Vector] {
    lanes.enter(
        #[inline(always)]
        || {
            let (mut carry, out) = (lanes.splat(0), &mut out[..=long.len()]);
            for place in 0..long.len() {
                let mut total = lanes.plus(lanes.extract(long[place]), carry);
                if place < short.len() {
                    total = lanes.plus(total, lanes.extract(short[place]));
                }
                out[place] = lanes.embed(low_bits(lanes, total, DIGIT_BITS));
                carry = lanes.shift_right(total, DIGIT_BITS);
            }
            out[long.len()] = lanes.embed(carry);
            &out[..long.len() + usize::from(lanes.shares_bits(carry, carry))]
        },
    )
}

/// `columns` += `long`·`short`, touching no more columns than the product has digits.
#[inline(always)]
pub fn schoolbook<L: Lanes>(
    lanes: L,
    mut columns: &mut [L::Vector],
    long: &[L::Vector],
    mut short: &[L::Vector],
) {
    while let Some((rows, rest)) = short.split_first_chunk::<ROWS>() {
        add_rows(lanes, columns, long, *rows);
        (columns, short) = (&mut columns[ROWS..], rest);
    }
    match *short {
        [a] => add_rows(lanes, columns, long, [a]),
        [a, b] => add_rows(lanes, columns, long, [a, b]),
        [a, b, c] => add_rows(lanes, columns, long, [a, b, c]),
        _ => {}
    }
}

#[inline(always)]
fn add_rows<L: Lanes, const N: usize>(
    lanes: L,
    columns: &mut [L::Vector],
    long: &[L::Vector],
    rows: [L::Vector; N],
) {
    // An open column is short by the bias of the halves of products that it has still to take.
    let [low, high] = L::PRODUCT_BIAS;
    let owed = |row: usize| {
        low.wrapping_mul(N.min(row + 1) as u64).wrapping_add(high.wrapping_mul(row as u64))
    };
    let columns = &mut columns[..long.len() + N];
    let mut open = rows;
    for row in 0..N {
        open[row] = lanes.minus(columns[row], lanes.splat(owed(row)));
    }
    for place in 0..long.len() {
        let top = lanes.minus(columns[place + N], lanes.splat(owed(N)));
        // Each row finishes with one column and hands the next on, and so they move down by one.
        let mut column = open[0];
        for row in 0..N {
            let next = if row + 1 < N { open[row + 1] } else { top };
            let [done, next] = lanes.add_biased_product([column, next], long[place], rows[row]);
            *(if row == 0 { &mut columns[place] } else { &mut open[row - 1] }) = done;
            column = next;
        }
        open[N - 1] = column;
    }
    for row in 0..N {
        columns[long.len() + row] = lanes.plus(open[row], lanes.splat(owed(row)));
    }
}

/// Turns columns into digits, as integers or as `FACTORS`. What passes the last is dropped.
#[inline(always)]
pub fn carry<L: Lanes, const FACTORS: bool>(lanes: L, columns: &mut [L::Vector]) {
    // Each column borrows this from the next, so that it is not negative.
    const LOAN: u64 = 1 << 63;
    let mut carry = lanes.splat(LOAN >> DIGIT_BITS);
    for column in columns {
        let total =
            lanes.plus(lanes.plus(*column, lanes.splat(LOAN - (LOAN >> DIGIT_BITS))), carry);
        let digit = low_bits(lanes, total, DIGIT_BITS);
        *column = if FACTORS { lanes.embed(digit) } else { digit };
        carry = lanes.shift_right(total, DIGIT_BITS);
    }
}
