//! Normalising rows, in one launch each way. A unit takes a whole row.

use burn::tensor::Tensor;
use cubecl::prelude::*;

use super::launch::{from_dense, units};
use crate::bridge::differentiable_on;

/// For a constant `gain` and `shift`.
pub fn layer_norm(x: Tensor<2>, gain: Tensor<1>, shift: Tensor<1>, epsilon: f32) -> Tensor<2> {
    normalize(x, Some([gain, shift].map(|it| it.without_autodiff().unsqueeze())), epsilon)
}

/// `x / sqrt(mean(x²) + epsilon)`.
pub fn unit_rows<const D: usize>(x: Tensor<D>, epsilon: f32) -> Tensor<D> {
    normalize(x, None, epsilon)
}

/// With a gain and a shift, the rows are centred too.
fn normalize<const D: usize>(
    x: Tensor<D>,
    layer: Option<[Tensor<D>; 2]>,
    epsilon: f32,
) -> Tensor<D> {
    let (dims, is_layer) = (x.dims(), layer.is_some());
    let (count, len) = (dims[..D - 1].iter().product(), dims[D - 1]);
    let rows = move || RowsLaunch::new(count, len, epsilon);
    differentiable_on([x.into()], |[x]: [Tensor<D>; 1], _| {
        let [gain, shift] = layer.unwrap_or_else(|| [x.clone(), x.clone()]);
        let y = from_dense([&x, &gain, &shift], dims, move |client, [x, gain, shift], out| {
            let (cubes, size) = units(client, count);
            standardize::launch(client, cubes, size, x, gain, shift, out, rows(), is_layer);
        });
        (y, move |gradient: Tensor<D>| {
            [Some(from_dense(
                [&x, &gain, &gradient],
                dims,
                move |client, [x, gain, gradient], out| {
                    let (cubes, size) = units(client, count);
                    pull_back::launch(
                        client,
                        cubes,
                        size,
                        x,
                        gain,
                        gradient,
                        out,
                        rows(),
                        is_layer,
                    );
                },
            ))]
        })
    })
}

#[derive(CubeLaunch, CubeType)]
struct Rows {
    count: usize,
    len: usize,
    epsilon: f32,
}

/// What is taken from the row at `start`, and the factor of the rest.
#[cube]
fn moments(x: &[f32], start: usize, rows: &Rows, #[comptime] is_layer: bool) -> (f32, f32) {
    let mut mean = 0.0f32;
    if is_layer {
        for at in 0..rows.len {
            mean += x[start + at];
        }
        mean /= rows.len as f32;
    }
    let mut squares = 0.0f32;
    for at in 0..rows.len {
        squares += (x[start + at] - mean) * (x[start + at] - mean);
    }
    (mean, 1.0f32 / f32::sqrt(squares / rows.len as f32 + rows.epsilon))
}

#[cube(launch)]
fn standardize(
    x: &[f32],
    gain: &[f32],
    shift: &[f32],
    out: &mut [f32],
    rows: Rows,
    #[comptime] is_layer: bool,
) {
    if ABSOLUTE_POS < rows.count {
        let start = ABSOLUTE_POS * rows.len;
        let (mean, scale) = moments(x, start, &rows, is_layer);
        for at in 0..rows.len {
            let mut value = (x[start + at] - mean) * scale;
            if is_layer {
                value = value * gain[at] + shift[at];
            }
            out[start + at] = value;
        }
    }
}

/// Normalising absorbs the gradient's part along the row, and centring its mean.
#[cube(launch)]
fn pull_back(
    x: &[f32],
    gain: &[f32],
    gradient: &[f32],
    out: &mut [f32],
    rows: Rows,
    #[comptime] is_layer: bool,
) {
    if ABSOLUTE_POS < rows.count {
        let start = ABSOLUTE_POS * rows.len;
        let (mean, scale) = moments(x, start, &rows, is_layer);
        let mut level = 0.0f32;
        let mut slope = 0.0f32;
        for at in 0..rows.len {
            let mut value = gradient[start + at];
            if is_layer {
                value *= gain[at];
                level += value;
            }
            slope += value * (x[start + at] - mean) * scale * scale;
            out[start + at] = value;
        }
        for at in 0..rows.len {
            let absorbed = (level + slope * (x[start + at] - mean)) / rows.len as f32;
            out[start + at] = (out[start + at] - absorbed) * scale;
        }
    }
}
