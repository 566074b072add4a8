//! Matrix products in 16-bit integers, of which one instruction multiplies twice as many as of floats.
//!
//! Each row of the left operand and each column of the right is scaled to a length of 32,767 and
//! rounded. No entry can then overflow 16 bits, nor by Cauchy and Schwarz any sum 32, so nothing is
//! clipped or calibrated. The sums are exact, and so the same with every instruction set.

mod lanes;
mod tile;

use std::iter::zip;

use super::gemm::part;
use super::rows::sum;
use super::{Array, parallel};

/// Two neighbours along the axis that is summed over. One instruction multiplies and adds them.
type Pair = [i16; 2];

/// A cache line: one pair from each column of a strip.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Line([Pair; STRIP]);

const STRIP: usize = 16;
/// Tasks are cut at multiples of these, which every instruction set's tiles fill.
const ROW_STEP: usize = 6;
const STRIP_STEP: usize = 4;
/// The rows of one task should stay in the L2 cache while the strips pass by.
const TASK_BYTES: usize = 192 << 10;
const TASKS_PER_THREAD: usize = 6;
const ROWS_ROUNDED_AT_ONCE: usize = 16;

/// A constant right operand, rounded and laid out in strips of columns.
pub(crate) struct Columns {
    /// Strip by strip. Zeros fill the last ones up to a [`STRIP_STEP`].
    lines: Vec<Line>,
    /// What 1 stands for in each column.
    units: Vec<f32>,
    depth: usize,
}

/// A left operand, rounded.
struct Rows {
    pairs: Vec<Pair>,
    /// What 1 stands for in each row.
    units: Vec<f32>,
}

impl Rows {
    fn round(values: &[f32], depth: usize) -> Self {
        let (count, pitch) = (values.len() / depth, depth.div_ceil(2));
        let (mut pairs, mut units) = (vec![[0; 2]; count * pitch], vec![0.0; count]);
        let sources = values.chunks(ROWS_ROUNDED_AT_ONCE * depth);
        let targets = pairs.chunks_mut(ROWS_ROUNDED_AT_ONCE * pitch);
        parallel::for_each(
            zip(zip(sources, targets), units.chunks_mut(ROWS_ROUNDED_AT_ONCE)),
            #[inline(always)]
            |((values, pairs), units)| {
                for ((row, pairs), unit) in
                    zip(values.chunks(depth), pairs.chunks_mut(pitch)).zip(units)
                {
                    *unit = round(row, pairs.as_flattened_mut());
                }
            },
        );
        Self { pairs, units }
    }
}

/// Writes `values` as whole multiples of the unit that it returns. That is NaN if any value is.
#[inline(always)]
fn round(values: &[f32], rounded: &mut [i16]) -> f32 {
    // Adding this rounds to an integer and leaves that integer in the low bits.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    // Below this, squares vanish and the length would come out too short.
    const SHORTEST: f32 = 1e-15;

    let length = sum(values, values, |a, b| a * b).sqrt() + SHORTEST;
    let scale = f32::from(i16::MAX) / length;
    for (rounded, value) in zip(rounded, values) {
        *rounded = (value * scale + ROUNDER).to_bits() as i16;
    }
    length / f32::from(i16::MAX)
}

impl Columns {
    /// From the values of one column after another, each `depth` long.
    pub(crate) fn round(values: &[f32], depth: usize) -> Self {
        let (Rows { pairs, units }, pitch) = (Rows::round(values, depth), depth.div_ceil(2));
        let strips = units.len().div_ceil(STRIP).next_multiple_of(STRIP_STEP);
        let mut lines = vec![Line::default(); strips * pitch];
        parallel::for_each(
            zip(lines.chunks_mut(pitch), pairs.chunks(STRIP * pitch)),
            |(lines, pairs)| {
                for (lane, column) in pairs.chunks(pitch).enumerate() {
                    zip(&mut *lines, column).for_each(|(line, &pair)| line.0[lane] = pair);
                }
            },
        );
        Self { lines, units, depth }
    }

    /// The transpose, which is rounded afresh along its own columns.
    pub(crate) fn transposed(&self) -> Self {
        let (width, pitch) = (self.units.len(), self.depth.div_ceil(2));
        let mut rows = vec![0.0; self.depth * width];
        for (k, row) in rows.chunks_mut(width).enumerate() {
            let lines = self.lines[k / 2..].iter().step_by(pitch);
            let rounded = lines.flat_map(|line| line.0).map(|pair| f32::from(pair[k % 2]));
            zip(row, zip(rounded, &self.units)).for_each(|(to, (it, unit))| *to = it * unit);
        }
        Self::round(&rows, width)
    }

    /// Its rows and its columns.
    pub(crate) fn dims(&self) -> [usize; 2] {
        [self.depth, self.units.len()]
    }

    /// `x` times this matrix, with `bias` added to each row.
    pub(crate) fn product(&self, x: &Array, bias: &[f32]) -> Array {
        let [depth, width] = self.dims();
        assert_eq!([x.channels(), bias.len()], [depth, width], "the rows do not fit the weight");
        let rows = &Rows::round(x, depth);
        let (height, strips) = (rows.units.len(), width.div_ceil(STRIP));
        let row_parts = (2 * height * depth).div_ceil(TASK_BYTES).min(height.div_ceil(ROW_STEP));
        let tasks = match parallel::threads() {
            1 => 1,
            threads => TASKS_PER_THREAD * threads,
        };
        let strip_parts = tasks.div_ceil(row_parts.max(1)).min(strips.div_ceil(STRIP_STEP));
        let fill = |output: &mut [_]| {
            let product = &tile::Product { rows, columns: self, bias, output: output.as_mut_ptr() };
            parallel::for_each_in_stretches(row_parts * strip_parts, |task| {
                let rows = part(height, ROW_STEP, row_parts, task / strip_parts);
                let strips = part(strips, STRIP_STEP, strip_parts, task % strip_parts);
                // SAFETY: the output is `height` by `width`, and each task has its own block.
                unsafe { lanes::block(product, rows, strips) };
            });
        };
        // SAFETY: the blocks tile the output.
        unsafe { Array::build(&[height, width], fill) }
    }
}
