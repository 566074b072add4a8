//! One thread's block of a product. Its sums cannot overflow, so a tile runs the whole depth.

use std::iter::zip;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::{array, slice};

use super::lanes::Lanes;
use super::{Columns, Line, Pair, ROW_STEP, Rows, STRIP, STRIP_STEP};

/// Operands of one depth, a bias for each column, and room for the result.
pub(super) struct Product<'a> {
    pub(super) rows: &'a Rows,
    pub(super) columns: &'a Columns,
    pub(super) bias: &'a [f32],
    pub(super) output: *mut MaybeUninit<f32>,
}

// SAFETY: tasks write through `output` to disjoint blocks only.
unsafe impl Sync for Product<'_> {}

impl Product<'_> {
    /// Computes `rows` by `strips`, in tiles of [`ROW_STEP`] rows by `N` registers.
    ///
    /// # Safety
    ///
    /// The processor supports `L`, the ranges lie within the product, `strips` starts at a multiple
    /// of [`STRIP_STEP`], and no other thread touches that block of the output.
    pub(super) unsafe fn block<L: Lanes, const N: usize>(
        &self,
        rows: Range<usize>,
        strips: Range<usize>,
    ) {
        const { assert!((STRIP_STEP * STRIP).is_multiple_of(N * L::COUNT)) };
        let (pitch, tiles) = (self.columns.depth.div_ceil(2), rows.len().div_ceil(ROW_STEP));
        let (end, span) = (self.bias.len().min(strips.end * STRIP), (N * L::COUNT).div_ceil(STRIP));
        for left in (strips.start * STRIP..end).step_by(N * L::COUNT) {
            // The weights come from memory, so each tile fetches its share of the next strips.
            let next = self.columns.lines.as_ptr().wrapping_add((left / STRIP + span) * pitch);
            let step = (span * size_of::<Line>()).div_ceil(tiles);
            for (tile, top) in rows.clone().step_by(ROW_STEP).enumerate() {
                let (rows, ahead) = (
                    top..rows.end.min(top + ROW_STEP),
                    next.wrapping_byte_add(tile * pitch * step),
                );
                // SAFETY: the tile lies within the caller's block, but for columns of padding.
                unsafe {
                    L::enter(
                        #[inline(always)]
                        || self.tile::<L, N>(rows, left, (ahead, step)),
                    );
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn tile<L: Lanes, const N: usize>(
        &self,
        rows: Range<usize>,
        left: usize,
        ahead: (*const Line, usize),
    ) {
        // SAFETY: the caller's contract covers both, and no column of padding is stored.
        unsafe {
            let sums = self.sums::<L, N>(&rows, left, ahead);
            for (row, sums) in zip(rows, &sums) {
                // A constant count is what lets the loop become a few instructions.
                match self.bias.len() - left {
                    rest if rest < N * L::COUNT => self.store(sums, row, left, rest),
                    _ => self.store(sums, row, left, N * L::COUNT),
                }
            }
        }
    }

    /// The innermost loop. A short tile repeats its last row.
    #[inline(always)]
    unsafe fn sums<L: Lanes, const N: usize>(
        &self,
        rows: &Range<usize>,
        left: usize,
        (mut ahead, step): (*const Line, usize),
    ) -> [[L; N]; ROW_STEP] {
        let pitch = self.columns.depth.div_ceil(2);
        // SAFETY: each of these rows and strips has `pitch` entries, and the strips are padded to
        // whole tiles.
        unsafe {
            let rows: [*const Pair; ROW_STEP] = array::from_fn(|r| {
                self.rows.pairs.as_ptr().add((rows.start + r).min(rows.end - 1) * pitch)
            });
            let columns: [*const Pair; N] = array::from_fn(|n| {
                let column = left + n * L::COUNT;
                let strip = self.columns.lines.as_ptr().add(column / STRIP * pitch);
                strip.cast::<Pair>().add(column % STRIP)
            });
            let mut sums = [[L::splat([0; 2]); N]; ROW_STEP];
            for k in 0..pitch {
                let mut right = [L::splat([0; 2]); N];
                for n in 0..N {
                    right[n] = L::load(columns[n].add(k * STRIP));
                }
                for r in 0..ROW_STEP {
                    let left = L::splat(*rows[r].add(k));
                    for n in 0..N {
                        sums[r][n] = sums[r][n].add_products(left, right[n]);
                    }
                }
                L::prefetch(ahead.cast());
                ahead = ahead.wrapping_byte_add(step);
            }
            sums
        }
    }

    /// Turns the first `count` sums of a tile's row into floats, with the bias.
    #[inline(always)]
    unsafe fn store<L: Lanes>(&self, sums: &[L], row: usize, left: usize, count: usize) {
        let (width, row_unit) = (self.bias.len(), self.rows.units[row]);
        // SAFETY: a register is its lanes, and the caller owns this part of the output.
        let (sums, output) = unsafe {
            (
                slice::from_raw_parts(sums.as_ptr().cast::<i32>(), count),
                slice::from_raw_parts_mut(self.output.add(row * width + left), count),
            )
        };
        let columns = zip(&self.columns.units[left..][..count], &self.bias[left..][..count]);
        for ((output, &sum), (unit, bias)) in zip(output, sums).zip(columns) {
            output.write(sum as f32 * row_unit * unit + bias);
        }
    }
}
