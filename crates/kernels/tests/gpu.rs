//! The kernels for GPUs against their plain twins, which run on the CPU.

#![cfg(feature = "wgpu")]

mod harness;

use burn::tensor::{Device, DeviceType, Tensor};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rwgan_kernels::gpu::Products;
use rwgan_kernels::{self as tuned, Activation, Filter, Window, plain};

use self::harness::{PARTS, assert_close, convolutions, evaluate, placements, random, values};

fn gpu() -> Device {
    Device::enumerate(DeviceType::Wgpu).into_vec().remove(0)
}

#[track_caller]
fn assert_twins<const A: usize, const B: usize, const C: usize>(
    dims: ([usize; A], [usize; B]),
    tuned: impl Fn(Tensor<A>, Tensor<B>) -> Tensor<C>,
    plain: impl Fn(Tensor<A>, Tensor<B>) -> Tensor<C>,
) {
    let (actual, expected) =
        (evaluate(dims, &gpu(), tuned), evaluate(dims, &Device::flex(), plain));
    for (index, part) in PARTS.iter().enumerate() {
        assert_close(&actual[index], &expected[index], &format!("{part} for {dims:?}"));
    }
}

fn assert_convolution_twins(input: [usize; 4], weight: [usize; 4], window: Window) {
    assert_twins(
        (input, weight),
        |x, weight| tuned::conv2d(x, weight, window),
        |x, weight| plain::conv2d(x, weight, window),
    );
    let size = [input[1], input[2]];
    let [height, width] = window.output_size(size, [weight[0], weight[1]]);
    assert_twins(
        ([input[0], height, width, weight[3]], weight),
        |y, weight| tuned::conv2d_adjoint(y, weight, window, size),
        |y, weight| plain::conv2d_adjoint(y, weight, window, size),
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::with_cases(48)
    })]

    #[test]
    fn wgpu_convolutions_match((input, weight, window) in convolutions()) {
        assert_convolution_twins(input, weight, window);
    }
}

#[test]
fn wgpu_convolutions_match_in_large_tiles_in_layers_and_with_a_stride_past_the_kernel() {
    assert_convolution_twins([5, 67, 63, 2], [2, 1, 2, 67], Window::new(1, 0));
    assert_convolution_twins([3, 19, 21, 35], [4, 4, 35, 3], Window::new(2, 1));
    assert_convolution_twins([2, 2, 7, 3], [1, 1, 3, 5], Window::new(3, 0));
}

#[test]
fn wgpu_convolutions_read_views_in_place() {
    let window = Window::new(2, 1);
    let view = |x: Tensor<4>| x.swap_dims(1, 3).narrow(2, 1, 6);
    assert_twins(
        ([2, 3, 8, 7], [5, 3, 3, 3]),
        |x, weight| tuned::conv2d(view(x), weight.swap_dims(0, 3), window).swap_dims(0, 2),
        |x, weight| plain::conv2d(view(x), weight.swap_dims(0, 3), window).swap_dims(0, 2),
    );
}

#[test]
fn wgpu_dense_layers_and_filters_match() {
    assert_twins(([7, 33], [33, 5]), tuned::linear, plain::linear);
    assert_twins(([3, 5000], [5000, 6]), tuned::linear, plain::linear);
    assert_twins(([7, 5], [33, 5]), tuned::linear_adjoint, plain::linear_adjoint);
    let [down, across] = [(3, 5), (7, 4)].map(|(outputs, inputs)| {
        Filter::new(outputs, inputs, |output, input| (output + 2 * input) as f32 / 10.0)
    });
    assert_twins(
        ([2, 5, 4, 3], [1]),
        |x, _| tuned::resample_axes(x, [&down, &across]),
        |x, _| plain::resample_axes(x, [&down, &across]),
    );
}

#[test]
fn wgpu_normalisations_and_attention_match() {
    let vector = |seed, x: &Tensor<2>| random([37], seed).to_device(&x.device());
    assert_twins(
        ([70, 37], [1]),
        |x, _| tuned::layer_norm(x.clone(), vector(4, &x), vector(5, &x), 1e-3),
        |x, _| plain::layer_norm(x.clone(), vector(4, &x), vector(5, &x), 1e-3),
    );
    assert_twins(
        ([3, 40, 41, 5], [5]),
        |x, scale| tuned::pixel_norm(x, scale, 1e-3),
        |x, scale| plain::pixel_norm(x, scale, 1e-3),
    );
    assert_twins(
        ([3, 11, 3 * 2 * 8], [1]),
        |x, _| tuned::self_attention(3.0 * x, 2),
        |x, _| plain::self_attention(3.0 * x, 2),
    );
}

#[test]
fn wgpu_gelu_has_the_exact_slope() {
    assert_twins(([70, 37], [1]), |x, _| tuned::gelu(4.0 * x), |x, _| plain::gelu(4.0 * x));
}

/// The CPU's kernels, which sum in one stage, stand in for the twins.
#[test]
fn wgpu_sums_over_many_pixels_match() {
    let images = [3, 40, 41, 5];
    let biased = |x, bias| tuned::activate(x, Some(bias), Activation::Tanh);
    assert_twins((images, [5]), biased, biased);
    let normalised = |x, scale| tuned::batch_norm(x, scale, 1e-3).0;
    assert_twins((images, [5]), normalised, normalised);
    let modulated = |x, scale| tuned::modulate(x, scale, None);
    assert_twins((images, [3, 5]), modulated, modulated);
}

#[test]
fn wgpu_spectral_normalisation_matches() {
    type Step = fn(Tensor<2>, Tensor<2>) -> [Tensor<2>; 2];
    let normalised = |step: Step, norm: fn(Tensor<2>, [Tensor<2>; 2]) -> Tensor<2>| {
        move |matrix: Tensor<2>, v: Tensor<2>| {
            let vectors = step(matrix.clone().inner(), v.inner());
            norm(matrix, vectors)
        }
    };
    for [rows, columns] in [[300, 7], [5, 1], [9, 270]] {
        assert_twins(
            ([rows, columns], [1, rows]),
            normalised(tuned::power_step, tuned::spectral_norm),
            normalised(plain::power_step, plain::spectral_norm),
        );
    }
}

#[test]
fn wgpu_unpacks_bytes_and_places_windows() {
    // Some of these words are NaNs as floats.
    let bytes = Vec::from_iter((0..=255).chain([255; 5]));
    let [actual, expected] = [gpu(), Device::flex()]
        .map(|device| values(tuned::pixels(bytes.clone(), [1, 3, 29, 3], &device)));
    assert_close(&actual, &expected, "the pixels");
    for size in [[6, 7], [3, 4]] {
        assert_twins(
            ([3, 6, 7, 3], [1]),
            |x, _| tuned::place(x, &placements(), size),
            |x, _| plain::place(x, &placements(), size),
        );
    }
}

#[test]
fn wgpu_products_that_would_be_burns_are_checked_one_by_one() {
    let work = || {
        let convolve = |x, weight| tuned::conv2d(x, weight, Window::new(2, 1));
        evaluate(([2, 7, 6, 3], [4, 3, 3, 5]), &gpu(), convolve);
        evaluate(([7, 9], [9, 5]), &gpu(), tuned::linear);
    };
    assert!(Products::Tiled.check(&gpu(), work).1.is_empty());
    // All three passes of each, but for the transposed convolution.
    let ((), differences) = Products::Burn.check(&gpu(), work);
    assert!(differences.len() == 5 && differences.iter().all(|&it| it < 2e-3), "{differences:?}");
}
