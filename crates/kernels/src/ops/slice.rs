//! Cutting and joining tensors along an axis. Burn's own copy such parts a value at a time.

use std::iter::zip;
use std::ops::Range;

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned};
use crate::cpu::Array;

/// [`Tensor::narrow`], as a dense copy.
pub fn narrow<const D: usize>(x: Tensor<D>, axis: usize, start: usize, len: usize) -> Tensor<D> {
    if !is_tuned(&x) {
        return x.narrow(axis, start, len);
    }
    let (dims, range) = (x.dims(), start..start + len);
    differentiable([x.into()], |[x], _| {
        (part(&x, axis, range.clone()), move |gradient: Array| {
            let (mut whole, (line, run)) = (Array::zeros(&dims), runs(&dims, axis, range));
            for (line, values) in zip(whole.make_mut().chunks_mut(line), gradient.chunks(run.len()))
            {
                line[run.clone()].copy_from_slice(values);
            }
            [Some(whole)]
        })
    })
}

/// [`Tensor::cat`], whose gradients are dense.
pub fn concatenate<const D: usize, const N: usize>(
    parts: [Tensor<D>; N],
    axis: usize,
) -> Tensor<D> {
    if !is_tuned(&parts[0]) {
        return Tensor::cat(parts.into(), axis);
    }
    let mut dims = parts[0].dims();
    dims[axis] = 0;
    let ranges = parts.each_ref().map(|part| {
        let start = dims[axis];
        dims[axis] += part.dims()[axis];
        start..dims[axis]
    });
    differentiable(parts.map(Into::into), |parts: [Array; N], _| {
        let (lines, mut values) =
            (dims[..axis].iter().product(), Vec::with_capacity(dims.iter().product()));
        for line in 0..lines {
            for (part, range) in zip(&parts, &ranges) {
                let (_, run) = runs(&dims, axis, range.clone());
                values.extend_from_slice(&part[line * run.len()..][..run.len()]);
            }
        }
        (Array::new(&dims, values), move |gradient: Array| {
            ranges.map(|range| Some(part(&gradient, axis, range)))
        })
    })
}

fn part(x: &Array, axis: usize, range: Range<usize>) -> Array {
    let mut dims = x.dims().to_vec();
    dims[axis] = range.len();
    let (line, run) = runs(x.dims(), axis, range);
    Array::new(&dims, Vec::from_iter(x.chunks(line).map(|line| &line[run.clone()])).concat())
}

/// The values from `axis` on make a line. This is its length, and the place of `range` in it.
fn runs(dims: &[usize], axis: usize, range: Range<usize>) -> (usize, Range<usize>) {
    let stride: usize = dims[axis + 1..].iter().product();
    (dims[axis] * stride, range.start * stride..range.end * stride)
}
