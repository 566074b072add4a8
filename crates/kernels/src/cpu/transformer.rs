//! GELU, softmax and layer normalisation, on an exponential that vectorises.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, LOG2_E, SQRT_2};
use std::iter::zip;

use super::Array;
use super::rows::{combine, map_rows, sum, update_rows};

/// That of the standard normal distribution.
const PEAK_DENSITY: f32 = FRAC_2_SQRT_PI * FRAC_1_SQRT_2 / 2.0;

/// `x Φ(x)`, in place.
pub(crate) fn gelu(mut x: Array) -> Array {
    update_rows(
        &mut x,
        #[inline(always)]
        |row| {
            for x in row {
                *x *= normal_distribution(*x);
            }
        },
    );
    x
}

/// `gradient` times the slope of [`gelu`] at `x`.
pub(crate) fn gelu_pullback(gradient: Array, x: &Array) -> Array {
    combine(
        gradient,
        x,
        #[inline(always)]
        |gradient, x| gradient * (normal_distribution(x) + x * PEAK_DENSITY * decay(x * x / 2.0)),
    )
}

/// Its approximation by tanh, in place. That is `x` times a logistic function.
pub(crate) fn gelu_tanh(mut x: Array) -> Array {
    update_rows(
        &mut x,
        #[inline(always)]
        |row| {
            for x in row {
                let odds = decay(SQRT_2 * FRAC_2_SQRT_PI * x.abs() * (1.0 + 0.044_715 * *x * *x));
                *x *= if *x < 0.0 { odds } else { 1.0 } / (1.0 + odds);
            }
        },
    );
    x
}

/// Each row of `x` standardised, times `gain`, plus `shift`.
pub(crate) fn layer_norm(x: &Array, gain: &[f32], shift: &[f32], epsilon: f32) -> Array {
    assert_eq!([gain.len(), shift.len()], [x.channels(); 2], "one gain and one shift a channel");
    let values = &**x;
    map_rows(
        x,
        #[inline(always)]
        |row| {
            let (mean, scale) = standardisation(&values[row.clone()], epsilon);
            zip(&values[row], zip(gain, shift))
                .map(move |(x, (gain, shift))| (x - mean) * scale * gain + shift)
        },
    )
}

/// The gradient of `x`, given that of [`layer_norm`].
pub(crate) fn layer_norm_pullback(
    mut gradient: Array,
    x: &Array,
    gain: &[f32],
    epsilon: f32,
) -> Array {
    update_rows(
        &mut gradient,
        #[inline(always)]
        |row| zip(row, gain).for_each(|(gradient, gain)| *gradient *= gain),
    );
    let (gradients, values, len) = (&*gradient, &**x, gain.len() as f32);
    map_rows(
        x,
        #[inline(always)]
        |row| {
            let (gradient, x) = (&gradients[row.clone()], &values[row]);
            let (mean, scale) = standardisation(x, epsilon);
            // Standardising absorbs the gradient's mean, and its part along the row.
            let level = sum(gradient, x, |gradient, _| gradient) / len;
            let slope = sum(gradient, x, |gradient, x| gradient * (x - mean)) / len * scale * scale;
            zip(gradient, x)
                .map(move |(gradient, x)| (gradient - level - slope * (x - mean)) * scale)
        },
    )
}

/// The mean of `row`, and one over its deviation.
#[inline(always)]
fn standardisation(row: &[f32], epsilon: f32) -> (f32, f32) {
    let len = row.len() as f32;
    let mean = sum(row, row, |x, _| x) / len;
    let variance = sum(row, row, |x, _| (x - mean) * (x - mean)) / len;
    (mean, (variance + epsilon).sqrt().recip())
}

/// The softmax of each row of `scale * scores`, in place.
pub(super) fn softmax(scores: &mut Array, scale: f32) {
    update_rows(
        scores,
        #[inline(always)]
        |row| {
            let most = reduce(row, f32::NEG_INFINITY, |a, b| if a > b { a } else { b });
            row.iter_mut().for_each(|x| *x = decay((most - *x) * scale));
            let share = reduce(row, 0.0, |a, b| a + b).recip();
            row.iter_mut().for_each(|x| *x *= share);
        },
    );
}

/// The gradient of the scores, given that of their [`softmax`] and its value, the `shares`.
pub(super) fn softmax_pullback(gradient: &Array, shares: &Array, scale: f32) -> Array {
    let (gradients, values) = (&**gradient, &**shares);
    map_rows(
        shares,
        #[inline(always)]
        |row| {
            let (gradient, shares) = (&gradients[row.clone()], &values[row]);
            let level = sum(gradient, shares, |gradient, share| gradient * share);
            zip(gradient, shares).map(move |(gradient, share)| (gradient - level) * share * scale)
        },
    )
}

/// A fold in independent lanes, since the compiler may not reorder one over floats.
#[inline(always)]
fn reduce(values: &[f32], neutral: f32, join: impl Fn(f32, f32) -> f32) -> f32 {
    let (chunks, rest) = values.as_chunks::<16>();
    let mut lanes = [neutral; 16];
    for chunk in chunks {
        zip(&mut lanes, chunk).for_each(|(lane, &value)| *lane = join(*lane, value));
    }
    lanes.iter().chain(rest).fold(neutral, |total, &value| join(total, value))
}

/// `Φ(x)`.
#[inline(always)]
fn normal_distribution(x: f32) -> f32 {
    let tail = 0.5 * erfc(x.abs() * FRAC_1_SQRT_2);
    if x < 0.0 { tail } else { 1.0 - tail }
}

/// `1 - erf(x)` for `x >= 0`, within 1.5e-7: formula 7.1.26 of Abramowitz and Stegun.
#[inline(always)]
fn erfc(x: f32) -> f32 {
    let t = 1.0 / (1.0 + 0.327_591_1 * x);
    let mut series = 0.0;
    for term in [1.061_405_4, -1.453_152_1, 1.421_413_8, -0.284_496_72, 0.254_829_6] {
        series = (series + term) * t;
    }
    series * decay(x * x)
}

/// `exp(-x)` for `x >= 0`. It levels off at `exp(-60)`, so that no product of it is denormal.
#[inline(always)]
fn decay(x: f32) -> f32 {
    // Adding this rounds to an integer and leaves that integer in the low bits.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;

    let exponent = -LOG2_E * x.clamp(0.0, 60.0);
    let rounded = exponent + ROUNDER;
    let power = f32::from_bits(rounded.to_bits().wrapping_add(127) << 23);
    let r = (exponent - (rounded - ROUNDER)) * std::f32::consts::LN_2;
    let mut series = 0.0;
    for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
        series = series * r + 1.0 / factorial;
    }
    power * series
}
