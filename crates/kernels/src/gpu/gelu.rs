//! GELU, in one launch each way. Burn's gradient on a GPU is that of the approximation by tanh.

use std::f32::consts::FRAC_1_SQRT_2;

use burn::tensor::Tensor;
use cubecl::prelude::*;

use super::launch::{from_dense, units};
use crate::bridge::differentiable_on;
use crate::cpu::transformer::PEAK_DENSITY;

pub fn gelu<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    let dims = x.dims();
    let count: usize = dims.iter().product();
    differentiable_on([x.into()], |[x]: [Tensor<D>; 1], _| {
        let y = from_dense([&x], dims, move |client, [x], out| {
            let (cubes, size) = units(client, count);
            gate::launch(client, cubes, size, x, out, count);
        });
        (y, move |gradient: Tensor<D>| {
            [Some(from_dense([&x, &gradient], dims, move |client, [x, gradient], out| {
                let (cubes, size) = units(client, count);
                pull_back::launch(client, cubes, size, x, gradient, out, count);
            }))]
        })
    })
}

#[cube]
fn normal_distribution(x: f32) -> f32 {
    0.5f32 + 0.5f32 * Erf::erf(x * FRAC_1_SQRT_2)
}

#[cube(launch)]
fn gate(x: &[f32], out: &mut [f32], count: usize) {
    if ABSOLUTE_POS < count {
        out[ABSOLUTE_POS] = x[ABSOLUTE_POS] * normal_distribution(x[ABSOLUTE_POS]);
    }
}

#[cube(launch)]
fn pull_back(x: &[f32], gradient: &[f32], out: &mut [f32], count: usize) {
    if ABSOLUTE_POS < count {
        let x = x[ABSOLUTE_POS];
        let slope = normal_distribution(x) + x * PEAK_DENSITY * f32::exp(x * x * -0.5f32);
        out[ABSOLUTE_POS] = gradient[ABSOLUTE_POS] * slope;
    }
}
