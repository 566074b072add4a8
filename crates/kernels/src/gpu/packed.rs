//! The one buffer of a [`Packed`](crate::Packed) list, and the kernels that change it in place.

use std::iter::{repeat_n, zip};

use burn::tensor::{Bytes, Tensor};
use cubecl::prelude::*;

use super::buffer::{ALIGNMENT, Buffer, Values, buffer, tensor, threads};
use super::copy::{Region, fill};
use crate::ops::adam::ADAM_NUMBERS;

/// Zeros fill the gaps between its tensors.
#[derive(Debug)]
pub(crate) struct Flat {
    buffer: Buffer,
    regions: Vec<Region>,
}

impl Flat {
    /// A copy of `tensors`, of which there is at least one.
    pub(crate) fn new(tensors: &[Tensor<1>]) -> Self {
        let regions = Region::aligned(tensors.iter().map(|it| it.dims()[0]));
        let whole = buffer(tensors[0].clone()).empty(&[regions[regions.len() - 1].end()]);
        let flat = Self { buffer: whole, regions };
        flat.assign(tensors);
        flat
    }

    pub(crate) fn views(&self) -> Vec<Tensor<1>> {
        self.regions.iter().map(|it| tensor(self.buffer.view(it.start, &[it.sides[1]]))).collect()
    }

    pub(crate) fn whole(&self) -> Tensor<1> {
        tensor(self.buffer.clone())
    }

    /// Copies those of `tensors` that are not its own views.
    pub(crate) fn assign(&self, tensors: &[Tensor<1>]) {
        let parts =
            zip(tensors, &self.regions).map(|(part, &region)| (buffer(part.clone()), region));
        let id = |it: &Buffer| it.handle.memory.clone().binding().id();
        let changed = Vec::from_iter(parts.filter(|(part, _)| id(part) != id(&self.buffer)));
        if !changed.is_empty() {
            fill(&self.buffer, changed.into_iter().map(|(part, region)| (Some(part), region)));
        }
    }

    pub(crate) fn write(&self, parts: &[Vec<f32>]) {
        let mut values = vec![0.0; self.buffer.count()];
        for (part, region) in zip(parts, &self.regions) {
            values[region.start..][..region.sides[1]].copy_from_slice(part);
        }
        self.buffer.client.write(&self.buffer.handle, Bytes::from_elems(values));
    }

    pub(crate) fn blend(&self, target: &Self, decay: Tensor<1>) {
        let (own, decay) = (&self.buffer, buffer(decay));
        assert_eq!(own.dims(), target.buffer.dims(), "the lists have the same shapes");
        let (blocks, size) = threads(&own.client, own.count() / 4);
        // SAFETY: both buffers have the length that the kernel tests.
        unsafe {
            blend::launch_unchecked(
                &own.client,
                blocks,
                size,
                4,
                own.argument(),
                target.buffer.argument(),
                decay.argument(),
            )
        };
    }

    /// `table` has a row of numbers for each tensor. The gradient is first multiplied by `factor`.
    pub(crate) fn adam(
        [weights, first, second, gradient]: [&Self; 4],
        table: Tensor<1>,
        factor: Tensor<1>,
    ) {
        let own = &weights.buffer;
        assert!([first, second, gradient].iter().all(|it| it.buffer.dims() == own.dims()));
        assert_eq!(table.dims(), [ADAM_NUMBERS * weights.regions.len()], "a row for each tensor");
        let rows =
            zip(0.., &weights.regions).flat_map(|(row, it)| repeat_n(row, it.pitch / ALIGNMENT));
        let [rows, table, factor] = [own.table(rows), buffer(table), buffer(factor)];
        let [weights, first, second, gradient] =
            [weights, first, second, gradient].map(|it| it.buffer.argument());
        let (blocks, size) = threads(&own.client, own.count() / 4);
        // SAFETY: as above, and each of the rows is in the table.
        unsafe {
            adam::launch_unchecked(
                &own.client,
                blocks,
                size,
                4,
                weights,
                first,
                second,
                gradient,
                rows.argument(),
                table.argument(),
                factor.argument(),
            );
        }
    }
}

#[cube(launch_unchecked)]
fn blend<N: Size>(average: &mut [Vector<f32, N>], target: &[Vector<f32, N>], decay: &[f32]) {
    let at = ABSOLUTE_POS;
    if at < average.len() {
        average[at] = (average[at] - target[at]) * Vector::new(decay[0]) + target[at];
    }
}

/// `rows` has the row of the table for each aligned run of values.
#[cube(launch_unchecked)]
fn adam<N: Size>(
    weights: &mut [Vector<f32, N>],
    first: &mut [Vector<f32, N>],
    second: &mut [Vector<f32, N>],
    gradients: &[Vector<f32, N>],
    rows: &[u32],
    table: &[f32],
    factor: &[f32],
) {
    let at = ABSOLUTE_POS;
    if at < weights.len() {
        let row = rows[at * N::value() / ALIGNMENT] as usize * ADAM_NUMBERS;
        let gradient = gradients[at] * Vector::new(factor[0]);
        let m = first[at] * Vector::new(table[row]) + gradient * Vector::new(table[row + 1]);
        let v = second[at] * Vector::new(table[row + 2])
            + gradient * gradient * Vector::new(table[row + 3]);
        let deviation = v.sqrt() * Vector::new(table[row + 5]) + Vector::new(table[row + 6]);
        weights[at] -= m * Vector::new(table[row + 4]) / deviation;
        first[at] = m;
        second[at] = v;
    }
}
