//! A tiled matrix product that reads its operands where they lie: an implicit GEMM.
//!
//! `out[m, n] = Σₖ left[m, k] · right[n, k]`, where each of `m`, `n` and `k` counts through pixels and
//! channels. No matrix of patches is ever stored.
//!
//! A cube of 16 × 16 units computes one tile of `out`. It copies 8 terms at a time of both operands
//! into shared memory, and each unit keeps up to 8 × 8 sums in registers.

use cubecl::prelude::*;

/// The units along each side of a cube.
pub const SIDE: usize = 16;
/// The terms that are staged at once.
pub const DEPTH: usize = 8;
/// The lines of an operand that a cube's units copy at once, each unit one value.
const SWEEP: usize = SIDE * SIDE / DEPTH;
/// Added to a staged row, so that a warp's stores fall into different banks.
const PADDING: usize = 4;
/// The row of a line past the end of its axis.
const OUTSIDE: i32 = -(1 << 29);

/// An index that counts through images, rows, columns and channels, the last fastest.
#[derive(CubeLaunch, CubeType)]
pub struct Axis {
    pub len: u32,
    pub rows: u32,
    pub columns: u32,
    pub channels: u32,
    pub image_stride: i32,
    pub row_stride: i32,
    pub column_stride: i32,
    pub channel_stride: i32,
    /// How many pixels of the operand one row or column moves.
    pub step: i32,
}

/// A matrix inside a tensor. What falls outside `height` × `width` is zero padding.
#[derive(CubeLaunch, CubeType)]
pub struct Operand {
    /// `m` or `n`.
    pub lines: Axis,
    /// `k`.
    pub terms: Axis,
    pub origin: i32,
    pub top: i32,
    pub left: i32,
    pub height: i32,
    pub width: i32,
    /// 1 if neighbouring terms are nearer in memory than neighbouring lines, or else 0.
    pub is_along_terms: u32,
}

/// Where the sums go.
#[derive(CubeLaunch, CubeType)]
pub struct Target {
    pub rows: Axis,
    pub origin: i32,
    pub column_stride: i32,
    /// Each layer of cubes adds up so many terms, a multiple of [`DEPTH`].
    pub layer_terms: u32,
    /// It writes its sums so far after those of the layer before.
    pub layer_stride: i32,
}

/// The offset, row and column that `index` adds.
#[cube]
fn locate(axis: &Axis, index: u32) -> (i32, i32, i32) {
    let pixel = index / axis.channels;
    let line = pixel / axis.columns;
    let image = line / axis.rows;
    let channel = (index - pixel * axis.channels) as i32;
    let column = (pixel - line * axis.columns) as i32;
    let row = (line - image * axis.rows) as i32;
    let offset = image as i32 * axis.image_stride
        + row * axis.row_stride
        + column * axis.column_stride
        + channel * axis.channel_stride;
    (offset, select(index < axis.len, row * axis.step, OUTSIDE), column * axis.step)
}

/// One unit's share of copying an operand's tile into shared memory.
#[derive(CubeType)]
struct Stager {
    /// Of each line that it copies from.
    offsets: Array<i32>,
    rows: Array<i32>,
    columns: Array<i32>,
    /// Its first line and its term, within the tile.
    line: u32,
    term: u32,
}

#[cube]
impl Stager {
    fn new(operand: &Operand, first_line: u32, #[comptime] lines: usize) -> Stager {
        // Neighbouring units read neighbouring values.
        let is_along_terms = operand.is_along_terms == 1;
        let line = select(is_along_terms, UNIT_POS / DEPTH as u32, UNIT_POS % SWEEP as u32);
        let term = select(is_along_terms, UNIT_POS % DEPTH as u32, UNIT_POS / SWEEP as u32);
        let mut offsets = Array::new(lines / SWEEP);
        let mut rows = Array::new(lines / SWEEP);
        let mut columns = Array::new(lines / SWEEP);
        #[unroll]
        for sweep in 0..lines / SWEEP {
            let (offset, row, column) =
                locate(&operand.lines, first_line + line + (sweep * SWEEP) as u32);
            offsets[sweep] = operand.origin + offset;
            rows[sweep] = operand.top + row;
            columns[sweep] = operand.left + column;
        }
        Stager { offsets, rows, columns, line, term }
    }

    fn stage(
        &self,
        values: &Tensor<f32>,
        operand: &Operand,
        first_term: u32,
        staged: &mut Shared<[f32]>,
        #[comptime] lines: usize,
    ) {
        let (offset, down, across) = locate(&operand.terms, first_term + self.term);
        let start = self.term as usize * (lines + PADDING) + self.line as usize;
        #[unroll]
        for sweep in 0..lines / SWEEP {
            // As unsigned numbers, the negative ones are too large as well.
            let row = (self.rows[sweep] + down) as u32;
            let column = (self.columns[sweep] + across) as u32;
            let mut value = 0.0f32;
            if row < operand.height as u32 && column < operand.width as u32 {
                value = values[(self.offsets[sweep] + offset) as usize];
            }
            staged[start + sweep * SWEEP] = value;
        }
    }
}

/// Each unit computes `rows` × `columns` sums, which are both 2, 4 or 8.
#[cube(launch)]
pub fn tiled_product(
    left_values: &Tensor<f32>,
    right_values: &Tensor<f32>,
    out: &mut Tensor<f32>,
    left: Operand,
    right: Operand,
    target: Target,
    #[comptime] rows: usize,
    #[comptime] columns: usize,
) {
    let tile = CUBE_POS_Y * CUBE_COUNT_X + CUBE_POS_X;
    let tiles_across = right.lines.len.div_ceil((SIDE * columns) as u32);
    let top = tile / tiles_across * (SIDE * rows) as u32;
    let start = tile % tiles_across * (SIDE * columns) as u32;
    let left_stager = Stager::new(&left, top, SIDE * rows);
    let right_stager = Stager::new(&right, start, SIDE * columns);
    let mut left_tile = Shared::<[f32]>::new_slice(DEPTH * (SIDE * rows + PADDING));
    let mut right_tile = Shared::<[f32]>::new_slice(DEPTH * (SIDE * columns + PADDING));

    let mut sums = Array::<f32>::new(rows * columns);
    #[unroll]
    for at in 0..rows * columns {
        sums[at] = 0.0;
    }
    let mut factors = Array::<f32>::new(columns);
    let first_term = CUBE_POS_Z * target.layer_terms;
    for round in 0..target.layer_terms / DEPTH as u32 {
        let term = first_term + round * DEPTH as u32;
        left_stager.stage(left_values, &left, term, &mut left_tile, SIDE * rows);
        right_stager.stage(right_values, &right, term, &mut right_tile, SIDE * columns);
        sync_cube();
        for term in 0..DEPTH {
            #[unroll]
            for column in 0..columns {
                let line = UNIT_POS_X as usize + column * SIDE;
                factors[column] = right_tile[term * (SIDE * columns + PADDING) + line];
            }
            #[unroll]
            for row in 0..rows {
                let line = UNIT_POS_Y as usize + row * SIDE;
                let factor = left_tile[term * (SIDE * rows + PADDING) + line];
                #[unroll]
                for column in 0..columns {
                    let at = row * columns + column;
                    sums[at] = fma(factor, factors[column], sums[at]);
                }
            }
        }
        sync_cube();
    }

    let origin = target.origin + CUBE_POS_Z as i32 * target.layer_stride;
    #[unroll]
    for row in 0..rows {
        let m = top + UNIT_POS_Y + (row * SIDE) as u32;
        let (offset, _row, _column) = locate(&target.rows, m);
        #[unroll]
        for column in 0..columns {
            let n = start + UNIT_POS_X + (column * SIDE) as u32;
            if m < target.rows.len && n < right.lines.len {
                let at = origin + offset + n as i32 * target.column_stride;
                out[at as usize] = sums[row * columns + column];
            }
        }
    }
}
