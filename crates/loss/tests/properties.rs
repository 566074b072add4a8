//! What the paper says of its objectives, on random batches.

use burn::tensor::{Device, Tensor};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rwgan_loss::{hinge, one_sided, penalty, rivals, trimmed, two_sided};

type Objective = fn(Tensor<1>, Tensor<1>, f64) -> Tensor<1>;
const OBJECTIVES: [Objective; 3] = [one_sided, two_sided, trimmed];

fn tensor(values: &[f32]) -> Tensor<1> {
    Tensor::from_floats(values, &Device::flex())
}

fn value(objective: Objective, data: &[f32], generated: &[f32], eps: f64) -> f32 {
    objective(tensor(data), tensor(generated), eps).into_scalar()
}

/// For a critic with one logit an image.
fn scalar_hinge(data: Tensor<1>, generated: Tensor<1>, eps: f64) -> Tensor<1> {
    hinge(data.unsqueeze_dim(1), generated.unsqueeze_dim(1), eps)
}

fn data_gradient(objective: Objective, data: &[f32], eps: f64) -> Vec<f32> {
    let data = tensor(data).autodiff().require_grad();
    let gradients = objective(data.clone(), tensor(&[0.0]), eps).backward();
    data.grad(&gradients).unwrap().try_into_vec_as().unwrap()
}

/// Multiples of a quarter, so that ties are common.
fn batch() -> impl Strategy<Value = Vec<f32>> {
    prop::collection::vec((-12..12i8).prop_map(|value| f32::from(value) / 4.0), 1..40)
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_constant_added_to_the_critic_changes_nothing(d in batch(), g in batch(), eps in 0.0..0.9) {
        let shifted = |values: &[f32]| values.iter().map(|value| value + 7.0).collect::<Vec<_>>();
        for objective in OBJECTIVES {
            let change = value(objective, &shifted(&d), &shifted(&g), eps) - value(objective, &d, &g, eps);
            prop_assert!(change.abs() < 1e-4);
        }
    }

    #[test]
    fn eps_zero_is_the_plain_wgan(d in batch(), g in batch()) {
        for objective in OBJECTIVES {
            prop_assert!((value(objective, &d, &g, 0.0) - (mean(&d) - mean(&g))).abs() < 1e-5);
        }
    }

    #[test]
    fn eps_zero_is_the_plain_hinge(d in batch(), g in batch()) {
        let loss = |values: &[f32], sign: f32| {
            mean(&Vec::from_iter(values.iter().map(|value| (1.0 - sign * value).max(0.0))))
        };
        let plain = 2.0 - loss(&d, 1.0) - loss(&g, -1.0);
        prop_assert!((value(scalar_hinge, &d, &g, 0.0) - plain).abs() < 1e-5);
    }

    #[test]
    fn within_its_margins_the_hinge_is_trimmed(d in batch(), g in batch(), eps in 0.0..0.9) {
        let [d, g] = [d, g].map(|values| Vec::from_iter(values.iter().map(|value| value / 3.0)));
        prop_assert!((value(scalar_hinge, &d, &g, eps) - value(trimmed, &d, &g, eps)).abs() < 1e-5);
    }

    /// `(1 - eps) * trimmed` is the best one-sided objective over all ways to cap the critic.
    #[test]
    fn trimming_is_the_best_capped_one_sided_objective(d in batch(), g in batch(), eps in 0.0..0.9) {
        let capped = |cap: f32| d.iter().map(|value| value.min(cap)).collect::<Vec<_>>();
        let values = d.iter().map(|&cap| value(one_sided, &capped(cap), &g, eps));
        let best = values.fold(f32::MIN, f32::max);
        prop_assert!(((1.0 - eps as f32) * value(trimmed, &d, &g, eps) - best).abs() < 1e-4);
    }
}

#[test]
fn the_gradient_of_a_tied_maximum_goes_to_one_sample() {
    for objective in [one_sided, two_sided] {
        let mut gradient = data_gradient(objective, &[3.0, 1.0, 3.0, 3.0], 0.5);
        assert_eq!(gradient.remove(1), 0.25);
        gradient.sort_by(f32::total_cmp);
        assert_eq!(gradient, [-0.25, 0.25, 0.25]);
    }
}

#[test]
fn the_boundary_sample_of_a_trim_counts_in_part() {
    assert_eq!(data_gradient(trimmed, &[9.0, 2.0, 2.0, 1.0], 0.375), [0.0, 0.4, 0.2, 0.4]);
}

#[test]
fn the_hinge_leaves_out_whole_images_by_their_scores() {
    let in_pairs: Objective =
        |data, other, eps| hinge(data.reshape([-1, 2]), other.unsqueeze(), eps);
    // The first image scores highest, though one of its logits is the lowest of all.
    let gradient = data_gradient(in_pairs, &[9.0, -3.0, 0.5, 0.5, 2.0, 0.0], 1.0 / 3.0);
    assert_eq!(gradient, [0.0, 0.0, 0.25, 0.25, 0.0, 0.25]);
}

#[test]
fn the_penalty_has_a_finite_gradient_at_zero() {
    let u = Tensor::<2>::from_floats([[0.0, 0.0], [3.0, 4.0]], &Device::flex().autodiff());
    let u = u.require_grad();
    let penalty = penalty::unit_norm(u.clone(), 1.0);
    assert_eq!(penalty.clone().into_scalar::<f32>(), 8.5);
    let gradient: Vec<f32> = u.grad(&penalty.backward()).unwrap().try_into_vec_as().unwrap();
    assert_eq!(gradient[..2], [0.0, 0.0]);
    assert!((gradient[2] - 2.4).abs() < 1e-6 && (gradient[3] - 3.2).abs() < 1e-6);
}

#[test]
fn the_median_of_means_ignores_a_spoiled_block() {
    let median = |data: &[f32], blocks| {
        rivals::median_of_means(tensor(data), tensor(&[1.0]), blocks).into_scalar::<f32>()
    };
    let data = [1.0, 3.0, 900.0, 0.0, 4.0, 4.0, 8.0, 8.0];
    assert_eq!(median(&data, 4), 5.0);
    assert_eq!(median(&data[..6], 3), 3.0);
    assert_eq!(median(&data[..2], 4), 1.0);
}
