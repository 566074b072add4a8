//! GELU and attention, on an exponential that vectorises.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, LOG2_E, SQRT_2};
use std::iter::zip;

use super::Array;
use super::gemm::{Left, Output, Right, gemm, offsets};
use super::rows::update_rows;

/// `x Φ(x)`, in place.
pub(crate) fn gelu(mut x: Array) -> Array {
    update_rows(
        &mut x,
        #[inline(always)]
        |row| {
            for x in row {
                let tail = 0.5 * erfc(x.abs() * FRAC_1_SQRT_2);
                *x *= if *x < 0.0 { tail } else { 1.0 - tail };
            }
        },
    );
    x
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

/// Attention for each image and head in turn, so that its scores stay in the cache.
pub(crate) fn self_attention(x: &Array, heads: usize) -> Array {
    let &[batch, tokens, channels] = x.dims() else { panic!("tokens have three axes") };
    assert_eq!(channels % (3 * heads), 0, "a query, a key and a value for each head");
    let (width, depth) = (channels / 3, channels / 3 / heads);
    let [inputs, outputs, score_rows, score_columns] =
        [channels, width, tokens, 1].map(|stride| offsets(tokens, stride));
    let within_head = offsets(depth, 1);

    let mut mixed = Array::zeros(&[batch, tokens, width]);
    let images =
        zip(x.chunks_exact(tokens * channels), mixed.make_mut().chunks_mut(tokens * width));
    for (image, mixed) in images {
        for head in (0..width).step_by(depth) {
            let [query, key, value] = [0, 1, 2].map(|part| &image[part * width + head..]);
            let mut scores = Array::zeros(&[tokens, tokens]);
            gemm(
                Left { values: query, rows: &inputs, depth: &within_head },
                Right { values: key, depth: &within_head, width: tokens, stride: channels },
                Output::Add(scores.make_mut()),
                &score_rows,
            );
            softmax(&mut scores, (depth as f32).sqrt().recip());
            gemm(
                Left { values: &scores, rows: &score_rows, depth: &score_columns },
                Right { values: value, depth: &inputs, width: depth, stride: 1 },
                Output::Add(&mut mixed[head..]),
                &outputs,
            );
        }
    }
    mixed
}

/// The softmax of each row of `scale * scores`, in place.
fn softmax(scores: &mut Array, scale: f32) {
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
