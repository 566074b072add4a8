//! Each kernel against its plain twin: values and gradients, on every instruction set.

mod harness;

use burn::tensor::{Device, Tensor};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rwgan_kernels::{
    self as tuned, Activation, AdamStep, Epilogue, Filter, FrozenLinear, Gelu, Isa, Packed,
    Pooling, Precision, Window, plain,
};

use self::harness::{
    PARTS, assert_close, convolutions, evaluate, placement_table, placements, random, values,
};

#[track_caller]
fn assert_twins<const A: usize, const B: usize, const C: usize>(
    dims: ([usize; A], [usize; B]),
    tuned: impl Fn(Tensor<A>, Tensor<B>) -> Tensor<C>,
    plain: impl Fn(Tensor<A>, Tensor<B>) -> Tensor<C>,
) {
    let expected = evaluate(dims, &Device::flex(), plain);
    for isa in Isa::available() {
        let actual = isa.scope(|| evaluate(dims, &Device::flex(), &tuned));
        for (index, part) in PARTS.iter().enumerate() {
            assert_close(&actual[index], &expected[index], &format!("{isa} {part}"));
        }
    }
}

/// For operations whose kernels have no backward pass.
#[track_caller]
fn assert_inference_twins<const D: usize>(
    x: Tensor<D>,
    tuned: impl Fn(Tensor<D>) -> Tensor<D>,
    plain: impl Fn(Tensor<D>) -> Tensor<D>,
) {
    let expected = plain(x.clone());
    for isa in Isa::available() {
        let actual = isa.scope(|| tuned(x.clone()));
        assert_eq!(actual.dims(), expected.dims());
        assert_close(&values(actual), &values(expected.clone()), &isa.to_string());
    }
}

fn activations() -> impl Strategy<Value = Activation> {
    use Activation::{Identity, LeakyRelu, Tanh};
    prop::sample::select(vec![Identity, Activation::RELU, LeakyRelu(0.2), Tanh])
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
    let frozen = tuned::FrozenConv::new(random(weight, 2), window);
    assert_twins(
        (input, [1]),
        |x, _| frozen.apply(x, Epilogue::default()),
        |x, _| plain::conv2d(x, random(weight, 2), window),
    );
}

/// Shapes that take Winograd's algorithm, with partial tiles, single ones, any padding, a row left
/// over and many chunks, and shapes of few channels with more than one band of patches.
#[test]
fn large_convolutions() {
    let cases = [
        ([2, 8, 8, 32], [3, 3, 32, 32], Window::new(1, 1)),
        ([1, 11, 13, 48], [3, 3, 48, 32], Window { stride: 1, padding: [0, 2] }),
        ([11, 13, 13, 32], [3, 3, 32, 32], Window::new(1, 1)),
        ([2, 16, 16, 32], [4, 4, 32, 48], Window::new(2, 1)),
        ([3, 21, 17, 48], [4, 4, 48, 32], Window { stride: 2, padding: [0, 3] }),
        ([1, 9, 10, 32], [2, 2, 32, 32], Window::new(1, 0)),
        ([3, 4, 5, 32], [3, 3, 32, 48], Window::new(1, 1)),
        ([1, 4, 4, 32], [3, 3, 32, 32], Window::new(1, 3)),
        ([2, 19, 19, 32], [4, 4, 32, 32], Window::new(2, 0)),
        ([33, 8, 9, 32], [4, 4, 32, 80], Window::new(2, 1)),
        ([32, 4, 4, 32], [3, 3, 32, 32], Window::new(1, 1)),
        ([17, 32, 32, 32], [3, 3, 32, 32], Window::new(1, 1)),
        ([2, 37, 41, 3], [7, 7, 3, 16], Window::new(2, 3)),
        ([1, 19, 19, 1], [3, 3, 1, 20], Window::new(1, 4)),
    ];
    cases
        .into_iter()
        .for_each(|(input, weight, window)| assert_convolution_twins(input, weight, window));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn frozen_linear(batch in 1..300usize, inputs in 8..700usize, outputs in 8..200usize) {
        let (weight, bias) = (random([inputs, outputs], 2), random([outputs], 4));
        let layer = |precision| FrozenLinear::new(weight.clone(), bias.clone(), precision);
        let plain = |x, _| plain::linear(x, weight.clone()) + bias.clone().unsqueeze();
        let dims = ([batch, inputs], [1]);
        assert_twins(dims, |x, _| layer(Precision::F32).apply(x), plain);

        let rounded = || evaluate(dims, &Device::flex(), |x, _| layer(Precision::Int16).apply(x));
        let (actual, expected) = (rounded(), evaluate(dims, &Device::flex(), plain));
        for part in 0..2 {
            let error = relative_error(&actual[part], &expected[part]);
            prop_assert!(0.0 < error && error < 5e-4, "{} is off by {error}", PARTS[part]);
        }
        for isa in Isa::available() {
            prop_assert!(isa.scope(rounded) == actual, "{isa} gives other bits");
        }
    }

    #[test]
    fn linear(batch in 1..300usize, inputs in 1..300usize, outputs in 1..120usize) {
        let weight = [inputs, outputs];
        assert_twins(([batch, inputs], weight), tuned::linear, plain::linear);
        assert_twins(([batch, outputs], weight), tuned::linear_adjoint, plain::linear_adjoint);
        let gram = |x: Tensor<2>, _| plain::linear(x.clone().transpose(), x);
        assert_twins(([batch, outputs], [1]), |x, _| tuned::gram(x), gram);
    }

    #[test]
    fn conv2d((input, weight, window) in convolutions()) {
        assert_convolution_twins(input, weight, window);
    }

    #[test]
    fn activate(rows in 1..300usize, channels in 1..150usize, activation in activations()) {
        assert_twins(
            ([rows, channels], [channels]),
            |x, bias| tuned::activate(x, Some(bias), activation),
            |x, bias| plain::activate(x, Some(bias), activation),
        );
        assert_twins(
            ([rows, channels], [rows, channels]),
            |gradient, y| tuned::activation_pullback(gradient, y, activation),
            |gradient, y| plain::activation_pullback(gradient, y, activation),
        );
    }

    #[test]
    fn batch_norm(batch in 2..40usize, pixels in 1..12usize, channels in 1..100usize) {
        let dims = ([batch, pixels, channels], [channels]);
        assert_twins(
            dims,
            |x, scale| harness::batch_norm(x, scale, 0.01, Epilogue::default()).0,
            |x, scale| plain::batch_norm(x, scale, 0.01).0,
        );
        let (x, scale) = (random(dims.0, 1), random(dims.1, 2));
        let (_, actual) = harness::batch_norm(x.clone(), scale.clone(), 0.01, Epilogue::default());
        let (_, expected) = plain::batch_norm(x, scale, 0.01);
        assert_close(&values(actual.mean), &values(expected.mean), "mean");
        assert_close(&values(actual.variance), &values(expected.variance), "variance");
    }

    #[test]
    fn pool2d(
        dims in (1..4usize, 3..12usize, 3..12usize, 1..40usize),
        side in 2..4usize,
        stride in 1..3usize,
        padding in [0..2usize, 0..2usize],
    ) {
        let window = Window { stride, padding };
        assert_inference_twins(
            random(dims.into(), 1),
            |x| tuned::pool2d(x, Pooling::Mean, side, window),
            |x| plain::pool2d(x, Pooling::Mean, side, window),
        );
        // Clamping makes ties, in which only the first pixel gets the gradient.
        let tied = |x: Tensor<4>| x.clone() + (x.clone().clamp_max(0.0) - x).detach();
        assert_twins(
            (dims.into(), [1]),
            |x, _| tuned::pool2d(tied(x), Pooling::Max, side, window),
            |x, _| plain::pool2d(tied(x), Pooling::Max, side, window),
        );
    }

    #[test]
    fn pixel_norm(batch in 1..4usize, side in 1..12usize, channels in 1..100usize) {
        assert_twins(
            ([batch, side, side, channels], [channels]),
            |x, scale| tuned::pixel_norm(x, scale, 0.01, Epilogue::default()),
            |x, scale| plain::pixel_norm(x, scale, 0.01),
        );
    }

    #[test]
    fn gelu(rows in 1..200usize, channels in 1..150usize, scale in 0.1..15.0f32) {
        assert_twins(([rows, channels], [1]), |x, _| Gelu::Exact.apply(x * scale), |x, _| plain::gelu(x * scale));
        let x = random([rows, channels], 1) * scale;
        assert_inference_twins(x, |x| Gelu::Tanh.apply(x), plain::gelu_tanh);
    }

    #[test]
    fn self_attention(
        (batch, tokens, heads, depth) in (1..3usize, 1..70usize, 1..4usize, 1..40usize),
        scale in 0.5..6.0f32,
    ) {
        assert_twins(
            ([batch, tokens, 3 * heads * depth], [1]),
            |x, _| tuned::self_attention(x * scale, heads),
            |x, _| plain::self_attention(x * scale, heads),
        );
    }

    #[test]
    fn layer_norm(rows in 1..200usize, channels in 4..400usize, centre in -3.0..3.0f32) {
        let [gain, shift] = [4, 5].map(|seed| move || random([channels], seed));
        assert_twins(
            ([rows, channels], [1]),
            |x, _| tuned::layer_norm(x + centre, gain(), shift(), 1e-3),
            |x, _| plain::layer_norm(x + centre, gain(), shift(), 1e-3),
        );
    }

    #[test]
    fn modulate(batch in 1..6usize, side in 1..20usize, channels in 1..70usize) {
        let (x, scale, shift) = ([batch, side, side, channels], [batch, channels], [batch, side * side]);
        let modulate = |x, scale, shift| tuned::modulate(x, scale, shift, Epilogue::default());
        assert_twins((x, scale), |x, s| modulate(x, s, None), |x, s| plain::modulate(x, s, None));
        assert_twins(
            (x, shift),
            |x, shift| modulate(x, random(scale, 4), Some(shift)),
            |x, shift| plain::modulate(x, random(scale, 4), Some(shift)),
        );
    }

    #[test]
    fn resample(batch in 1..4usize, inputs in 1..14usize, outputs in 1..14usize, channels in 1..40usize) {
        let filter = Filter::new(outputs, inputs, |o, i| ((o * o + 3 * o * i) % 4) as f32 / 4.0);
        assert_twins(
            ([batch, inputs, inputs, channels], [1]),
            |x, _| tuned::resample(x, &filter),
            |x, _| plain::resample(x, &filter),
        );
        let filters = [&filter, &filter.adjoint()];
        assert_twins(
            ([batch, inputs, outputs, channels], [1]),
            |x, _| tuned::resample_axes(x, filters),
            |x, _| plain::resample_axes(x, filters),
        );
    }

    #[test]
    fn adam(len in 1..40_000usize, count in 1..50u64) {
        let step = AdamStep { learning_rate: 0.1, betas: [0.5, 0.9], epsilon: 1e-8, count };
        let state = || [random([len], 1), random([len], 2), random([len], 3).abs()];
        let expected = values(Tensor::cat(plain::adam(state(), random([len], 4), &step).into(), 0));
        for isa in Isa::available() {
            let mut state = state().map(|it| Packed::from(vec![it]));
            let table = Tensor::from_floats(step.numbers(), &Device::flex());
            isa.scope(|| tuned::adam(state.each_mut(), vec![random([len], 4)], table, 0.0));
            let actual = values(Tensor::cat(state.map(|it| it[0].clone()).into(), 0));
            assert_close(&actual, &expected, &isa.to_string());
        }
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            evaluate(([4, 17, 17, 30], [3, 3, 30, 70]), &Device::flex(), |x, weight| {
                let y = tuned::conv2d(x, weight, Window::new(1, 1));
                harness::batch_norm(y, random([70], 4), 1e-5, Epilogue::default()).0
            })
        })
    };
    assert!(on(1) == on(2) && on(1) == on(7));
}

#[test]
fn operands_that_are_views_or_shared_are_left_intact() {
    let base = random([9, 7], 1);
    let before = values(base.clone());
    for view in [base.clone(), base.clone().narrow(0, 2, 5), base.clone().transpose()] {
        let actual = tuned::activate(view.clone(), None, Activation::Tanh);
        assert_close(&values(actual), &values(view.tanh()), "tanh of a view");
    }
    assert_eq!(values(base), before);
}

fn relative_error(actual: &[f32], expected: &[f32]) -> f32 {
    let square = |value: f32| f64::from(value).powi(2);
    let error: f64 = std::iter::zip(actual, expected).map(|(a, b)| square(a - b)).sum();
    (error / expected.iter().copied().map(square).sum::<f64>()).sqrt() as f32
}

/// The largest sum is that of a row with itself, and the largest entry is a row's only one.
#[test]
fn integers_neither_overflow_nor_hide_a_bad_row() {
    let flat = vec![1.0; 4097];
    let mut spike = vec![0.0; 4097];
    spike[4096] = -1.0;
    let rows = |rows: &[&[f32]]| {
        Tensor::<1>::from_floats(&*rows.concat(), &Device::flex()).reshape([-1, 4097])
    };
    let both = rows(&[&flat, &spike]);
    let zeros = Tensor::zeros([2], &Device::flex());
    let layer = FrozenLinear::new(both.clone().transpose(), zeros, Precision::Int16);
    for isa in Isa::available() {
        let apply = |x| values(isa.scope(|| layer.apply(x)));
        for scale in [1e-10, 1.0, 1e10] {
            let products = apply(both.clone() * scale);
            for (actual, expected) in std::iter::zip(products, [4097.0, -1.0, -1.0, 1.0]) {
                assert!((actual / scale / expected - 1.0).abs() < 2e-3, "{isa}: {actual}");
            }
        }
        assert_eq!(apply(both.clone() * 0.0), [0.0; 4]);
        for bad in [f32::NAN, f32::INFINITY] {
            let products = apply(rows(&[&[&[bad], &flat[1..]].concat(), &spike]));
            assert_eq!(
                Vec::from_iter(products.iter().map(|it| it.is_finite())),
                [false, false, true, true]
            );
        }
    }
}

#[test]
fn cutting_and_joining() {
    for axis in 0..3 {
        let (whole, mut short) = ([4, 5, 6], [4, 5, 6]);
        short[axis] = 2;
        assert_twins(
            (whole, [1]),
            |x, _| tuned::narrow(x, axis, 1, 2),
            |x, _| x.narrow(axis, 1, 2),
        );
        assert_twins(
            (whole, short),
            |a, b| tuned::concatenate([b.clone(), a, b], axis),
            |a, b| Tensor::cat(vec![b.clone(), a, b], axis),
        );
    }
}

#[test]
fn placed_windows() {
    for size in [[6, 7], [3, 4]] {
        assert_twins(
            ([3, 6, 7, 3], [1]),
            |x, _| tuned::place(x, placement_table(&Device::flex()), size),
            |x, _| plain::place(x, &placements(), size),
        );
    }
}
