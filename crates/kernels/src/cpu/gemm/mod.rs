//! One matrix product for dense layers and convolutions alike.
//!
//! Operands are addressed through tables of offsets, so a transpose, or the patches of an image,
//! are matrices without being copied. The left operand is read in place, one broadcast value at a
//! time. The right is packed into narrow panels, which a tile of accumulators runs down.

mod pack;
mod tile;

use std::mem::MaybeUninit;
use std::ops::Range;

use super::isa::Level;
use super::simd;
use super::{Isa, parallel};

/// Rows of one task. Its slice of the left operand should stay in the L2 cache.
const MAX_ROWS: usize = 256;
/// Tasks are cut at multiples of these, which every instruction set's tiles fill.
const ROW_STEP: usize = 8;
const COLUMN_STEP: usize = 48;
/// Cores differ in speed, by design or by what else runs on them, so equal halves would leave one idle.
const TASKS_PER_THREAD: usize = 6;
/// Multiply-adds below which another thread costs more than it saves.
const MIN_TASK_WORK: usize = 1 << 19;

/// The matrix whose entry `(i, k)` is `values[rows[i] + depth[k]]`.
#[derive(Clone, Copy)]
pub(super) struct Left<'a> {
    pub(super) values: &'a [f32],
    pub(super) rows: &'a [usize],
    pub(super) depth: &'a [usize],
}

/// The matrix whose entry `(k, j)` is `values[depth[k] + j * stride]`, for `j < width`.
#[derive(Clone, Copy)]
pub(super) struct Right<'a> {
    pub(super) values: &'a [f32],
    pub(super) depth: &'a [usize],
    pub(super) width: usize,
    pub(super) stride: usize,
}

/// The table for `len` rows or columns that are `stride` apart.
pub(super) fn offsets(len: usize, stride: usize) -> Vec<usize> {
    (0..len).map(|index| index * stride).collect()
}

/// Where a product goes.
pub(super) enum Output<'a> {
    Overwrite(&'a mut [MaybeUninit<f32>]),
    Add(&'a mut [f32]),
}

/// A product whose every offset has been checked.
struct Product<'a> {
    left: Left<'a>,
    right: Right<'a>,
    output: *mut f32,
    output_rows: &'a [usize],
    add: bool,
}

// SAFETY: tasks write through `output` to disjoint blocks only.
unsafe impl Sync for Product<'_> {}

/// Puts row `i` of `left * right` at offset `output_rows[i]` of `output`.
///
/// Panics if an offset is out of bounds, or the output rows overlap or are out of order.
pub(super) fn gemm(left: Left<'_>, right: Right<'_>, output: Output<'_>, output_rows: &[usize]) {
    let (height, width, depth) = (left.rows.len(), right.width, left.depth.len());
    assert_eq!(depth, right.depth.len(), "the inner dimensions of a product must agree");
    assert_eq!(height, output_rows.len());
    if height == 0 || width == 0 {
        return;
    }
    let (output, output_len, add) = match output {
        Output::Overwrite(values) => (values.as_mut_ptr().cast(), values.len(), false),
        Output::Add(values) => (values.as_mut_ptr(), values.len(), true),
    };
    Isa::current().vectorize(
        #[inline(always)]
        || {
            let (inner, last_column) = (last(left.depth), (width - 1) * right.stride);
            assert!(depth == 0 || last(left.rows) + inner < left.values.len());
            assert!(depth == 0 || last(right.depth) + last_column < right.values.len());
            let neighbours = std::iter::zip(output_rows, &output_rows[1..]);
            assert!(
                neighbours.fold(true, |apart, (above, &below)| apart & (above + width <= below))
            );
            assert!(output_rows[height - 1] + width <= output_len);
        },
    );

    let product = &Product { left, right, output, output_rows, add };
    let (row_parts, column_parts) = partition(height, width, depth);
    let level = Isa::current().level();
    parallel::for_each_in_stretches(row_parts * column_parts, |task| {
        let rows = part(height, ROW_STEP, row_parts, task / column_parts);
        let columns = part(width, COLUMN_STEP, column_parts, task % column_parts);
        // SAFETY: the offsets were checked above, each task has its own block of the output, and
        // `level` comes from an `Isa`, which exists only if the processor supports it.
        unsafe {
            // Each tile has as many accumulators as leave registers for its operands.
            match level {
                #[cfg(target_arch = "x86_64")]
                Level::Avx512 => tile::block::<simd::Avx512, 8, 3, 8>(product, rows, columns),
                #[cfg(target_arch = "x86_64")]
                Level::Avx2 => tile::block::<simd::Avx2, 4, 3, 6>(product, rows, columns),
                #[cfg(target_arch = "aarch64")]
                Level::Neon => tile::block::<simd::Neon, 8, 3, 8>(product, rows, columns),
                Level::Portable => tile::block::<simd::Portable, 4, 2, 4>(product, rows, columns),
            }
        }
    });
}

#[inline(always)]
fn last(offsets: &[usize]) -> usize {
    offsets.iter().fold(0, |last, &offset| last.max(offset))
}

/// How many parts to cut the rows and the columns into.
///
/// Each part of the rows packs the right operand again, so a short product is cut by columns.
fn partition(height: usize, width: usize, depth: usize) -> (usize, usize) {
    let threads = parallel::threads();
    let wanted = if threads == 1 { 1 } else { TASKS_PER_THREAD * threads };
    let tasks = wanted.min(height * width.max(COLUMN_STEP) * depth / MIN_TASK_WORK).max(1);
    let row_parts = height.div_ceil(MAX_ROWS);
    let strips = if width < 2 * COLUMN_STEP { 1 } else { width.div_ceil(COLUMN_STEP) };
    let column_parts = tasks.div_ceil(row_parts).min(strips);
    let row_parts = row_parts.max(tasks.min(threads).div_ceil(column_parts));
    (row_parts.min(height.div_ceil(ROW_STEP)), column_parts)
}

/// Part `index` of `0..len` cut into `parts` near-equal parts at multiples of `step`.
pub(super) fn part(len: usize, step: usize, parts: usize, index: usize) -> Range<usize> {
    let cut = |index: usize| ((len.div_ceil(step) * index).div_ceil(parts) * step).min(len);
    cut(index)..cut(index + 1)
}
