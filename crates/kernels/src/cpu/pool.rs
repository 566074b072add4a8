//! Pooling, a row of pixels at a time.

use std::iter::zip;
use std::ops::Range;

use super::{Array, parallel};
use crate::{Pooling, Window};

/// The squares of `side` pixels that are pooled in images of `size`.
#[derive(Clone, Copy)]
struct Squares {
    size: [usize; 2],
    side: usize,
    window: Window,
}

impl Squares {
    fn of(x: &Array, side: usize, window: Window) -> Self {
        let &[_, height, width, _] = x.dims() else { panic!("images have four axes") };
        assert!(window.padding.iter().all(|&padding| padding < side), "a window sees only padding");
        Self { size: [height, width], side, window }
    }

    /// How many there are down and across.
    fn counts(self) -> [usize; 2] {
        self.window.output_size(self.size, [self.side; 2])
    }

    /// The pixels along `axis` under the square at `position`.
    #[inline(always)]
    fn span(self, axis: usize, position: usize) -> Range<usize> {
        let (start, padding) = (position * self.window.stride, self.window.padding[axis]);
        start.saturating_sub(padding)..(start + self.side - padding).min(self.size[axis])
    }
}

/// Pools squares of `side` pixels.
pub(crate) fn pool(x: &Array, pooling: Pooling, side: usize, window: Window) -> Array {
    let squares = Squares::of(x, side, window);
    let ([height, width], [rows, columns]) = (squares.size, squares.counts());
    let (values, channels) = (&**x, x.channels());
    let mut pooled = Array::zeros(&[x.dims()[0], rows, columns, channels]);
    parallel::for_each(
        pooled.make_mut().chunks_exact_mut(columns * channels).enumerate(),
        #[inline(always)]
        |(task, row)| {
            let (top, ys) = (task / rows * height, squares.span(0, task % rows));
            for (column, pixel) in row.chunks_exact_mut(channels).enumerate() {
                let xs = squares.span(1, column);
                let share = 1.0 / (ys.len() * xs.len()) as f32;
                if pooling == Pooling::Max {
                    pixel.fill(f32::NEG_INFINITY);
                }
                for y in ys.clone() {
                    for x in xs.clone() {
                        let source = &values[((top + y) * width + x) * channels..][..channels];
                        let pairs = zip(&mut *pixel, source);
                        match pooling {
                            Pooling::Max => pairs.for_each(|(most, &value)| {
                                *most = if value > *most || value.is_nan() { value } else { *most };
                            }),
                            Pooling::Mean => pairs.for_each(|(mean, value)| *mean += value * share),
                        }
                    }
                }
            }
        },
    );
    pooled
}

/// Carries `gradient` back from the `largest` values of `x`, each to the first pixel that has it.
pub(crate) fn max_pullback(
    gradient: &Array,
    [x, largest]: [&Array; 2],
    side: usize,
    window: Window,
) -> Array {
    let squares = Squares::of(x, side, window);
    let ([height, width], [rows, columns]) = (squares.size, squares.counts());
    let channels = x.channels();
    let (image_len, pooled_len) = (height * width * channels, rows * columns * channels);
    let mut result = Array::zeros(x.dims());
    let images = zip(result.make_mut().chunks_mut(image_len), x.chunks(image_len));
    parallel::for_each(
        zip(images, zip(gradient.chunks(pooled_len), largest.chunks(pooled_len))),
        #[inline(always)]
        |((sums, values), (gradient, largest))| {
            let mut unclaimed = vec![0.0; channels];
            let pixels = zip(gradient.chunks(channels), largest.chunks(channels));
            for (pixel, (gradient, largest)) in pixels.enumerate() {
                unclaimed.copy_from_slice(gradient);
                for y in squares.span(0, pixel / columns) {
                    for x in squares.span(1, pixel % columns) {
                        let at = (y * width + x) * channels;
                        claim(&mut sums[at..], &mut unclaimed, &values[at..], largest);
                    }
                }
            }
        },
    );
    result
}

/// Moves the `unclaimed` gradient to `sums`, in each channel whose value is the largest.
#[inline(always)]
fn claim(sums: &mut [f32], unclaimed: &mut [f32], values: &[f32], largest: &[f32]) {
    for ((sum, rest), (value, largest)) in zip(zip(sums, unclaimed), zip(values, largest)) {
        let share = if value == largest { *rest } else { 0.0 };
        *sum += share;
        *rest -= share;
    }
}
