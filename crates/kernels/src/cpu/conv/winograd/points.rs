//! The transformed domain: one matrix for each point.

use std::iter::zip;
use std::mem::MaybeUninit;

use crate::cpu::gemm::{Left, Output, Right, gemm, offsets};
use crate::cpu::{Array, parallel};

/// The values in a cache line.
const LINE: usize = 16;

/// Matrices of one size, an odd number of cache lines apart.
///
/// At a power of two, the values of one tile would all compete for one set of the cache, which has
/// room for fewer than there are points.
pub(in crate::cpu::conv) struct Points {
    values: Array,
    len: usize,
}

impl Points {
    /// `count` points of `len` values. `fill` is given all of them, and how far apart they are.
    ///
    /// # Safety
    ///
    /// `fill` must write every value of every point.
    pub(super) unsafe fn build(
        count: usize,
        len: usize,
        fill: impl FnOnce(&mut [MaybeUninit<f32>], usize),
    ) -> Self {
        let pitch = (len.div_ceil(LINE) | 1) * LINE;
        let pad_and_fill = |values: &mut [MaybeUninit<f32>]| {
            values.chunks_mut(pitch).for_each(|point| point[len..].fill(MaybeUninit::new(0.0)));
            fill(values, pitch);
        };
        // SAFETY: the caller writes the points, and the rest is padding.
        Self { values: unsafe { Array::build(&[count, pitch], pad_and_fill) }, len }
    }

    /// The number of points, and of values in each.
    pub(super) fn dims(&self) -> [usize; 2] {
        [self.values.dims()[0], self.len]
    }

    /// All the values, and how far apart the points are.
    pub(super) fn with_pitch(&self) -> (&[f32], usize) {
        (&self.values, self.values.channels())
    }

    fn iter(&self) -> impl ExactSizeIterator<Item = &[f32]> + Send {
        self.values.chunks(self.values.channels())
    }
}

/// The same matrix product at every point. Its operands' `values` are ignored.
pub(super) struct Products<'a> {
    pub(super) left: Left<'a>,
    pub(super) right: Right<'a>,
}

impl Products<'_> {
    /// The product of each point of `left` with that of `right`.
    pub(super) fn of(&self, left: &Points, right: &Points) -> Points {
        let fill = |products: &mut [MaybeUninit<f32>], pitch| {
            self.put(left, right, products.chunks_mut(pitch).map(Output::Overwrite));
        };
        // SAFETY: each product overwrites all of its rows, which lie end to end.
        unsafe { Points::build(left.dims()[0], self.left.rows.len() * self.right.width, fill) }
    }

    /// Adds those products to `sums`.
    pub(super) fn add_to(&self, sums: &mut Points, left: &Points, right: &Points) {
        let pitch = sums.values.channels();
        self.put(left, right, sums.values.make_mut().chunks_mut(pitch).map(Output::Add));
    }

    fn put<'o>(
        &self,
        left: &Points,
        right: &Points,
        outputs: impl ExactSizeIterator<Item = Output<'o>> + Send,
    ) {
        assert_eq!(left.dims()[0], right.dims()[0], "each point needs both operands");
        let rows = offsets(self.left.rows.len(), self.right.width);
        parallel::for_each(
            zip(zip(left.iter(), right.iter()), outputs),
            |((left, right), output)| {
                let (left, right) =
                    (Left { values: left, ..self.left }, Right { values: right, ..self.right });
                gemm(left, right, output, &rows);
            },
        );
    }
}
