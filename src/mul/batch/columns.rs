//! Schoolbook and Karatsuba products in base 2⁵², with a separate product in each lane.
//!
//! A product is summed in *columns*: column k is a signed 64-bit word of weight 2⁵²ᵏ. The product
//! of two digits adds its low half to one column and its high half to the next. Nothing is carried
//! until `carry` turns the columns into digits.
//!
//! # Why no column overflows
//!
//! Count in units of 2⁵², of which a column holds 2¹¹, and let t be the threshold of Karatsuba's
//! method.
//!
//! 1. The schoolbook method, for a shorter factor of n < t digits, adds at most 2n halves to a
//!    column, which is less than 2t units.
//! 2. The lowest Karatsuba step adds four such sums to a column: one from the middle product and
//!    three in `add_outer`. That makes 8t.
//! 3. The steps above it carry their outer products first, and so add only a few units each.
//! 4. A long factor may be cut into pieces, two of whose products overlap in a column, and a caller
//!    may sum two products. So a column stays within 32t and a few units.

use crate::mul::lanes::{DIGIT_BITS, Lanes, low_bits};

/// The highest threshold t for which a column's bound, of 32t and a few units, is below 2¹¹.
pub const MOST_SCHOOLBOOK_DIGITS: usize = 60;
/// How many digits of the shorter factor stay in registers during one pass over the longer.
const ROWS: usize = 4;

/// Karatsuba's method, down to a threshold below which it uses the schoolbook method.
#[derive(Clone, Copy)]
pub struct Karatsuba<L> {
    pub lanes: L,
    /// Karatsuba's method takes factors that both have this many digits.
    pub threshold: usize,
}

/// The columns that [`Karatsuba::add_product`] may touch, for factors of at most so many digits.
pub fn columns_touched(digits: usize) -> usize {
    2 * digits + 2
}

/// The vectors of scratch that [`Karatsuba::add_product`] needs, for factors of at most so many
/// digits. A step takes twice its digits and a few more, and each step halves the digits.
pub fn scratch_len(digits: usize) -> usize {
    4 * digits + 32 * digits.ilog2() as usize
}

impl<L: Lanes> Karatsuba<L> {
    /// `columns` += a·b
    ///
    /// With x = 2^(52·half), a = a₀ + a₁·x and b = b₀ + b₁·x, Karatsuba's identity is
    ///
    /// ```text
    /// a·b = (a₀ + a₁)·(b₀ + b₁)·x + (a₀·b₀ − a₁·b₁·x)·(1 − x).
    /// ```
    ///
    /// The first term is the middle product, and a₀·b₀ and a₁·b₁ are the outer ones. If the shorter
    /// factor has no upper half, only the longer is cut in two.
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

        let (outer, rest) = scratch.split_at_mut(2 * half + columns_touched(half));
        bytemuck::fill_zeroes(outer);
        self.add_product(outer, [long_low, short_low], rest);
        self.add_product(&mut outer[2 * half..], [long_high, short_high], rest);
        lanes.enter(
            #[inline(always)]
            || {
                // Only the lowest step may leave its outer products uncarried.
                if half + 1 >= self.threshold {
                    carry::<L, false>(lanes, &mut outer[..4 * half]);
                }
                add_outer(lanes, columns, outer, half);
            },
        );
    }
}

/// `columns` += (low − high·x)·(1 − x), where x = 2^(52·`half`), and `outer` holds the products low
/// and high, in 2·`half` columns each.
///
/// With low = bottom + lower·x, high = upper + top·x and middle = lower − upper, that is
///
/// ```text
/// bottom + (middle − bottom)·x − (middle + top)·x² + top·x³.
/// ```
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

/// Writes the digits of `long` + `short` to `out`, which must be a digit longer than `long`, and
/// returns them. The top digit is left off if it is zero in every lane.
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

/// `columns` += `long`·`rows`, where `rows` are N consecutive digits of the other factor.
///
/// The N columns that are still receiving products, the `open` ones, stay in registers. Each digit
/// of `long` finishes the lowest of them and opens one more.
#[inline(always)]
fn add_rows<L: Lanes, const N: usize>(
    lanes: L,
    columns: &mut [L::Vector],
    long: &[L::Vector],
    rows: [L::Vector; N],
) {
    // Each half of a product comes with a constant bias. So when a column is opened, the bias of
    // all the halves that it will take is subtracted at once: `owed(N)`, or `owed(row)` for the
    // first N columns, which take fewer. The last N columns end early, and get the rest back.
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
        // Each row adds a low half to one column and a high half to the next. The open columns move
        // down by one place as they are written back.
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

/// Propagates the carries, which turns signed columns into digits in [0, 2⁵²). The digits are plain
/// integers, or with `EMBEDS` are ready for the multipliers. The carry out of the last column is
/// dropped.
#[inline(always)]
pub fn carry<L: Lanes, const EMBEDS: bool>(lanes: L, columns: &mut [L::Vector]) {
    // There is no signed shift. So each total is raised by this, which makes it positive and leaves
    // its low 52 bits alone. The carry out is then too large by `BIAS >> DIGIT_BITS`, which the
    // next column takes off.
    const BIAS: u64 = 1 << 63;
    let mut carry = lanes.splat(BIAS >> DIGIT_BITS);
    for column in columns {
        let total =
            lanes.plus(lanes.plus(*column, lanes.splat(BIAS - (BIAS >> DIGIT_BITS))), carry);
        let digit = low_bits(lanes, total, DIGIT_BITS);
        *column = if EMBEDS { lanes.embed(digit) } else { digit };
        carry = lanes.shift_right(total, DIGIT_BITS);
    }
}
