//! One thread's block of a product: panel by panel, tile by tile.

use std::array;
use std::mem::MaybeUninit;
use std::ops::Range;

use super::pack::{Lookahead, pack};
use super::{Product, part};
use crate::cpu::simd::Vector;

/// Rows of a panel. Sums are rounded at these cuts, which therefore depend on the depth alone.
const MAX_DEPTH: usize = 256;
/// Columns of the widest panel: three AVX-512 vectors.
const MAX_WIDTH: usize = 48;

/// Rows of the tiles that end a strip, where whole ones would be partly empty.
const SHORT: usize = 4;

#[repr(align(64))]
struct Panel(MaybeUninit<[f32; MAX_DEPTH * MAX_WIDTH]>);

/// Computes `rows` by `columns` of a product, in tiles of `R` rows by `N` vectors. Narrower tiles
/// leave registers for `TALL` rows.
///
/// # Safety
///
/// The processor supports `V`, the ranges lie within the product, and no other thread touches
/// that block of the output.
pub(super) unsafe fn block<V: Vector, const R: usize, const N: usize, const TALL: usize>(
    product: &Product<'_>,
    rows: Range<usize>,
    columns: Range<usize>,
) {
    const { assert!(N <= 3 && N * V::LANES <= MAX_WIDTH) };
    let mut panel = Panel(MaybeUninit::uninit());
    let panel = panel.0.as_mut_ptr().cast();
    let depth = product.left.depth.len();
    let depth_parts = depth.div_ceil(MAX_DEPTH).max(1);
    let strips = columns.len().div_ceil(N * V::LANES);
    let strip_at = |index: usize| {
        let strip = part(columns.len(), V::LANES, strips, index % strips);
        let columns = columns.start + strip.start..columns.start + strip.end;
        (part(depth, 8, depth_parts, index / strips), columns)
    };
    for index in 0..depth_parts * strips {
        let (next_depth, next_columns) = if index + 1 < depth_parts * strips {
            strip_at(index + 1)
        } else {
            // This thread will most likely take the block to the right.
            (strip_at(0).0, columns.end..product.right.width.min(columns.end + N * V::LANES))
        };
        let (depth, columns) = strip_at(index);
        let add = product.add || depth.start > 0;
        let next = Lookahead::of(&product.right, next_depth, next_columns);
        let strip = Strip { product, rows: rows.clone(), columns, depth, add, panel, next };
        // SAFETY: the strip lies within the caller's block, and fits the panel.
        unsafe {
            match strip.columns.len().div_ceil(V::LANES) {
                1 => strip.compute::<V, TALL, 1>(),
                2 => strip.compute::<V, TALL, 2>(),
                _ => strip.compute::<V, R, N>(),
            }
        }
    }
}

/// The part of a block that one panel serves.
struct Strip<'a> {
    product: &'a Product<'a>,
    rows: Range<usize>,
    columns: Range<usize>,
    depth: Range<usize>,
    add: bool,
    panel: *mut f32,
    next: Lookahead,
}

impl Strip<'_> {
    /// # Safety
    ///
    /// As for [`block`], and the columns need exactly `N` vectors.
    unsafe fn compute<V: Vector, const R: usize, const N: usize>(&self) {
        let right = &self.product.right;
        // SAFETY: the caller's contract covers the panel and each tile. Each is entered on its own
        // because, inlined together, they compete for registers and the accumulators spill.
        unsafe {
            V::enter(
                #[inline(always)]
                || pack::<V, N>(right, &right.depth[self.depth.clone()], &self.columns, self.panel),
            );
            let (mut tile, mut top) = (0, self.rows.start);
            while let rest @ 1.. = self.rows.end.saturating_sub(top) {
                if rest <= SHORT || (R < rest && rest <= 2 * SHORT) {
                    V::enter(
                        #[inline(always)]
                        || self.tile::<V, SHORT, N>(tile, top),
                    );
                    top += SHORT;
                } else {
                    V::enter(
                        #[inline(always)]
                        || self.tile::<V, R, N>(tile, top),
                    );
                    top += R;
                }
                tile += 1;
            }
        }
    }

    /// # Safety
    ///
    /// As for [`Self::compute`], and the panel is packed.
    #[inline(always)]
    unsafe fn tile<V: Vector, const R: usize, const N: usize>(&self, tile: usize, top: usize) {
        let Product { left, output, output_rows, .. } = self.product;
        let height = R.min(self.rows.end - top);
        let target = |r: usize| output.wrapping_add(output_rows[top + r] + self.columns.start);
        for r in 0..height {
            (0..N).for_each(|n| V::prefetch(target(r).wrapping_add(n * V::LANES)));
        }
        // A short tile repeats its last row, and stores it once.
        let source =
            |r: usize| left.values.as_ptr().wrapping_add(left.rows[top + r.min(height - 1)]);
        let depth = &left.depth[self.depth.clone()];
        let last_lanes = self.columns.len() - (N - 1) * V::LANES;
        // SAFETY: `gemm` checked every offset, and the caller owns these rows and columns.
        unsafe {
            let sums = multiply::<V, R, N>(
                array::from_fn(source),
                depth,
                self.panel,
                self.next.walk(tile),
            );
            for (r, sums) in sums.into_iter().enumerate() {
                if r < height {
                    store(sums, target(r), last_lanes, self.add);
                }
            }
        }
    }
}

/// The innermost loop: `R` rows of the left operand times a panel, summed in registers.
#[inline(always)]
unsafe fn multiply<V: Vector, const R: usize, const N: usize>(
    rows: [*const f32; R],
    depth: &[usize],
    mut panel: *const f32,
    (mut ahead, step): (*const f32, usize),
) -> [[V; N]; R] {
    // SAFETY: each row is valid at each of `depth`, and the panel has a row for each of `depth`.
    unsafe {
        let mut sums = [[V::splat(0.0); N]; R];
        for &offset in depth {
            let mut right = [V::splat(0.0); N];
            for (n, vector) in right.iter_mut().enumerate() {
                *vector = V::load(panel.add(n * V::LANES));
            }
            for r in 0..R {
                let left = V::splat(*rows[r].add(offset));
                for n in 0..N {
                    sums[r][n] = sums[r][n].add_product(left, right[n]);
                }
            }
            panel = panel.add(N * V::LANES);
            V::prefetch(ahead);
            ahead = ahead.wrapping_add(step);
        }
        sums
    }
}

/// Writes or adds one row of a tile, whose last vector has `last_lanes` lanes in use.
#[inline(always)]
unsafe fn store<V: Vector, const N: usize>(
    row: [V; N],
    to: *mut f32,
    last_lanes: usize,
    add: bool,
) {
    for (n, mut sum) in row.into_iter().enumerate() {
        // SAFETY: `to` is valid for the lanes in use, and initialised if `add` is set.
        unsafe {
            let to = to.add(n * V::LANES);
            let is_whole = n + 1 < N || last_lanes == V::LANES;
            if add {
                sum = sum.add(if is_whole { V::load(to) } else { V::load_first(to, last_lanes) });
            }
            if is_whole { sum.store(to) } else { sum.store_first(to, last_lanes) }
        }
    }
}
