//! Where training meets the exact distance: its scores, and its estimate of the contamination.

use std::ops::Range;
use std::sync::LazyLock;

use burn::tensor::{Device, Tensor};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rwgan_data::{Contamination, ImageDims, Images, Loader, Mixture, Source};
use rwgan_train::contamination::{NoEstimate, estimate};
use rwgan_transport::{Points, Radii, Solver};

fn points() -> impl Strategy<Value = Points> {
    vec([-3.0..3.0, -3.0..3.0], 1..30).prop_map(|rows| Points::new(2, rows.concat()).unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::with_cases(64)
    })]

    #[test]
    fn the_scores_of_the_optimal_critic_are_the_exact_distance(
        data in points(), generated in points(), eps in 0.0..0.9,
    ) {
        type Score = fn(Tensor<1>, Tensor<1>, f64) -> Tensor<1>;
        let scores: [(Score, f64, f64); 3] = [
            (rwgan_loss::one_sided, 0.0, 1.0 - eps),
            (rwgan_loss::two_sided, eps, 1.0 - eps),
            (rwgan_loss::trimmed, 0.0, 1.0),
        ];
        let mut solver = Solver::new(&data, &generated, 1.0).unwrap();
        for (score, eps_generated, factor) in scores {
            let solution = solver.solve(Radii::new(eps, eps_generated).unwrap()).unwrap();
            let [f, g] = solution.potentials.unwrap().map(|side| {
                let values: Vec<f32> = side.into_iter().map(|value| value as f32).collect();
                Tensor::<1>::from_floats(&values[..], &Device::flex())
            });
            let found = f64::from(score(f, -g, eps).into_scalar::<f32>());
            prop_assert!((found - factor * solution.distance).abs() < 1e-5);
        }
    }
}

const SHAPE: ImageDims = ImageDims::square(28, 1);

/// 10,000 digits, then 2,500 noise images.
static MIXTURE: LazyLock<Mixture> = LazyLock::new(|| {
    let noise = Contamination { source: Source::UniformNoise, fraction: 0.2 };
    Loader::default().mix(&Source::Mnist10k, &[noise], SHAPE, 0).unwrap()
});

fn images(range: Range<usize>) -> Images {
    Images::from_pixels(SHAPE, range.flat_map(|index| MIXTURE.get(index)).copied().collect())
}

#[test]
fn noise_is_counted_whether_or_not_the_trusted_images_are_in_the_data() {
    let data = images(9_550..10_050).into();
    for trusted in [0..100, 9_900..10_000, 9_550..10_000] {
        let found = estimate(&data, &images(trusted), 0).unwrap();
        assert_eq!((found.share, found.standard_error, found.sampled), (0.1, 0.0, 500));
    }
}

#[test]
fn a_large_set_is_sampled_with_a_known_error() {
    let found = estimate(&MIXTURE, &images(0..200), 0).unwrap();
    assert_eq!((found.sampled, found.trusted), (5_000, 200));
    // scipy.stats.hypergeom.std(12500, 2500, 5000) / 5000
    assert!((found.standard_error - 0.00438).abs() < 1e-4, "{found:?}");
    assert!((found.share - 0.2).abs() < 3.0 * found.standard_error, "{found:?}");
}

#[test]
fn clean_data_and_tiny_sets_have_no_estimate() {
    let clean = images(0..500).into();
    for trusted in [500..700, 0..350] {
        let expected = NoEstimate::NoElbow { sampled: 500, trusted: 166 };
        assert_eq!(estimate(&clean, &images(trusted), 0), Err(expected));
    }
    let expected = NoEstimate::TooFew { training: 500, trusted: 19 };
    assert_eq!(estimate(&clean, &images(0..19), 0), Err(expected));
}
