//! Attention, which never stores its scores. Burn's operations take nine launches for it.

use burn::tensor::Tensor;
use cubecl::prelude::*;

use super::launch::{from_dense, units};
use crate::bridge::differentiable_on;

pub fn self_attention(x: Tensor<3>, heads: usize) -> Tensor<3> {
    let [batch, tokens, channels] = x.dims();
    let (depth, queries) = (channels / 3 / heads, batch * tokens * heads);
    let sizes = move || SizesLaunch::new(queries, tokens, heads, (depth as f32).sqrt().recip());
    differentiable_on([x.into()], |[x]: [Tensor<3>; 1], _| {
        let mixed = from_dense([&x], [batch, tokens, channels / 3], move |client, [x], out| {
            let (cubes, size) = units(client, queries);
            attend::launch(client, cubes, size, x, out, sizes(), depth);
        });
        (mixed.clone(), move |gradient: Tensor<3>| {
            let inputs = [&x, &mixed, &gradient];
            let rows =
                from_dense(inputs, [queries, 1, 2], move |client, [x, mixed, gradient], out| {
                    let (cubes, size) = units(client, queries);
                    summarize::launch(client, cubes, size, x, mixed, gradient, out, sizes(), depth);
                });
            let inputs = [&x, &rows, &gradient];
            [Some(from_dense(inputs, x.dims(), move |client, [x, rows, gradient], out| {
                let (cubes, size) = units(client, 3 * queries);
                pull_back::launch(client, cubes, size, x, rows, gradient, out, sizes(), depth);
            }))]
        })
    })
}

/// A slot is one head of one token. Slots count through images, tokens and heads, the last fastest.
#[derive(CubeLaunch, CubeType)]
struct Sizes {
    slots: usize,
    tokens: usize,
    heads: usize,
    scale: f32,
}

/// The slot of `token`, in the image and head of `slot`.
#[cube]
fn beside(sizes: &Sizes, slot: usize, token: usize) -> usize {
    let image = slot / (sizes.tokens * sizes.heads);
    (image * sizes.tokens + token) * sizes.heads + slot % sizes.heads
}

/// Where the query, key or value of `slot` starts in the input, for `part` 0, 1 or 2.
#[cube]
fn start(sizes: &Sizes, slot: usize, part: usize, #[comptime] depth: usize) -> usize {
    ((slot / sizes.heads * 3 + part) * sizes.heads + slot % sizes.heads) * depth
}

#[cube]
fn dot(a: &[f32], at: usize, b: &[f32], bt: usize, #[comptime] depth: usize) -> f32 {
    let mut sum = 0.0f32;
    for index in 0..depth {
        sum += a[at + index] * b[bt + index];
    }
    sum
}

#[cube]
fn score(x: &[f32], sizes: &Sizes, from: usize, to: usize, #[comptime] depth: usize) -> f32 {
    sizes.scale * dot(x, start(sizes, from, 0, depth), x, start(sizes, to, 1, depth), depth)
}

/// A unit for each query. Its sums are scaled down whenever it meets a higher score.
#[cube(launch)]
fn attend(x: &[f32], out: &mut [f32], sizes: Sizes, #[comptime] depth: usize) {
    let slot = ABSOLUTE_POS;
    if slot < sizes.slots {
        let mut query = Array::<f32>::new(depth);
        let mut sums = Array::<f32>::new(depth);
        let own = start(&sizes, slot, 0, depth);
        #[unroll]
        for index in 0..depth {
            query[index] = x[own + index] * sizes.scale;
            sums[index] = 0.0;
        }
        let mut most = f32::new(-1e30f32);
        let mut total = 0.0f32;
        for token in 0..sizes.tokens {
            let key = start(&sizes, beside(&sizes, slot, token), 1, depth);
            let mut score = 0.0f32;
            #[unroll]
            for index in 0..depth {
                score += query[index] * x[key + index];
            }
            let higher = f32::max(most, score);
            let kept = f32::exp(most - higher);
            let weight = f32::exp(score - higher);
            #[unroll]
            for index in 0..depth {
                sums[index] = sums[index] * kept + weight * x[key + sizes.heads * depth + index];
            }
            total = total * kept + weight;
            most = higher;
        }
        #[unroll]
        for index in 0..depth {
            out[slot * depth + index] = sums[index] / total;
        }
    }
}

/// For each query, the logarithm of its softmax's denominator, and its gradient along its result.
#[cube(launch)]
fn summarize(
    x: &[f32],
    mixed: &[f32],
    gradient: &[f32],
    out: &mut [f32],
    sizes: Sizes,
    #[comptime] depth: usize,
) {
    let slot = ABSOLUTE_POS;
    if slot < sizes.slots {
        let mut most = f32::new(-1e30f32);
        let mut total = 0.0f32;
        for token in 0..sizes.tokens {
            let score = score(x, &sizes, slot, beside(&sizes, slot, token), depth);
            let higher = f32::max(most, score);
            total = total * f32::exp(most - higher) + f32::exp(score - higher);
            most = higher;
        }
        out[2 * slot] = most + f32::ln(total);
        out[2 * slot + 1] = dot(gradient, slot * depth, mixed, slot * depth, depth);
    }
}

/// A unit for each query, key and value, which sums over the tokens that it meets.
#[cube(launch)]
fn pull_back(
    x: &[f32],
    rows: &[f32],
    gradient: &[f32],
    out: &mut [f32],
    sizes: Sizes,
    #[comptime] depth: usize,
) {
    let part = ABSOLUTE_POS / sizes.slots;
    let slot = ABSOLUTE_POS % sizes.slots;
    if part < 3 {
        let mut sums = Array::<f32>::new(depth);
        for index in 0..depth {
            sums[index] = 0.0;
        }
        for token in 0..sizes.tokens {
            let other = beside(&sizes, slot, token);
            let from = select(part == 0, slot, other);
            let to = select(part == 0, other, slot);
            let share = f32::exp(score(x, &sizes, from, to, depth) - rows[2 * from]);
            if part == 2 {
                for index in 0..depth {
                    sums[index] += share * gradient[from * depth + index];
                }
            } else {
                let of_share = dot(gradient, from * depth, x, start(&sizes, to, 2, depth), depth);
                let of_score = share * (of_share - rows[2 * from + 1]) * sizes.scale;
                let partner = start(&sizes, other, 1 - part, depth);
                for index in 0..depth {
                    sums[index] += of_score * x[partner + index];
                }
            }
        }
        let own = start(&sizes, slot, part, depth);
        for index in 0..depth {
            out[own + index] = sums[index];
        }
    }
}
