//! Bias and activation in one pass.

use std::iter::zip;

use super::Array;
use super::rows::{combine, update_runs};
use crate::Activation;

const MIN_RUN: usize = 256;

/// `activation(x + bias)`, in place.
pub(crate) fn apply(mut x: Array, bias: &[f32], activation: Activation) -> Array {
    assert_eq!(bias.len(), x.channels(), "one bias a channel");
    // Several short rows at a time, so that the loop fills whole vectors.
    let bias = &bias.repeat(MIN_RUN.div_ceil(bias.len()));
    update_runs(
        &mut x,
        bias.len(),
        #[inline(always)]
        |run| {
            let values = zip(run, bias);
            match activation {
                Activation::Identity => values.for_each(|(x, bias)| *x += bias),
                Activation::Tanh => values.for_each(|(x, bias)| *x = tanh(*x + bias)),
                Activation::LeakyRelu(slope) => values.for_each(|(x, bias)| {
                    let sum = *x + bias;
                    *x = if sum > 0.0 { sum } else { sum * slope };
                }),
            }
        },
    );
    x
}

/// `gradient` times the activation's slope where its output is `y`.
pub(crate) fn pullback(gradient: Array, y: &Array, activation: Activation) -> Array {
    match activation {
        Activation::Identity => gradient,
        Activation::Tanh => combine(gradient, y, |g, y| g * (1.0 - y * y)),
        Activation::LeakyRelu(slope) => {
            combine(gradient, y, move |g, y| if y > 0.0 { g } else { g * slope })
        }
    }
}

/// `tanh(x) = e / (e + 2)` with `e = exp(2x) - 1`, free of branches and calls so that it vectorises.
#[inline(always)]
fn tanh(x: f32) -> f32 {
    // Adding this rounds to an integer and leaves that integer in the low bits.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    // ln 2 in two parts, the first short enough for its multiples to be exact.
    const LN_2: (f32, f32) = (355.0 / 512.0, (std::f64::consts::LN_2 - 355.0 / 512.0) as f32);

    // exp(2x) = 2^n exp(r) with |r| <= ln(2) / 2. Beyond 10, tanh rounds to 1.
    let doubled = 2.0 * x.clamp(-10.0, 10.0);
    let rounded = doubled * std::f32::consts::LOG2_E + ROUNDER;
    let n = rounded - ROUNDER;
    let r = doubled - n * LN_2.0 - n * LN_2.1;
    let power = f32::from_bits(rounded.to_bits().wrapping_add(127) << 23);

    let mut series = 1.0 / 5040.0;
    for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0] {
        series = series * r + 1.0 / factorial;
    }
    let e = power * (series * r) + (power - 1.0);
    e / (e + 2.0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn tanh_is_accurate_everywhere() {
        for step in -30_000..=30_000 {
            let x = (step as f32 / 10_000.0).powi(3);
            let exact = f64::from(x).tanh();
            let error = (f64::from(super::tanh(x)) - exact).abs();
            assert!(error <= 4e-7 * exact.abs(), "tanh({x}) is off by {error}");
        }
        assert!(super::tanh(f32::NAN).is_nan());
        assert_eq!(super::tanh(f32::NEG_INFINITY), -1.0);
    }
}
