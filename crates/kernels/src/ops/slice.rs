//! Cutting and joining tensors along an axis. Burn's own copy such parts a value at a time.

use std::iter::zip;
use std::mem;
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

/// Cuts `x` along `axis` into parts of these `lens`, which add up to its own.
pub fn split<const D: usize>(x: Tensor<D>, axis: usize, lens: &[usize]) -> Vec<Tensor<D>> {
    let (dims, ranges) = (x.dims(), ranges(lens.iter().copied()));
    assert_eq!(lens.iter().sum::<usize>(), dims[axis], "the parts make up the whole");
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        let shape =
            |&len: &usize| std::array::from_fn(|at| if at == axis { len } else { dims[at] });
        return crate::gpu::extract(
            x,
            regions(&dims, axis, ranges),
            &Vec::from_iter(lens.iter().map(shape)),
        );
    }
    ranges.into_iter().map(|range| narrow(x.clone(), axis, range.start, range.len())).collect()
}

/// [`Tensor::cat`], whose gradients are dense. There must be at least one part.
pub fn concatenate<const D: usize>(
    parts: impl IntoIterator<Item = Tensor<D>>,
    axis: usize,
) -> Tensor<D> {
    let mut parts = Vec::from_iter(parts);
    let mut dims = parts[0].dims();
    dims[axis] = parts.iter().map(|part| part.dims()[axis]).sum();
    match parts.len() {
        1 => parts.remove(0),
        #[cfg(feature = "gpu")]
        _ if crate::gpu::holds(&parts[0]) => {
            let regions = regions(&dims, axis, ranges(parts.iter().map(|part| part.dims()[axis])));
            crate::gpu::assemble(parts, regions, dims)
        }
        _ if !is_tuned(&parts[0]) => Tensor::cat(parts, axis),
        // A step of autodiff has a fixed number of inputs.
        count => {
            let second = parts.split_off(count / 2);
            join([parts, second].map(|half| concatenate(half, axis)), axis, dims)
        }
    }
}

fn join<const D: usize>(halves: [Tensor<D>; 2], axis: usize, dims: [usize; D]) -> Tensor<D> {
    let middle = halves[0].dims()[axis];
    let ranges = [0..middle, middle..dims[axis]];
    differentiable(halves.map(Into::into), |halves, _| {
        let (lines, mut values) =
            (dims[..axis].iter().product(), Vec::with_capacity(dims.iter().product()));
        for line in 0..lines {
            for (half, range) in zip(&halves, &ranges) {
                let (_, run) = runs(&dims, axis, range.clone());
                values.extend_from_slice(&half[line * run.len()..][..run.len()]);
            }
        }
        (Array::new(&dims, values), move |gradient: Array| {
            ranges.map(|range| Some(part(&gradient, axis, range)))
        })
    })
}

/// Ranges of these `lens`, end to end.
fn ranges(lens: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    lens.scan(0, |end, len| Some(mem::replace(end, *end + len)..*end)).collect()
}

#[cfg(feature = "gpu")]
fn regions(dims: &[usize], axis: usize, ranges: Vec<Range<usize>>) -> Vec<crate::gpu::Region> {
    let region = |range| {
        let (line, run) = runs(dims, axis, range);
        crate::gpu::Region::new(run.start, [dims[..axis].iter().product(), run.len()], line)
    };
    ranges.into_iter().map(region).collect()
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
