//! The distances on seeded points.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rwgan_features::{Features, Space};
use rwgan_metrics::{
    Error, Keep, Overlap, Statistics, Subsets, Summary, frechet_distance, kernel_distance,
    outlier_share,
};

use crate::seeded::cloud;
use crate::{assert_near, assert_refused, expected};

fn frechet(a: &Features, b: &Features) -> f64 {
    frechet_distance(&Statistics::of(a).unwrap(), &Statistics::of(b).unwrap()).unwrap()
}

fn mapped(features: &Features, map: impl Fn(f32) -> f32) -> Features {
    Features::new(features.dimensions(), features.values().iter().copied().map(map).collect())
}

#[test]
fn frechet_matches_pytorch_fid() {
    assert_near(frechet(&cloud(1, 300, 24), &cloud(2, 200, 24)), expected("/frechet"), 1e-10);
}

#[test]
fn frechet_is_exact_with_fewer_points_than_dimensions() {
    let thin = cloud(3, 10, 24);
    assert!(Statistics::of(&thin).unwrap().is_undersampled());
    assert!(!Statistics::of(&cloud(3, 25, 24)).unwrap().is_undersampled());
    assert_near(frechet(&thin, &cloud(2, 200, 24)), expected("/frechet_one_singular"), 1e-10);
    assert_near(frechet(&cloud(4, 15, 24), &thin), expected("/frechet_both_singular"), 1e-10);
}

#[test]
fn whitening_keeps_the_widest_directions_and_gives_each_variance_one() {
    // Deviations of 10 along one diagonal, 1 along the other, and none in the third feature.
    let corners = [[10.0, 1.0], [10.0, -1.0], [-10.0, 1.0], [-10.0, -1.0], [0.0, 0.0]];
    let points = Features::new(3, corners.map(|[u, v]| [5.0 + u + v, u - v, 7.0]).concat());
    let whiten = |most| Statistics::of(&points).unwrap().whitener(most).unwrap();
    let probe = Features::new(3, vec![5.0 + 20.0 + 3.0, 20.0 - 3.0, 7.0]);
    for (most, expected) in [(1, &[2.0][..]), (9, &[2.0, 3.0, 0.0])] {
        let white = mapped(&whiten(most)(&probe), |value| (1e3 * value.abs()).round() / 1e3);
        assert_eq!(white.values(), expected);
    }
}

#[test]
fn copies_of_one_point_have_no_spread() {
    let copies = |point: [f32; 2]| Features::new(2, point.repeat(7));
    assert_eq!(frechet(&copies([0.1, 1e6]), &copies([0.1, 1e6])), 0.0);
    assert_eq!(frechet(&copies([1.0, 2.0]), &copies([4.0, 6.0])), 25.0);
    // The other set has mean (1, 0) and variances 2 and 0.
    let pair = Features::new(2, vec![0.0, 0.0, 2.0, 0.0]);
    assert_near(frechet(&copies([1.0, 3.0]), &pair), 9.0 + 2.0, 1e-12);
}

#[test]
fn kernel_distance_matches_torch_fidelity_subset_for_subset() {
    let subsets = Subsets { count: 7, size: 50, ..Subsets::default() };
    let distance = kernel_distance(&cloud(1, 700, 8), &cloud(2, 600, 8), subsets).unwrap();
    assert_near(distance.mean, expected("/kid/0"), 1e-5);
    assert_near(distance.deviation, expected("/kid/1"), 1e-5);
}

#[test]
fn overlap_matches_prdc() {
    let (a, b) = (cloud(1, 700, 8), cloud(2, 600, 8));
    for (key, samples, k) in [("prdc", &b, 5), ("prdc_of_itself", &a, 3)] {
        let Overlap { precision, recall, density, coverage } = Overlap::of(&a, samples, k).unwrap();
        let names = ["precision", "recall", "density", "coverage"];
        for (name, value) in names.into_iter().zip([precision, recall, density, coverage]) {
            assert_near(value, expected(&format!("/{key}/{name}")), 1e-12);
        }
    }
}

#[test]
fn the_outlier_share_counts_samples_by_their_nearest_image() {
    let line = |points: &[f32]| Features::new(1, points.into());
    let samples = line(&[0.0, 5.4, 5.5, 5.6, 30.0]);
    assert_eq!(outlier_share(&samples, &line(&[0.0, 1.0]), &line(&[10.0])), 0.4);
}

#[test]
fn too_few_points_are_an_error() {
    let (one, five, many) = (cloud(1, 1, 3), cloud(1, 5, 3), cloud(1, 50, 3));
    assert_refused(Statistics::of(&one), "at least 2 images");
    assert_refused(kernel_distance(&one, &many, Subsets::default()), "at least 2 images");
    assert_refused(Overlap::of(&many, &five, 5), "at least 6 images");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn frechet_is_a_squared_metric(sizes in [2..40usize, 2..40, 2..40], dimensions in 1..30usize) {
        let [a, b, c] = [0, 1, 2].map(|at| cloud(at + 1, sizes[at], dimensions));
        prop_assert!((0.0..1e-7).contains(&frechet(&a, &a)));
        assert_near(frechet(&a, &b), frechet(&b, &a), 1e-7);
        let [ab, bc, ac] = [(&a, &b), (&b, &c), (&a, &c)].map(|(x, y)| frechet(x, y).sqrt());
        prop_assert!(ac <= ab + bc + 1e-7);
    }

    #[test]
    fn frechet_follows_shifts_and_scales(count in 2..40usize, dimensions in 1..30usize) {
        let (a, b) = (cloud(1, count, dimensions), cloud(2, 20, dimensions));
        assert_near(frechet(&a, &mapped(&a, |x| x + 2.0)), 4.0 * dimensions as f64, 1e-6);
        let [small_a, small_b] = [&a, &b].map(|set| mapped(set, |x| x / 1024.0));
        assert_near(frechet(&small_a, &small_b) * 1024.0 * 1024.0, frechet(&a, &b), 1e-7);
    }

    #[test]
    fn swapping_the_sets_swaps_precision_and_recall(sizes in [4..60usize, 4..60], k in 1..4usize) {
        let (a, b) = (cloud(1, sizes[0], 3), cloud(2, sizes[1], 3));
        let (forth, back) = (Overlap::of(&a, &b, k).unwrap(), Overlap::of(&b, &a, k).unwrap());
        prop_assert_eq!((forth.precision, forth.recall), (back.recall, back.precision));
    }
}

#[test]
fn statistics_gathered_in_slices_are_those_of_the_features() {
    let (all, space) = (cloud(1, 5000, 8), Space::parse("digits@0").unwrap());
    let gather = |values: &[f32]| {
        let slices = values.chunks(3000 * 8).map(|it| Ok::<_, Error>(Features::new(8, it.into())));
        Summary::gather(slices, space, Keep::Features)
    };
    let Summary { statistics, features } = gather(all.values()).unwrap();
    assert!(frechet_distance(&statistics, &Statistics::of(&all).unwrap()).unwrap() < 1e-9);
    assert_eq!((statistics.count(), features), (Some(5000), Some(all.clone())));
    assert_refused(gather(all.row(0)), "at least 2 images");
}
