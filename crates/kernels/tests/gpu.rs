//! The kernels for GPUs against their plain twins, which run on the CPU.

#![cfg(feature = "wgpu")]

mod harness;

use burn::tensor::{Device, DeviceType, Tensor};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rwgan_kernels::{self as tuned, Filter, Window, plain};

use self::harness::{PARTS, assert_close, convolutions, evaluate};

#[track_caller]
fn assert_twins<const A: usize, const B: usize, const C: usize>(
    dims: ([usize; A], [usize; B]),
    tuned: impl Fn(Tensor<A>, Tensor<B>) -> Tensor<C>,
    plain: impl Fn(Tensor<A>, Tensor<B>) -> Tensor<C>,
) {
    let gpu = Device::enumerate(DeviceType::Wgpu).into_vec().remove(0);
    let (actual, expected) = (evaluate(dims, &gpu, tuned), evaluate(dims, &Device::flex(), plain));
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
fn wgpu_dense_layers_filters_and_moved_rows_match() {
    assert_twins(([7, 33], [33, 5]), tuned::linear, plain::linear);
    assert_twins(([7, 5], [33, 5]), tuned::linear_adjoint, plain::linear_adjoint);
    let filter = Filter::new(3, 5, |output, input| (output + 2 * input) as f32 / 10.0);
    assert_twins(
        ([2, 5, 5, 3], [1]),
        |x, _| tuned::resample(x, &filter),
        |x, _| plain::resample(x, &filter),
    );
    let sources = [Some(3), None, Some(0), Some(4)];
    assert_twins(
        ([5, 3], [1]),
        |x, _| tuned::take_rows(x, &sources),
        |x, _| plain::take_rows(x, &sources),
    );
}
