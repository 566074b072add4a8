//! The kernels for GPUs against their plain twins, which run on the CPU.

#![cfg(feature = "wgpu")]

mod harness;

use burn::tensor::{Device, DeviceType, Tensor};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rwgan_kernels::gpu::Recording;
use rwgan_kernels::{
    self as tuned, Activation, AdamStep, Epilogue, Filter, FrozenLinear, Gelu, GpuPrecision,
    Packed, Pooling, Precision, Stack, Window, formula, plain,
};

use self::harness::{
    PARTS, assert_close, assert_within, convolutions, evaluate, placement_table, placements,
    random, values,
};

const LEAKY: Activation = Activation::LeakyRelu(0.2);

fn gpu() -> Device {
    Device::enumerate(DeviceType::Wgpu).into_vec().remove(0)
}

/// Noise that takes no gradient, on the device of `like`.
fn noise<const D: usize, const E: usize>(
    dims: [usize; D],
    seed: u64,
    like: &Tensor<E>,
) -> Tensor<D> {
    random(dims, seed).to_device(&like.device().without_autodiff())
}

#[track_caller]
fn assert_twins<const A: usize, const B: usize, const C: usize>(
    dims: ([usize; A], [usize; B]),
    tuned: impl Fn(Tensor<A>, Tensor<B>) -> Tensor<C>,
    plain: impl Fn(Tensor<A>, Tensor<B>) -> Tensor<C>,
) {
    let (actual, expected) =
        (evaluate(dims, &gpu(), tuned), evaluate(dims, &Device::flex(), plain));
    // An f16 has 11 significant bits.
    let tolerance = if GpuPrecision::current() == GpuPrecision::F32 { 2e-5 } else { 2e-3 };
    for (index, part) in PARTS.iter().enumerate() {
        assert_within(tolerance, &actual[index], &expected[index], &format!("{part} for {dims:?}"));
    }
    assert_eq!(tuned::verdict(&gpu()), Ok(()));
}

/// Runs `check` with each of the product's inner loops.
fn in_both_loops(check: impl Fn()) {
    check();
    GpuPrecision::F16.scope(check);
    assert_eq!(
        GpuPrecision::F16.on(&gpu()),
        GpuPrecision::F16,
        "the adapter lacks matrix instructions for f16 (Mesa 26 has them), or they were wrong: {:?}",
        tuned::take_warnings(),
    );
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
        in_both_loops(|| assert_convolution_twins(input, weight, window));
    }

    #[test]
    fn wgpu_sums_along_any_axes_match(
        dims in [1..9usize, 1..70usize, 1..40usize],
        is_summed in [any::<bool>(), any::<bool>(), any::<bool>()],
    ) {
        let axes = Vec::from_iter((0..3).filter(|&axis| is_summed[axis]));
        let summed = |x: Tensor<3>| axes.iter().fold(x, |x, &axis| x.sum_dim(axis));
        assert_twins(
            (dims, [dims[0], 1, dims[2]]),
            |x, y| formula([x, y], |[x, y]| x * (x * y).sum_dims(&axes)),
            |x, y| x.clone() * summed(x * y),
        );
    }
}

#[test]
fn wgpu_convolutions_match_in_large_tiles_in_layers_and_with_a_stride_past_the_kernel() {
    in_both_loops(|| {
        assert_convolution_twins([5, 67, 63, 2], [2, 1, 2, 67], Window::new(1, 0));
        assert_convolution_twins([2, 47, 45, 16], [2, 2, 16, 132], Window::new(1, 1));
        assert_convolution_twins([3, 19, 21, 35], [4, 4, 35, 3], Window::new(2, 1));
        assert_convolution_twins([2, 2, 7, 3], [1, 1, 3, 5], Window::new(3, 0));
        assert_convolution_twins([2, 28, 42, 3], [14, 14, 3, 20], Window::new(14, 0));
    });
}

#[test]
fn wgpu_matrix_instructions_round() {
    let product = || evaluate(([40, 64], [64, 36]), &gpu(), tuned::linear);
    assert!(
        GpuPrecision::F16
            .scope(product)
            .iter()
            .zip(&product())
            .all(|(rounded, exact)| rounded != exact)
    );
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
fn wgpu_dense_layers_match() {
    in_both_loops(|| {
        assert_twins(([7, 33], [33, 5]), tuned::linear, plain::linear);
        assert_twins(([3, 5000], [5000, 6]), tuned::linear, plain::linear);
        assert_twins(([7, 5], [33, 5]), tuned::linear_adjoint, plain::linear_adjoint);
    });
}

#[test]
fn wgpu_epilogues_match_with_and_without_layers() {
    for (terms, activation) in [(20, LEAKY), (20, Activation::Tanh), (4100, LEAKY)] {
        let (dims, gain) = ([9, 36], (terms as f32).sqrt().recip());
        let factors = |like: &Tensor<2>| [noise([9, terms], 4, like), noise([terms, 36], 5, like)];
        let fused = |[x, weight]: [_; 2], residual, bias| {
            let epilogue = Epilogue { gain, ..Epilogue::new(Some(bias), activation) };
            tuned::linear_with(x, weight, epilogue.adding(residual))
        };
        let apart = |[x, weight]: [_; 2], residual: Tensor<2>, bias| {
            plain::activate(plain::linear(x, weight) * gain + residual, Some(bias), activation)
        };
        assert_twins(
            (dims, [36]),
            |y, bias| fused(factors(&y), y, bias),
            |y, bias| apart(factors(&y), y, bias),
        );
        assert_twins(
            ([9, terms], [terms, 36]),
            |x, weight| fused([x.clone(), weight], noise(dims, 4, &x), noise([36], 5, &x)),
            |x, weight| apart([x.clone(), weight], noise(dims, 4, &x), noise([36], 5, &x)),
        );
    }
}

#[test]
fn wgpu_frozen_layers_and_gelu_match() {
    let parts = |x: &Tensor<2>| (noise([37, 37], 4, x), noise([37], 5, x));
    let layer = |x: &Tensor<2>| FrozenLinear::new(parts(x).0, parts(x).1, Precision::F32);
    let affine = |x: Tensor<2>| x.clone().matmul(parts(&x).0) + parts(&x).1.unsqueeze();
    let dims = ([70, 37], [70, 37]);
    in_both_loops(|| {
        assert_twins(dims, |x, y| layer(&x).add_to(y, x), |x, y| y + affine(x));
        assert_twins(
            dims,
            |x, _| layer(&x).activated(x, Gelu::Exact),
            |x, _| plain::gelu(affine(x)),
        );
    });
    assert_twins(
        dims,
        |x, _| layer(&x).activated(x, Gelu::Tanh),
        |x, _| plain::gelu_tanh(affine(x)),
    );
}

#[test]
fn wgpu_filters_match() {
    let uneven = [(3, 5), (7, 4)].map(|(outputs, inputs)| {
        Filter::new(outputs, inputs, |output, input| ((output + 2 * input) % 3) as f32 / 10.0)
    });
    for (filters, channels) in [(uneven, 3), ([Filter::bilinear(11, 5), Filter::bilinear(2, 4)], 8)]
    {
        assert_twins(
            ([2, 5, 4, channels], [1]),
            |x, _| tuned::resample_axes(x, filters.each_ref()),
            |x, _| plain::resample_axes(x, filters.each_ref()),
        );
    }
}

#[test]
fn wgpu_pooling_matches() {
    for (pooling, side, window) in
        [(Pooling::Max, 3, Window::new(2, 1)), (Pooling::Mean, 7, Window::new(1, 0))]
    {
        assert_twins(
            ([2, 7, 7, 12], [1]),
            |x, _| tuned::pool2d(x, pooling, side, window),
            |x, _| plain::pool2d(x, pooling, side, window),
        );
    }
}

#[test]
fn wgpu_attention_matches() {
    in_both_loops(|| {
        for (tokens, depth) in [(11, 8), (50, 64)] {
            assert_twins(
                ([3, tokens, 3 * 2 * depth], [1]),
                |x, _| tuned::self_attention(2.0 * x, 2),
                |x, _| plain::self_attention(2.0 * x, 2),
            );
        }
    });
}

/// The larger images are too many for one block to add up.
#[test]
fn wgpu_normalisations_biases_and_modulation_match() {
    assert_twins(
        ([70, 37], [37]),
        |x, gain| tuned::layer_norm(x.clone(), gain, noise([37], 5, &x), 1e-3),
        |x, gain| plain::layer_norm(x.clone(), gain, noise([37], 5, &x), 1e-3),
    );
    for dims @ [batch, height, width, channels] in [[2, 3, 3, 50], [3, 40, 41, 5]] {
        let bias = |x: &Tensor<4>| Some(noise([channels], 4, x));
        let (by_channel, tanh) = ((dims, [channels]), Activation::Tanh);
        assert_twins(
            by_channel,
            |x, it| tuned::activate(x, Some(it), LEAKY),
            |x, it| plain::activate(x, Some(it), LEAKY),
        );
        assert_twins(
            by_channel,
            |x, scale| harness::batch_norm(x.clone(), scale, 1e-3, Epilogue::new(bias(&x), tanh)).0,
            |x, scale| plain::activate(plain::batch_norm(x.clone(), scale, 1e-3).0, bias(&x), tanh),
        );
        assert_twins(
            by_channel,
            |x, scale| tuned::pixel_norm(x.clone(), scale, 1e-3, Epilogue::new(bias(&x), tanh)),
            |x, scale| plain::activate(plain::pixel_norm(x.clone(), scale, 1e-3), bias(&x), tanh),
        );
        let modulate = |x, scale, shift| tuned::modulate(x, scale, shift, Epilogue::default());
        assert_twins(
            (dims, [batch, channels]),
            |x, it| modulate(x, it, None),
            |x, it| plain::modulate(x, it, None),
        );
        let scale = |x: &Tensor<4>| noise([batch, channels], 4, x);
        assert_twins(
            (dims, [batch, height * width]),
            |x, shift| modulate(x.clone(), scale(&x), Some(shift)),
            |x, shift| plain::modulate(x.clone(), scale(&x), Some(shift)),
        );
        assert_twins(
            (dims, dims),
            |gradient, y| tuned::activation_pullback(gradient, y, LEAKY),
            |gradient, y| plain::activation_pullback(gradient, y, LEAKY),
        );
    }
}

/// On the CPU a formula is Burn's own operations.
#[test]
fn wgpu_formulas_match() {
    let everything = |x, y| {
        formula([x, y], |[x, y]| {
            let smooth = (x.square() + 1.0).sqrt().recip() - (-x).exp() / (3.0 + y.erf())
                + (2.0 / (y + 4.0)).tanh();
            let kinked = x.clamp_min(-0.3) * y.clamp_max(0.2)
                + x.leaky_relu(0.1) * x.lower(y)
                + x.detach() * x.position(1);
            (1.0 - smooth).mean_dims(&[0]) * kinked.max_dim(1) + y.expand_like(x).mean() + x.sum()
        })
    };
    assert_twins(([13, 7], [13, 1]), everything, everything);
    // Clamping makes ties, in which only the first value gets the gradient.
    let range = |x: Tensor<1>, _| {
        let tied = x.clone() + (x.clone().clamp(-0.5, 0.5) - x).detach();
        formula([tied], |[x]| x.max() - 2.0 * x.min())
    };
    [5, 20_000].into_iter().for_each(|len| assert_twins(([len], [1]), range, range));
}

#[test]
fn wgpu_cutting_and_joining_match() {
    for axis in 0..3 {
        // More buffers than one launch takes, and a part that no loss reaches.
        assert_twins(
            ([31, 31, 31], [1]),
            |x, _| {
                tuned::concatenate(
                    tuned::split(x, axis, &[1; 31]).into_iter().skip(1).rev().map(|it| it * 2.0),
                    axis,
                )
            },
            |x, _| x.narrow(axis, 1, 30).flip([axis as isize]) * 2.0,
        );
    }
}

/// The CPU takes the matrices one at a time, with the plain twins.
#[test]
fn wgpu_spectral_normalisation_and_products_of_stacks_match() {
    let sides = [[300, 7], [5, 1], [9, 270], [9, 270]];
    let lens = sides.map(|[rows, columns]| rows * columns);
    let normalised = |x: Tensor<1>, _| {
        let vectors = |axis: usize| sides.map(|it| noise([it[axis]], 4, &x));
        let ([mut v, mut u], mut matrices) = ([0, 1].map(vectors), tuned::split(x, 0, &lens));
        tuned::power_step(
            &Vec::from_iter(matrices.iter().cloned().map(Tensor::inner)),
            [&mut v, &mut u],
        );
        tuned::spectral_norm(&mut matrices, [&v, &u]);
        tuned::concatenate(matrices, 0)
    };
    assert_twins(([lens.iter().sum()], [1]), normalised, normalised);

    let [actual, expected] = [gpu(), Device::flex()].map(|device| {
        let mut matrices = lens.map(|len| random([len], 1).to_device(&device));
        for stack in Stack::group(sides.into_iter().enumerate(), &device) {
            let x = stack.gather(&matrices);
            stack.scatter(Stack::multiply(x.clone(), Stack::gram(x)), &mut matrices);
        }
        values(tuned::concatenate(matrices, 0))
    });
    assert_close(&actual, &expected, "x xᵀ x");
}

#[test]
fn wgpu_adam_clips_and_averages_in_place() {
    let steps = [
        AdamStep { learning_rate: 0.1, betas: [0.5, 0.9], epsilon: 1e-8, count: 3 },
        AdamStep::momentum(0.5),
    ];
    let [actual, expected] = [gpu(), Device::flex()].map(|device| {
        let list = |seed| {
            Packed::from_iter([130, 7].map(|len| random([len], seed).abs().to_device(&device)))
        };
        let [mut weights, mut first, mut second] = [1, 2, 3].map(list);
        let mut average = weights.clone();
        let table = Tensor::from_floats(steps.map(|it| it.numbers()).as_flattened(), &device);
        tuned::adam([&mut weights, &mut first, &mut second], list(4).to_vec(), table, 2.0);
        average.blend(&weights, Tensor::from_floats([0.75], &device));
        values(Tensor::cat([weights, first, second, average].map(|it| it.to_vec()).concat(), 0))
    });
    assert_close(&actual, &expected, "the state");
}

#[test]
fn wgpu_unpacks_bytes_and_places_windows() {
    // Some of these words are NaNs as floats.
    let bytes = Vec::from_iter((0..=255).chain([255; 5]));
    let expected = Vec::from_iter(bytes.iter().map(|&byte| f32::from(byte) / 127.5 - 1.0));
    for device in [gpu(), Device::flex()] {
        assert_close(
            &values(tuned::pixels(bytes.clone(), [1, 3, 29, 3], &device)),
            &expected,
            "the pixels",
        );
    }
    for size in [[6, 7], [3, 4]] {
        assert_twins(
            ([3, 6, 7, 3], [1]),
            |x, _| tuned::place(x, placement_table(&gpu()), size),
            |x, _| plain::place(x, &placements(), size),
        );
    }
}

#[test]
fn wgpu_replays_with_new_inputs_and_refuses_to_record_an_upload() {
    let list = || Packed::from(vec![Tensor::zeros([2], &gpu())]);
    let (mut input, mut sum) = (list(), list());
    let add = || sum.update(|sum| sum[0] = sum[0].clone() + input[0].clone());
    let (recording, ()) = Recording::new(&gpu(), 1, add).unwrap();
    for term in [[1.0, 2.0], [10.0, 20.0]] {
        input.write(vec![term.into()]);
        recording.replay().unwrap();
    }
    assert_eq!(values(sum[0].clone()), [11.0, 22.0]);

    let upload = || sum.assign(&[Tensor::from_floats([1.0, 1.0], &gpu())]);
    assert!(Recording::new(&gpu(), 0, upload).is_err());
    sum.assign(&input);
    assert_eq!(values(sum[0].clone()), [10.0, 20.0], "the device goes on");
}
