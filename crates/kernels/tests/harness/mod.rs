//! Random operands, and comparing what two forms of an operation make of them.

use burn::tensor::{Device, Tensor, TensorData};
use proptest::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rwgan_kernels::{Epilogue, Moments, Placement, Running, Window};

/// What [`evaluate`] returns.
pub const PARTS: [&str; 3] = ["output", "first gradient", "second gradient"];

pub fn random<const D: usize>(dims: [usize; D], seed: u64) -> Tensor<D> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let values = (0..dims.iter().product()).map(|_| rng.random_range(-1.0..1.0f32)).collect();
    Tensor::from_data(TensorData::new(values, dims), &Device::flex())
}

pub fn values<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.try_into_vec_as().unwrap()
}

#[track_caller]
pub fn assert_close(actual: &[f32], expected: &[f32], what: &str) {
    assert_within(2e-5, actual, expected, what);
}

/// The `tolerance` is a share of the largest value, or of 1.
#[track_caller]
pub fn assert_within(tolerance: f32, actual: &[f32], expected: &[f32], what: &str) {
    assert_eq!(actual.len(), expected.len(), "{what}");
    let scale = expected.iter().fold(1.0f32, |scale, value| scale.max(value.abs()));
    for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        assert!(
            (actual - expected).abs() <= tolerance * scale,
            "{what}[{index}]: {actual} != {expected}"
        );
    }
}

/// The output of `op`, and the gradients of a random projection of it.
pub fn evaluate<const A: usize, const B: usize, const C: usize>(
    (a, b): ([usize; A], [usize; B]),
    device: &Device,
    op: impl Fn(Tensor<A>, Tensor<B>) -> Tensor<C>,
) -> [Vec<f32>; 3] {
    let a = random(a, 1).to_device(device).autodiff().require_grad();
    let b = random(b, 2).to_device(device).autodiff().require_grad();
    let output = op(a.clone(), b.clone());
    let gradients = (output.clone() * random(output.dims(), 3).to_device(device)).sum().backward();
    let of_b = b.grad(&gradients).unwrap_or_else(|| b.zeros_like());
    [values(output), values(a.grad(&gradients).unwrap()), values(of_b)]
}

/// Input and weight dimensions, and a window that fits them.
pub fn convolutions() -> impl Strategy<Value = ([usize; 4], [usize; 4], Window)> {
    let axis = || {
        (1..6usize, 0..9usize, 0..4usize)
            .prop_map(|(kernel, room, padding)| (kernel, kernel + room, padding % kernel))
    };
    (1..4usize, axis(), axis(), 1..20usize, 1..60usize, 1..4usize).prop_map(
        |(batch, y, x, inputs, outputs, stride)| {
            let window = Window { stride, padding: [y.2, x.2] };
            ([batch, y.1, x.1, inputs], [y.0, x.0, inputs, outputs], window)
        },
    )
}

/// Three windows that leave an image on every side, of which one has a hole.
pub fn placements() -> [Placement; 3] {
    let mut holed = Placement::new([1, -1], true);
    holed.hole = [1..3, 2..9];
    [Placement::new([-2, 4], false), Placement::new([4, 2], true), holed]
}

/// Those as [`rwgan_kernels::place`] takes them.
pub fn placement_table(device: &Device) -> Tensor<2> {
    Tensor::from_floats(placements().map(|it| it.numbers()), device)
}

/// With running moments that take on those of the batch.
pub fn batch_norm<const D: usize>(
    x: Tensor<D>,
    scale: Tensor<1>,
    epsilon: f32,
    epilogue: Epilogue<D>,
) -> (Tensor<D>, Moments) {
    let [mean, variance] = [(); 2].map(|()| scale.clone().inner().zeros_like());
    let running = Running { moments: Moments { mean, variance }, momentum: 1.0, count: 1e30 };
    rwgan_kernels::batch_norm(x, scale, epsilon, epilogue, running)
}
