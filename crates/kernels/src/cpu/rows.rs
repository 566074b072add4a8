//! Parallel passes over an array seen as rows of channels.

use std::iter::zip;
use std::ops::Range;

use super::{Array, parallel};

/// Values in one task. It is fixed so that sums round the same on any number of threads.
pub(super) const TASK_SIZE: usize = 1 << 14;

fn task_size(channels: usize) -> usize {
    TASK_SIZE.next_multiple_of(channels.max(1))
}

/// Calls `update` on each row of `array`.
pub(super) fn update_rows(array: &mut Array, update: impl Fn(&mut [f32]) + Sync) {
    update_runs(array, array.channels(), update);
}

/// As [`update_rows`], in runs of `len` values, of which the last may be short.
pub(super) fn update_runs(array: &mut Array, len: usize, update: impl Fn(&mut [f32]) + Sync) {
    parallel::for_each(
        array.make_mut().chunks_mut(task_size(len)),
        #[inline(always)]
        |values| {
            for run in values.chunks_mut(len) {
                update(run);
            }
        },
    );
}

/// An array shaped like `like`, whose rows `row` computes from their place among the values.
pub(super) fn map_rows<I>(like: &Array, row: impl Fn(Range<usize>) -> I + Sync) -> Array
where
    I: ExactSizeIterator<Item = f32>,
{
    map_runs(like, like.channels(), row)
}

/// As [`map_rows`], in runs of `len` values, of which the last may be short.
pub(super) fn map_runs<I>(like: &Array, len: usize, run: impl Fn(Range<usize>) -> I + Sync) -> Array
where
    I: ExactSizeIterator<Item = f32>,
{
    let size = task_size(len);
    let fill = |output: &mut [std::mem::MaybeUninit<f32>]| {
        parallel::for_each(
            output.chunks_mut(size).enumerate(),
            #[inline(always)]
            |(task, output)| {
                for (index, output) in output.chunks_mut(len).enumerate() {
                    let start = task * size + index * len;
                    let values = run(start..start + output.len());
                    assert_eq!(values.len(), output.len());
                    for (slot, value) in output.iter_mut().zip(values) {
                        slot.write(value);
                    }
                }
            },
        );
    };
    // SAFETY: the runs tile the output, and each is zipped with as many values as it has slots.
    unsafe { Array::build(like.dims(), fill) }
}

/// `combine` of each pair of values, in the place of `a` unless another tensor shares that.
pub(super) fn combine(
    mut a: Array,
    b: &Array,
    combine: impl Fn(f32, f32) -> f32 + Copy + Sync,
) -> Array {
    assert_eq!(a.dims(), b.dims(), "the arrays differ in shape");
    if !a.is_unique() {
        let (a, values) = (&*a, &**b);
        return map_runs(
            b,
            TASK_SIZE,
            #[inline(always)]
            |run| zip(&a[run.clone()], &values[run]).map(move |(&a, &b)| combine(a, b)),
        );
    }
    parallel::for_each(
        zip(a.make_mut().chunks_mut(TASK_SIZE), b.chunks(TASK_SIZE)),
        #[inline(always)]
        |(a, b)| {
            // A `for_each` would not be inlined around a long `combine`, and so not vectorised.
            for (a, &b) in zip(a, b) {
                *a = combine(*a, b);
            }
        },
    );
    a
}

/// Sums, channel by channel, the terms that `row` computes for each row of `like`.
pub(super) fn sum_rows<I>(like: &Array, row: impl Fn(Range<usize>) -> I + Sync) -> Vec<f32>
where
    I: Iterator<Item = f32>,
{
    let (len, channels) = (like.len(), like.channels());
    let size = task_size(channels);
    let mut partial_sums = vec![0.0; len.div_ceil(size) * channels];
    parallel::for_each(
        partial_sums.chunks_exact_mut(channels).enumerate(),
        #[inline(always)]
        |(task, sums)| {
            for start in (task * size..len.min((task + 1) * size)).step_by(channels) {
                for (sum, term) in sums.iter_mut().zip(row(start..start + channels)) {
                    *sum += term;
                }
            }
        },
    );
    let mut totals = vec![0.0; channels];
    for sums in partial_sums.chunks_exact(channels) {
        totals.iter_mut().zip(sums).for_each(|(total, &sum)| *total += f64::from(sum));
    }
    totals.into_iter().map(|total| total as f32).collect()
}

/// The sum of a `term` for each pair of values, in independent lanes so that it vectorises.
#[inline(always)]
pub(super) fn sum(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in zip(a, b) {
        zip(&mut lanes, zip(a, b)).for_each(|(lane, (&a, &b))| *lane += term(a, b));
    }
    lanes.into_iter().chain(zip(a_rest, b_rest).map(|(&a, &b)| term(a, b))).sum()
}

/// The sum of each channel.
pub(crate) fn column_sums(array: &Array) -> Array {
    let values = &**array;
    Array::new(&[array.channels()], sum_rows(array, |row| values[row].iter().copied()))
}
