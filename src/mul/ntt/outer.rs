//! The first pass, which reads the limbs, and the last. They deal with whatever of the length
//! is not a power of four: a factor of 2, 3, 4 or 6.

use super::field::{Direction, Field};
use super::grid::Panel;
use super::outer_butterflies::OuterButterfly;
use super::pack::{CoefficientBytes, ResidueReader};
use crate::mul::lanes::{Lanes, ResidueRange, expect_in, pieces};
use crate::mul::operands::{cut, rows, share_columns};

/// Vectors of each block that are read from the limbs before they go through the first pass.
const RUN: usize = 32;

/// Some neighbouring columns of a panel, counted in vectors, and stored without the others.
#[derive(Clone, Copy)]
pub struct Strip {
    pub panel: Panel,
    pub first: usize,
    pub width: usize,
}

/// A run of vectors that are neighbours both in a strip's first block and in its panel's.
struct Stretch {
    len: usize,
    in_panel: usize,
    in_transform: usize,
}

impl Strip {
    pub fn all_of<L: Lanes>(panel: Panel) -> Self {
        Self { panel, first: 0, width: panel.width / L::WIDTH }
    }

    /// The stretch that starts at this vector of the strip.
    #[inline(always)]
    fn stretch<L: Lanes>(self, start: usize) -> Stretch {
        let (row, column) = (start / self.width, start % self.width);
        let Panel { grid, first, width } = self.panel;
        Stretch {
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

/// From the limbs of a panel to loose residues of a strip.
pub fn first<L: Lanes>(
    lanes: L,
    field: &Field,
    strip: Strip,
    limbs: &[u64],
    residues: &mut [L::Vector],
) {
    let Panel { grid, width, .. } = strip.panel;
    // A strip's next stretch is a row further on, which no processor would guess.
    let ahead = if strip.width * L::WIDTH < width { width / L::WIDTH } else { 2 * RUN };
    let source = CoefficientBytes::new(limbs, ahead);
    match pieces(grid.geometry.bytes) {
        2 => with_blocks!(strip, first_of::<L, 2>(lanes, field, strip, &source, residues)),
        3 => with_blocks!(strip, first_of::<L, 3>(lanes, field, strip, &source, residues)),
        _ => with_blocks!(strip, first_of::<L, 4>(lanes, field, strip, &source, residues)),
    }
}

/// From tight to what can be multiplied.
pub fn last<L: Lanes>(lanes: L, field: &Field, strip: Strip, residues: &mut [L::Vector]) {
    with_blocks!(strip, last_of::<L>(lanes, field, strip, residues));
}

fn first_of<L: Lanes, const PIECES: usize, const BLOCKS: usize>(
    lanes: L,
    field: &Field,
    strip: Strip,
    source: &CoefficientBytes,
    residues: &mut [L::Vector],
) {
    let Panel { grid, width, .. } = strip.panel;
    // From one block to the next, in the panel and in the whole transform.
    let stride = grid.rows() / BLOCKS * width / L::WIDTH;
    let block_len = grid.geometry.points / BLOCKS / L::WIDTH;
    for_each_stretch::<L, BLOCKS>(strip, residues, &|stretch, blocks| {
        lanes.enter(
            #[inline(always)]
            || {
                let reader =
                    ResidueReader::<L, PIECES>::new(lanes, field, grid.geometry.bytes, source);
                let column = OuterButterfly::new(lanes, field, grid.geometry, Direction::Forward);
                let mut blocks = blocks;
                for done in (0..stretch.len).step_by(RUN) {
                    let (index, len) = (stretch.in_panel + done, RUN.min(stretch.len - done));
                    let mut run: [&mut [_]; BLOCKS] = std::array::from_fn(|_| Default::default());
                    for block in 0..BLOCKS {
                        run[block] = blocks[block].split_off_mut(..len).unwrap_or_default();
                    }
                    let is_padded =
                        BLOCKS.is_multiple_of(2) && reader.ends_before(index + BLOCKS / 2 * stride);
                    for block in 0..if is_padded { BLOCKS / 2 } else { BLOCKS } {
                        reader.read(index + block * stride, run[block]);
                    }
                    let place = stretch.in_transform + done;
                    let (run, places) = (cut(run, len), [place, place + block_len]);
                    match is_padded {
                        true => column.forward_all::<BLOCKS, true>(run, places),
                        false => column.forward_all::<BLOCKS, false>(run, places),
                    }
                }
            },
        );
    });
}

fn last_of<L: Lanes, const BLOCKS: usize>(
    lanes: L,
    field: &Field,
    strip: Strip,
    residues: &mut [L::Vector],
) {
    let geometry = strip.panel.grid.geometry;
    let block_len = geometry.points / BLOCKS / L::WIDTH;
    for_each_stretch::<L, BLOCKS>(strip, residues, &|stretch, blocks| {
        lanes.enter(
            #[inline(always)]
            || {
                let m = lanes.modulus(field.prime.0);
                let column = OuterButterfly::new(lanes, field, geometry, Direction::Inverse);
                let Stretch { len, in_transform, .. } = *stretch;
                let blocks = cut(blocks, len);
                for step in 0..len {
                    let mut y = [lanes.splat(0); 6];
                    for block in 0..BLOCKS {
                        y[block] = blocks[block][step];
                    }
                    expect_in(lanes, m, ResidueRange::Tight, &y[..BLOCKS]);
                    let place = in_transform + step;
                    let x = column.inverse::<BLOCKS>(y, [place, place + block_len]);
                    expect_in(lanes, m, ResidueRange::Factor, &x[..BLOCKS]);
                    for block in 0..BLOCKS {
                        blocks[block][step] = x[block];
                    }
                }
            },
        );
    });
}

/// Calls `task(stretch, its part of each block)` all along a strip, sharing it among threads.
fn for_each_stretch<L: Lanes, const BLOCKS: usize>(
    strip: Strip,
    residues: &mut [L::Vector],
    task: &(impl Fn(&Stretch, [&mut [L::Vector]; BLOCKS]) + Sync),
) {
    let along = |mut start, mut blocks: [&mut [L::Vector]; BLOCKS]| {
        while !blocks[0].is_empty() {
            let mut stretch = strip.stretch::<L>(start);
            stretch.len = stretch.len.min(blocks[0].len());
            task(
                &stretch,
                blocks.each_mut().map(|it| it.split_off_mut(..stretch.len).unwrap_or_default()),
            );
            start += stretch.len;
        }
    };
    share_columns(0, rows(residues), &along, |(), ()| ());
}
