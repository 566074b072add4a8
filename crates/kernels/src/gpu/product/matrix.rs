//! Matrices whose values lie anywhere in a buffer, and the description of their product.

use std::array;
use std::ops::Range;

use super::kernel::{AxisLaunch, MatrixLaunch, PhasedLaunch};
use crate::gpu::buffer::divisor;

/// Those of images, rows, columns and channels.
pub(in crate::gpu) type Strides = [isize; 4];

/// The lines or the terms of a matrix, which count through images, rows, columns and channels.
#[derive(Clone, Copy, Debug)]
pub(in crate::gpu) struct Axis {
    extents: [usize; 4],
    strides: Strides,
    /// How many pixels each row or column moves in an image that it may leave.
    step: isize,
}

impl Axis {
    pub(in crate::gpu) fn new(extents: [usize; 4], strides: Strides) -> Self {
        Self { extents, strides, step: 0 }
    }

    pub(in crate::gpu) fn flat(len: usize, stride: isize) -> Self {
        Self::new([1, 1, 1, len], [0, 0, 0, stride])
    }

    pub(in crate::gpu) fn over_image(extents: [usize; 4], strides: Strides, step: isize) -> Self {
        let [image, row, column, channel] = strides;
        Self { extents, strides: [image, row * step, column * step, channel], step }
    }

    pub(super) fn len(&self) -> usize {
        self.extents.iter().product()
    }

    /// How far apart in memory its first two values are.
    fn gap(&self) -> usize {
        let fastest = (0..4).rfind(|&digit| self.extents[digit] > 1);
        fastest.map_or(usize::MAX, |digit| self.strides[digit].unsigned_abs())
    }

    fn is_aligned(&self, digits: usize) -> bool {
        (0..digits).all(|digit| self.extents[digit] <= 1 || self.strides[digit] % 4 == 0)
    }

    /// How far `index` moves the offset, the row and the column.
    fn locate(&self, index: usize) -> [isize; 3] {
        let faster = |digit: usize| self.extents[digit + 1..].iter().product::<usize>();
        let digits: Strides = array::from_fn(|at| (index / faster(at) % self.extents[at]) as isize);
        let offset = (0..4).map(|at| digits[at] * self.strides[at]).sum();
        [offset, digits[1] * self.step, digits[2] * self.step]
    }

    fn argument(&self) -> AxisLaunch {
        let [_, rows, columns, channels] = self.extents.map(divisor);
        let [image, row, column, channel] = self.strides.map(|stride| stride as i32);
        let (len, step) = (self.len() as u32, self.step as i32);
        AxisLaunch::new(len, rows, columns, channels, image, row, column, channel, step)
    }
}

/// A number that changes evenly over the grid of products that one launch does: the phases of a
/// strided adjoint, or images and heads.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::gpu) struct Phased {
    first: isize,
    steps: [isize; 2],
}

impl Phased {
    pub(in crate::gpu) fn new(number: impl Fn([isize; 2]) -> isize) -> Self {
        let first = number([0, 0]);
        Self { first, steps: [[1, 0], [0, 1]].map(|phase| number(phase) - first) }
    }

    fn at(self, [down, across]: [usize; 2]) -> isize {
        self.first + down as isize * self.steps[0] + across as isize * self.steps[1]
    }

    fn argument(self) -> PhasedLaunch {
        PhasedLaunch::new(self.first as i32, self.steps[0] as i32, self.steps[1] as i32)
    }
}

/// A value is at the `origin` plus the moves of its line and its term. It is zero if those take it
/// from the pixel `corner` out of an image of `size`.
#[derive(Clone, Copy, Debug)]
pub(in crate::gpu) struct Matrix {
    pub(in crate::gpu) lines: Axis,
    pub(in crate::gpu) terms: Axis,
    pub(in crate::gpu) origin: Phased,
    pub(in crate::gpu) corner: [Phased; 2],
    pub(in crate::gpu) size: [usize; 2],
}

impl Matrix {
    pub(in crate::gpu) fn new(lines: Axis, terms: Axis) -> Self {
        Self { lines, terms, origin: Phased::default(), corner: Default::default(), size: [1; 2] }
    }

    /// The same, in an image of `size` whose rows and columns have these `strides`. `corner` gives
    /// its first row or column from the phase along that axis.
    pub(in crate::gpu) fn within(
        self,
        size: [usize; 2],
        strides: [isize; 2],
        corner: impl Fn(usize, isize) -> isize,
    ) -> Self {
        Self {
            origin: Phased::new(|phase| (0..2).map(|at| corner(at, phase[at]) * strides[at]).sum()),
            corner: [0, 1].map(|axis| Phased::new(|phase| corner(axis, phase[axis]))),
            size,
            ..self
        }
    }

    pub(in crate::gpu) fn transposed(self) -> Self {
        Self { lines: self.terms, terms: self.lines, ..self }
    }

    pub(super) fn is_along_terms(&self) -> bool {
        self.terms.gap() <= self.lines.gap()
    }

    /// How many neighbours can be read at once.
    pub(super) fn vector(&self) -> usize {
        let Self { terms: near, lines: far, origin, .. } =
            if self.is_along_terms() { *self } else { self.transposed() };
        let is_dense = near.extents[3] % 4 == 0 && near.strides[3] == 1;
        let starts = [origin.first, origin.steps[0], origin.steps[1]];
        let is_aligned =
            near.is_aligned(3) && far.is_aligned(4) && starts.iter().all(|it| it % 4 == 0);
        if is_dense && is_aligned { 4 } else { 1 }
    }

    /// The map from a phase, a line and some terms to where each value is, unless it is outside.
    pub(super) fn offsets(&self) -> impl Fn([usize; 2], usize, Range<usize>) -> Vec<Option<usize>> {
        let of_terms = Vec::from_iter((0..self.terms.len()).map(|term| self.terms.locate(term)));
        move |phase, line, terms| {
            let corner = [self.origin, self.corner[0], self.corner[1]].map(|it| it.at(phase));
            let of_line = (line < self.lines.len()).then(|| self.lines.locate(line));
            let offset = |term: usize| {
                let (of_line, of_term) = (of_line?, of_terms.get(term)?);
                let [offset, row, column] =
                    array::from_fn(|at| (corner[at] + of_line[at] + of_term[at]) as usize);
                (row < self.size[0] && column < self.size[1]).then_some(offset)
            };
            terms.map(offset).collect()
        }
    }

    pub(super) fn argument(&self) -> MatrixLaunch {
        let ([top, left], [height, width]) = (self.corner.map(Phased::argument), self.size);
        let (lines, terms, origin) =
            (self.lines.argument(), self.terms.argument(), self.origin.argument());
        MatrixLaunch::new(lines, terms, origin, top, left, height as u32, width as u32)
    }
}

/// `target = left · rightᵀ`, for each of a grid of `phases`. The target's terms are its columns,
/// which are neighbours in memory.
#[derive(Clone, Copy, Debug)]
pub(in crate::gpu) struct Product {
    pub(in crate::gpu) left: Matrix,
    pub(in crate::gpu) right: Matrix,
    pub(in crate::gpu) target: Matrix,
    pub(in crate::gpu) phases: [usize; 2],
    /// Whether the target is a whole buffer, so that split-K can add up copies of it.
    pub(in crate::gpu) may_split: bool,
}

impl Product {
    pub(in crate::gpu) fn new(left: Matrix, right: Matrix, target: Matrix) -> Self {
        Self { left, right, target, phases: [1, 1], may_split: true }
    }

    /// Its rows, columns and terms.
    pub(super) fn sides(&self) -> [usize; 3] {
        [self.target.lines.len(), self.target.terms.len(), self.left.terms.len()]
    }
}
