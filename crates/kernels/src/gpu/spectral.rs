//! Spectral normalisation. Its weights are small, so each launch is a single cube.

use burn::tensor::Tensor;
use cubecl::prelude::*;

use super::launch::from_dense;
use crate::bridge::differentiable_on;
use crate::ops::spectral::SHORTEST;

const UNITS: usize = 256;

fn one_cube() -> (CubeCount, CubeDim) {
    (CubeCount::Static(1, 1, 1), CubeDim::new_1d(UNITS as u32))
}

pub fn power_step(matrix: Tensor<2>, v: Tensor<2>) -> [Tensor<2>; 2] {
    let [rows, columns] = matrix.dims();
    let product = |x: &Tensor<2>, [len, terms]: [usize; 2], [across, along]: [usize; 2]| {
        from_dense([&matrix, x], [1, len], move |client, [matrix, x], out| {
            let (cubes, size) = one_cube();
            unit_product::launch(client, cubes, size, matrix, x, out, len, terms, across, along);
        })
    };
    let u = product(&v, [columns, rows], [1, columns]);
    [product(&u, [rows, columns], [columns, 1]), u]
}

pub fn spectral_norm(matrix: Tensor<2>, [v, u]: [Tensor<2>; 2]) -> Tensor<2> {
    let (dims @ [rows, columns], [v, u]) = (matrix.dims(), [v, u].map(Tensor::without_autodiff));
    differentiable_on([matrix.into()], |[matrix]: [Tensor<2>; 1], _| {
        let normalized = from_dense([&matrix, &v, &u], dims, move |client, [matrix, v, u], out| {
            let (cubes, size) = one_cube();
            divide::launch(client, cubes, size, matrix, v, u, out, rows, columns);
        });
        (normalized, move |gradient: Tensor<2>| {
            let inputs = [&matrix, &v, &u, &gradient];
            [Some(from_dense(inputs, dims, move |client, [matrix, v, u, gradient], out| {
                let (cubes, size) = one_cube();
                pull_back::launch(client, cubes, size, matrix, v, u, gradient, out, rows, columns);
            }))]
        })
    })
}

/// The sum of every unit's `term`.
#[cube]
fn cube_sum(term: f32) -> f32 {
    let mut terms = Shared::<[f32]>::new_slice(UNITS);
    terms[UNIT_POS as usize] = term;
    sync_cube();
    let mut sum = 0.0f32;
    for unit in 0..UNITS {
        sum += terms[unit];
    }
    sync_cube();
    sum
}

/// A matrix of the given strides times `x`, scaled to a length of 1.
#[cube(launch)]
fn unit_product(
    matrix: &[f32],
    x: &[f32],
    out: &mut [f32],
    len: usize,
    terms: usize,
    across: usize,
    along: usize,
) {
    let mut squares = 0.0f32;
    for line in range_stepped(UNIT_POS as usize, len, UNITS) {
        let mut sum = 0.0f32;
        for term in 0..terms {
            sum += matrix[line * across + term * along] * x[term];
        }
        out[line] = sum;
        squares += sum * sum;
    }
    let length = f32::max(f32::sqrt(cube_sum(squares)), SHORTEST);
    for line in range_stepped(UNIT_POS as usize, len, UNITS) {
        out[line] /= length;
    }
}

/// `vᵀ W u`.
#[cube]
fn singular_value(matrix: &[f32], v: &[f32], u: &[f32], rows: usize, columns: usize) -> f32 {
    let mut sum = 0.0f32;
    for at in range_stepped(UNIT_POS as usize, rows * columns, UNITS) {
        sum += v[at / columns] * matrix[at] * u[at % columns];
    }
    cube_sum(sum)
}

#[cube(launch)]
fn divide(matrix: &[f32], v: &[f32], u: &[f32], out: &mut [f32], rows: usize, columns: usize) {
    let value = singular_value(matrix, v, u, rows, columns);
    for at in range_stepped(UNIT_POS as usize, rows * columns, UNITS) {
        out[at] = matrix[at] / value;
    }
}

#[cube(launch)]
fn pull_back(
    matrix: &[f32],
    v: &[f32],
    u: &[f32],
    gradient: &[f32],
    out: &mut [f32],
    rows: usize,
    columns: usize,
) {
    let value = singular_value(matrix, v, u, rows, columns);
    let mut sum = 0.0f32;
    for at in range_stepped(UNIT_POS as usize, rows * columns, UNITS) {
        sum += gradient[at] * matrix[at];
    }
    let along = cube_sum(sum) / value;
    for at in range_stepped(UNIT_POS as usize, rows * columns, UNITS) {
        out[at] = (gradient[at] - along * v[at / columns] * u[at % columns]) / value;
    }
}
