//! Normalisation of each pixel over its channels.

use std::iter::zip;
use std::ops::Range;

use super::Array;
use super::rows::{map_rows, sum_rows};

/// Partial sums in a dot product, so that it vectorises and rounds alike everywhere.
const LANES: usize = 16;

/// `x * scale`, over the root mean square of each pixel.
pub(crate) fn apply(x: &Array, scale: &[f32], epsilon: f32) -> Array {
    assert_eq!(scale.len(), x.channels(), "one scale a channel");
    let values = &**x;
    map_rows(
        x,
        #[inline(always)]
        |row| {
            let (pixel, gain) = with_gain(values, row, epsilon);
            zip(pixel, scale).map(move |(x, scale)| x * gain * scale)
        },
    )
}

/// The gradients of `x` and `scale`, given that of [`apply`].
pub(crate) fn pullback(gradient: &Array, x: &Array, scale: &[f32], epsilon: f32) -> [Array; 2] {
    let (gradients, values) = (&**gradient, &**x);
    let for_scale = sum_rows(
        x,
        #[inline(always)]
        |row| {
            let (pixel, gain) = with_gain(values, row.clone(), epsilon);
            zip(pixel, &gradients[row]).map(move |(x, gradient)| x * gain * gradient)
        },
    );
    let for_x = map_rows(
        x,
        #[inline(always)]
        |row| {
            let ((pixel, gain), gradient) =
                (with_gain(values, row.clone(), epsilon), &gradients[row]);
            // The root mean square absorbs the gradient's part along the pixel.
            let slope = mean_product([gradient, scale, pixel]) * gain * gain;
            zip(zip(gradient, scale), pixel)
                .map(move |((g, scale), x)| (g * scale - slope * x) * gain)
        },
    );
    [for_x, Array::new(&[scale.len()], for_scale)]
}

/// A pixel, and one over its root mean square.
#[inline(always)]
fn with_gain(values: &[f32], row: Range<usize>, epsilon: f32) -> (&[f32], f32) {
    let pixel = &values[row];
    (pixel, (mean_product([pixel, pixel]) + epsilon).sqrt().recip())
}

/// The mean of the product of equally long `factors`.
#[inline(always)]
fn mean_product<const N: usize>(factors: [&[f32]; N]) -> f32 {
    let len = factors[0].len();
    let mut sums = [0.0; LANES];
    for start in (0..len / LANES).map(|run| run * LANES) {
        let mut products = [1.0; LANES];
        for factor in factors {
            zip(&mut products, &factor[start..][..LANES]).for_each(|(product, x)| *product *= x);
        }
        zip(&mut sums, products).for_each(|(sum, product)| *sum += product);
    }
    for half in [8, 4, 2, 1] {
        (0..half).for_each(|lane| sums[lane] += sums[lane + half]);
    }
    let rest = (len - len % LANES..len).map(|at| factors.iter().map(|it| it[at]).product::<f32>());
    (sums[0] + rest.sum::<f32>()) / len as f32
}
