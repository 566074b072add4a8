//! Separable resampling, one output row at a time.

use std::iter::zip;

use super::{Array, parallel};

/// For each output position, the input positions that it mixes and their weights.
pub(crate) type Taps = [Vec<(usize, f32)>];

/// Output rows in one task.
const ROWS: usize = 16;

/// Applies taps `down` the columns and `across` the rows of images of `height` by `width`.
pub(crate) fn apply(x: &Array, [down, across]: [&Taps; 2], [height, width]: [usize; 2]) -> Array {
    let (batch, channels, rows) = (x.dims()[0], x.channels(), down.len());
    assert_eq!(x.dims(), [batch, height, width, channels], "the images do not fit the filter");
    let (values, input_line, output_line) = (&**x, width * channels, across.len() * channels);
    let fill = |result: &mut [std::mem::MaybeUninit<f32>]| {
        parallel::for_each(
            result.chunks_mut(ROWS * output_line).enumerate(),
            #[inline(always)]
            |(task, lines)| {
                let (mut tall, mut wide) = (vec![0.0; input_line], vec![0.0; output_line]);
                for (row, line) in (task * ROWS..).zip(lines.chunks_mut(output_line)) {
                    mix(&mut tall, &values[row / rows * height * input_line..], &down[row % rows]);
                    for (pixel, taps) in zip(wide.chunks_mut(channels), across) {
                        mix(pixel, &tall, taps);
                    }
                    line.write_copy_of_slice(&wide);
                }
            },
        );
    };
    // SAFETY: the lines tile the array, and each is copied from `wide`.
    unsafe { Array::build(&[batch, rows, across.len(), channels], fill) }
}

/// Sets `target` to the weighted sum of the like-sized pieces of `source` that `taps` names.
#[inline(always)]
fn mix(target: &mut [f32], source: &[f32], taps: &[(usize, f32)]) {
    let len = target.len();
    let Some((&(first, weight), rest)) = taps.split_first() else { return target.fill(0.0) };
    zip(&mut *target, &source[first * len..][..len]).for_each(|(sum, x)| *sum = weight * x);
    for &(index, weight) in rest {
        zip(&mut *target, &source[index * len..][..len]).for_each(|(sum, x)| *sum += weight * x);
    }
}
