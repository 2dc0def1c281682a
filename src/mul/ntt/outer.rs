//! The loops of the NTT's outermost pass: the first going forward, which also reads the limbs, and
//! the last going back.
//!
//! That pass cuts the points into 2, 3, 4 or 6 *blocks*, so that all other passes can have radix 4.
//! Its butterflies, in `outer_butterflies`, combine the residues at one place in each block.
//!
//! The points are also seen as a grid of rows and columns, in which each block is some consecutive
//! rows. The pass never mixes columns, so it can be given only some of them. A *panel* is the
//! consecutive columns whose limbs are in memory, and a [`Strip`] is the columns of that panel
//! whose residues are being worked on. Both are stored row by row, without the other columns. So a
//! vector has three indices: in the strip, for its residues; in the panel, for its limbs; and in
//! the whole transform, for its twiddles. [`RowSpan`] relates them.

use super::field::{Direction, Field};
use super::grid::Panel;
use super::outer_butterflies::OuterButterfly;
use super::pack::{CoefficientBytes, ResidueReader};
use crate::mul::lanes::{Lanes, ResidueRange, expect_in, pieces};
use crate::mul::operands::{cut, rows, share_columns};

/// The vectors of each block that are read from the limbs at a time. They are few enough to be in
/// the cache still when the butterflies take them.
const CHUNK_VECTORS: usize = 32;

/// Some consecutive columns of a panel, stored row by row without the others.
#[derive(Clone, Copy)]
pub struct Strip {
    pub panel: Panel,
    /// Where the strip starts within a row of the panel, in vectors.
    pub first: usize,
    /// The vectors in each row of the strip.
    pub width: usize,
}

/// Consecutive vectors in one row of a strip's first block.
struct RowSpan {
    len: usize,
    /// The index of the first vector in the panel.
    in_panel: usize,
    /// The index of the first vector in the whole transform.
    in_transform: usize,
}

impl Strip {
    /// The strip that has every column of a panel.
    pub fn all_of<L: Lanes>(panel: Panel) -> Self {
        Self { panel, first: 0, width: panel.width / L::WIDTH }
    }

    /// The span from the strip's vector `start` to the end of its row.
    #[inline(always)]
    fn span<L: Lanes>(self, start: usize) -> RowSpan {
        let (row, column) = (start / self.width, start % self.width);
        let Panel { grid, first, width } = self.panel;
        RowSpan {
            len: self.width - column,
            in_panel: row * width / L::WIDTH + self.first + column,
            in_transform: (row * grid.row_points() + first) / L::WIDTH + self.first + column,
        }
    }
}

/// Calls `$function::<_, ..., BLOCKS>` with the number of blocks as a constant.
macro_rules! with_blocks {
    ($strip:expr, $function:ident::<$($generic:tt),*>($($argument:expr),*)) => {
        match $strip.panel.grid.geometry.blocks() {
            2 => $function::<$($generic,)* 2>($($argument),*),
            3 => $function::<$($generic,)* 3>($($argument),*),
            4 => $function::<$($generic,)* 4>($($argument),*),
            _ => $function::<$($generic,)* 6>($($argument),*),
        }
    };
}

/// Reads a strip's coefficients from the `limbs` of its panel, and writes their residues after the
/// first forward pass. The residues lie in [p, 7p), where p is the field's prime.
pub fn first<L: Lanes>(
    lanes: L,
    field: &Field,
    strip: Strip,
    limbs: &[u64],
    residues: &mut [L::Vector],
) {
    let Panel { grid, width, .. } = strip.panel;
    // How far ahead to prefetch the limbs. If the strip is narrower than its panel, its next span
    // is a whole row further on, which the processor would not guess.
    let ahead = if strip.width * L::WIDTH < width { width / L::WIDTH } else { 2 * CHUNK_VECTORS };
    let source = CoefficientBytes::new(limbs, ahead);
    match pieces(grid.geometry.bytes) {
        2 => with_blocks!(strip, first_with_shape::<L, 2>(lanes, field, strip, &source, residues)),
        3 => with_blocks!(strip, first_with_shape::<L, 3>(lanes, field, strip, &source, residues)),
        _ => with_blocks!(strip, first_with_shape::<L, 4>(lanes, field, strip, &source, residues)),
    }
}

/// Makes the last inverse pass on a strip, which takes its residues from [0, 2p) to [0, 8p).
pub fn last<L: Lanes>(lanes: L, field: &Field, strip: Strip, residues: &mut [L::Vector]) {
    with_blocks!(strip, last_with_blocks::<L>(lanes, field, strip, residues));
}

fn first_with_shape<L: Lanes, const PIECES: usize, const BLOCKS: usize>(
    lanes: L,
    field: &Field,
    strip: Strip,
    source: &CoefficientBytes,
    residues: &mut [L::Vector],
) {
    let Panel { grid, width, .. } = strip.panel;
    // The distance in vectors from one block to the next: `stride` within the panel, and
    // `block_len` within the whole transform.
    let stride = grid.rows() / BLOCKS * width / L::WIDTH;
    let block_len = grid.geometry.points / BLOCKS / L::WIDTH;
    for_each_span::<L, BLOCKS>(strip, residues, &|span, blocks| {
        lanes.enter(
            #[inline(always)]
            || {
                let reader =
                    ResidueReader::<L, PIECES>::new(lanes, field, grid.geometry.bytes, source);
                let butterfly =
                    OuterButterfly::new(lanes, field, grid.geometry, Direction::Forward);
                let mut blocks = blocks;
                for done in (0..span.len).step_by(CHUNK_VECTORS) {
                    let (index, len) = (span.in_panel + done, CHUNK_VECTORS.min(span.len - done));
                    let mut chunk: [&mut [_]; BLOCKS] = std::array::from_fn(|_| Default::default());
                    for block in 0..BLOCKS {
                        chunk[block] = blocks[block].split_off_mut(..len).unwrap_or_default();
                    }
                    // Most factors are zero-padded and fill only the lower half of the blocks. The
                    // upper half is then not read.
                    let is_padded =
                        BLOCKS.is_multiple_of(2) && reader.ends_before(index + BLOCKS / 2 * stride);
                    for block in 0..if is_padded { BLOCKS / 2 } else { BLOCKS } {
                        reader.read(index + block * stride, chunk[block]);
                    }
                    let place = span.in_transform + done;
                    let (chunk, places) = (cut(chunk, len), [place, place + block_len]);
                    match is_padded {
                        true => butterfly.forward_all::<BLOCKS, true>(chunk, places),
                        false => butterfly.forward_all::<BLOCKS, false>(chunk, places),
                    }
                }
            },
        );
    });
}

fn last_with_blocks<L: Lanes, const BLOCKS: usize>(
    lanes: L,
    field: &Field,
    strip: Strip,
    residues: &mut [L::Vector],
) {
    let geometry = strip.panel.grid.geometry;
    let block_len = geometry.points / BLOCKS / L::WIDTH;
    for_each_span::<L, BLOCKS>(strip, residues, &|span, blocks| {
        lanes.enter(
            #[inline(always)]
            || {
                let m = lanes.modulus(field.prime.0);
                let butterfly = OuterButterfly::new(lanes, field, geometry, Direction::Inverse);
                let RowSpan { len, in_transform, .. } = *span;
                let blocks = cut(blocks, len);
                for step in 0..len {
                    let mut y = [lanes.splat(0); 6];
                    for block in 0..BLOCKS {
                        y[block] = blocks[block][step];
                    }
                    expect_in(lanes, m, ResidueRange::Tight, &y[..BLOCKS]);
                    let place = in_transform + step;
                    let x = butterfly.inverse::<BLOCKS>(y, [place, place + block_len]);
                    expect_in(lanes, m, ResidueRange::Factor, &x[..BLOCKS]);
                    for block in 0..BLOCKS {
                        blocks[block][step] = x[block];
                    }
                }
            },
        );
    });
}

/// Calls `task(span, the vectors at that place in each block)` for spans that cover a strip, and
/// shares them among threads.
fn for_each_span<L: Lanes, const BLOCKS: usize>(
    strip: Strip,
    residues: &mut [L::Vector],
    task: &(impl Fn(&RowSpan, [&mut [L::Vector]; BLOCKS]) + Sync),
) {
    let along = |mut start, mut blocks: [&mut [L::Vector]; BLOCKS]| {
        while !blocks[0].is_empty() {
            let mut span = strip.span::<L>(start);
            span.len = span.len.min(blocks[0].len());
            task(
                &span,
                blocks.each_mut().map(|it| it.split_off_mut(..span.len).unwrap_or_default()),
            );
            start += span.len;
        }
    };
    share_columns(0, rows(residues), &along, |(), ()| ());
}
