//! The first pass, which reads the limbs, and the last. They deal with whatever of the length
//! is not a power of four: a factor of 2, 3, 4 or 6.
//!
//! Three is prime to the rest of the length, so (as Good and Thomas showed) its rows need only
//! be twisted by cube roots of 1, and are then ordinary cyclic transforms.

use super::field::{Direction, Field, Twists};
use super::lanes::Lanes;
use super::operands::{rows, share_columns};
use super::pack::Source;
use super::plan::{Plan, with_primes};

/// Calls `$function::<_, ..., BLOCKS>` with the number of blocks as a constant.
macro_rules! with_blocks {
    ($plan:expr, $function:ident::<$($generic:tt),*>($($argument:expr),*)) => {
        match $plan.rows() * $plan.blocks_per_row() {
            2 => $function::<$($generic,)* 2>($($argument),*),
            3 => $function::<$($generic,)* 3>($($argument),*),
            4 => $function::<$($generic,)* 4>($($argument),*),
            _ => $function::<$($generic,)* 6>($($argument),*),
        }
    };
}

/// From limbs to loose residues.
pub fn first<L: Lanes>(
    lanes: L,
    field: &Field,
    plan: Plan,
    limbs: &[u64],
    residues: &mut [L::Vector],
) {
    fn of_primes<L: Lanes, const PRIMES: usize>(
        lanes: L,
        field: &Field,
        plan: Plan,
        limbs: &[u64],
        residues: &mut [L::Vector],
    ) {
        with_blocks!(plan, first_of::<L, PRIMES>(lanes, field, plan, limbs, residues));
    }
    with_primes!(plan.primes, of_primes(lanes, field, plan, limbs, residues));
}

/// Tight to loose.
pub fn last<L: Lanes>(lanes: L, field: &Field, plan: Plan, residues: &mut [L::Vector]) {
    with_blocks!(plan, last_of::<L>(lanes, field, plan, residues));
}

fn first_of<L: Lanes, const PRIMES: usize, const BLOCKS: usize>(
    lanes: L,
    field: &Field,
    plan: Plan,
    limbs: &[u64],
    residues: &mut [L::Vector],
) {
    let stride = residues.len() / BLOCKS;
    share_columns(0, rows::<_, BLOCKS>(residues), &|start, blocks| {
        lanes.enter(
            #[inline(always)]
            || {
                let source = Source::<L, PRIMES>::new(lanes, field, limbs);
                let column = Column::new(lanes, field, plan, Direction::Forward);
                for offset in 0..blocks[0].len() {
                    let index = start + offset;
                    let mut x = [lanes.splat(0); 6];
                    for block in 0..BLOCKS { x[block] = source.vector(index + block * stride);
                    }
                    let is_padded = source.ends_before(index + BLOCKS / 2 * stride);
                    let y = column.forward::<BLOCKS>(x, [index, index + stride], is_padded);
                    for block in 0..BLOCKS {
                        blocks[block][offset] = y[block];
                    }
                }
            },
        );
    });
}

fn last_of<L: Lanes, const BLOCKS: usize>(
    lanes: L,
    field: &Field,
    plan: Plan,
    residues: &mut [L::Vector],
) {
    let stride = residues.len() / BLOCKS;
    share_columns(0, rows::<_, BLOCKS>(residues), &|start, blocks| {
        lanes.enter(
            #[inline(always)]
            || {
                let column = Column::new(lanes, field, plan, Direction::Back);
                for offset in 0..blocks[0].len() {
                    let mut y = [lanes.splat(0); 6];
                    for block in 0..BLOCKS {
                        y[block] = blocks[block][offset];
                    }
                    let x = column.back::<BLOCKS>(y, [start + offset, start + offset + stride]);
                    for block in 0..BLOCKS {
                        blocks[block][offset] = x[block];
                    }
                }
            },
        );
    });
}

/// The small transform that runs down each column.
struct Column<'a, L: Lanes> {
    lanes: L,
    m: L::Modulus,
    /// √−1 for four blocks, and ω to the length of a row in y for three or six.
    root: L::Twiddle,
    twists: &'a Twists<L>,
}

impl<'a, L: Lanes> Column<'a, L> {
    #[inline(always)]
    fn new(lanes: L, field: &'a Field, plan: Plan, direction: Direction) -> Self {
        let m = lanes.modulus(field.prime);
        let root = match plan.rows() {
            1 => field.root(lanes, 1),
            _ => lanes.twiddle(m, lanes.splat(field.cube_roots[plan.points / 6 % 3])),
        };
        Self { lanes, m, root, twists: field.twists::<L>(direction) }
    }

    /// Tight to loose. `places` are the column's indices in the first two blocks, and a padded
    /// column is zero in its second half.
    #[inline(always)]
    fn forward<const BLOCKS: usize>(
        &self,
        mut x: [L::Vector; 6],
        places: [usize; 2],
        is_padded: bool,
    ) -> [L::Vector; 6] {
        let Self { lanes, m, .. } = *self;
        match BLOCKS {
            2 if is_padded => x[1] = x[0],
            2 => [x[0], x[1]] = self.loose_pair(x[0], x[1]),
            3 => [x[0], x[1], x[2]] = self.twist(self.three_point([x[0], x[1], x[2]]), places[0]),
            4 => {
                let ([y0, y2], [y1, y3]) = match is_padded {
                    true => ([x[0]; 2], [x[1]; 2]),
                    false => (self.tight_pair(x[0], x[2]), self.tight_pair(x[1], x[3])),
                };
                [x[0], x[1]] = self.loose_pair(y0, y1);
                [x[2], x[3]] = self.loose_pair(y2, lanes.mul(m, y3, self.root));
            }
            _ => {
                let left = self.twist(self.three_point([x[0], x[2], x[4]]), places[0]);
                let right = self.twist(self.three_point([x[1], x[3], x[5]]), places[1]);
                for row in 0..3 {
                    [x[2 * row], x[2 * row + 1]] = self.loose_pair(left[row], right[row]);
                }
            }
        }
        x
    }

    /// The transpose of `forward`.
    #[inline(always)]
    fn back<const BLOCKS: usize>(
        &self,
        mut x: [L::Vector; 6],
        places: [usize; 2],
    ) -> [L::Vector; 6] {
        let Self { lanes, m, .. } = *self;
        match BLOCKS {
            2 => [x[0], x[1]] = self.loose_pair(x[0], x[1]),
            3 => [x[0], x[1], x[2]] = self.three_point(self.twist([x[0], x[1], x[2]], places[0])),
            4 => {
                let [y0, y1] = self.tight_pair(x[0], x[1]);
                let y2 = lanes.add(m, x[2], x[3]);
                let y3 = lanes.mul(m, lanes.difference(m, x[2], x[3]), self.root);
                [x[0], x[2]] = self.loose_pair(y0, y2);
                [x[1], x[3]] = self.loose_pair(y1, y3);
            }
            _ => {
                let left = [lanes.add(m, x[0], x[1]), lanes.sum(x[2], x[3]), lanes.sum(x[4], x[5])];
                let right = [
                    lanes.subtract(m, x[0], x[1]),
                    lanes.difference(m, x[2], x[3]),
                    lanes.difference(m, x[4], x[5]),
                ];
                [x[0], x[2], x[4]] = self.three_point(self.twist(left, places[0]));
                [x[1], x[3], x[5]] = self.three_point(self.twist(right, places[1]));
            }
        }
        x
    }

    #[inline(always)]
    fn loose_pair(&self, a: L::Vector, b: L::Vector) -> [L::Vector; 2] {
        [self.lanes.sum(a, b), self.lanes.difference(self.m, a, b)]
    }

    #[inline(always)]
    fn tight_pair(&self, a: L::Vector, b: L::Vector) -> [L::Vector; 2] {
        [self.lanes.add(self.m, a, b), self.lanes.subtract(self.m, a, b)]
    }

    /// With 1 + ρ + ρ² = 0, one product is enough. From tight; the last two are left loose.
    #[inline(always)]
    fn three_point(&self, [a, b, c]: [L::Vector; 3]) -> [L::Vector; 3] {
        let Self { lanes, m, .. } = *self;
        let turned = lanes.mul(m, lanes.difference(m, b, c), self.root);
        [
            lanes.add(m, lanes.add_lazily(m, b, c), a),
            lanes.sum(lanes.subtract(m, a, c), turned),
            lanes.difference(m, lanes.subtract(m, a, b), turned),
        ]
    }

    /// Takes the last two from loose to tight.
    #[inline(always)]
    fn twist(&self, [a, b, c]: [L::Vector; 3], place: usize) -> [L::Vector; 3] {
        let [once, twice] = self.twists[place % 3];
        [a, self.lanes.mul(self.m, b, once), self.lanes.mul(self.m, c, twice)]
    }
}
