//! The paper's results, on small random sets that are full of ties and duplicates.

use std::iter::zip;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use rwgan_transport::{Points, Radii, Solver};

use crate::harness::*;

/// Up to `most` points of the plane within ±3, some without mass.
fn points(most: usize) -> impl Strategy<Value = Points> {
    let coordinate = || prop_oneof![(-2..=2).prop_map(f64::from), -3.0..3.0];
    vec(([coordinate(), coordinate()], 0..4), 1..=most).prop_map(|points| {
        let (values, mut weights): (Vec<_>, Vec<_>) =
            points.into_iter().map(|(point, weight)| (point, f64::from(weight))).unzip();
        weights[0] += 1.0;
        Points::new(2, values.concat()).unwrap().weighted(&weights).unwrap()
    })
}

fn radius() -> impl Strategy<Value = f64> {
    prop_oneof![select(vec![0.0, 0.1, 0.25, 0.3, 0.5]), 0.0..0.95]
}

fn order() -> impl Strategy<Value = f64> {
    select(vec![1.0, 1.5, 2.0, 3.0, INF])
}

/// `clean` with a share `eps` of its mass given to `outliers`, which are moved by `shift`.
fn contaminate(clean: &Points, outliers: &Points, shift: f64, eps: f64) -> Points {
    let values =
        clean.rows().flatten().copied().chain(outliers.rows().flatten().map(|x| x + shift));
    let kept = clean.masses().iter().map(|mass| (1.0 - eps) * mass);
    let weights: Vec<_> = kept.chain(outliers.masses().iter().map(|mass| eps * mass)).collect();
    Points::new(2, values.collect()).unwrap().weighted(&weights).unwrap()
}

/// Hall's condition: a plan within `limit` exists unless some rows and their neighbours form a cut
/// of less than the plan's mass.
fn has_plan(a: &Points, b: &Points, radii: [f64; 2], limit: f64) -> bool {
    (0..1_u32 << a.masses().len()).all(|chosen| {
        let rows = || zip(a.rows(), a.masses()).enumerate().map(|(i, row)| (chosen >> i & 1, row));
        let is_near = |y| rows().any(|(bit, (x, _))| bit == 1 && euclidean(x, y) <= limit);
        let others: f64 = rows().filter(|(bit, _)| *bit == 0).map(|(_, (_, mass))| mass).sum();
        let near: f64 = zip(b.rows(), b.masses()).filter(|(y, _)| is_near(y)).map(|it| it.1).sum();
        others / (1.0 - radii[0]) + near / (1.0 - radii[1]) > 1.0 - 1e-12
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn primal_equals_dual_from_a_cold_or_a_warm_start(
        a in points(40), b in points(40), p in order(), all in vec([radius(), radius()], 4),
    ) {
        let mut solver = Solver::new(&a, &b, p).unwrap();
        for radii in all {
            let solution = solver.solve(Radii::new(radii[0], radii[1]).unwrap()).unwrap();
            certify(&solution, &a, &b, p, radii);
            assert_close(solution.distance, solve(&b, &a, p, [radii[1], radii[0]]).distance);
        }
    }

    #[test]
    fn the_infinite_order_is_the_least_limit_that_leaves_a_plan(
        a in points(7), b in points(12), radii in [radius(), radius()],
    ) {
        let distance = solve(&a, &b, INF, radii).distance;
        prop_assert!(has_plan(&a, &b, radii, distance + 1e-9));
        prop_assert!(!has_plan(&a, &b, radii, distance - 1e-9));
    }

    #[test]
    fn the_first_order_potentials_are_one_lipschitz_function(
        a in points(20), b in points(20), radii in [radius(), radius()],
    ) {
        let [f, g] = solve(&a, &b, 1.0, radii).potentials.unwrap();
        let critic: Vec<_> = zip(a.rows(), f).chain(zip(b.rows(), g.iter().map(|g| -g))).collect();
        for (x, at_x) in &critic {
            prop_assert!(critic.iter().all(|(y, at_y)| at_x - at_y <= euclidean(x, y) + 1e-9));
        }
    }

    #[test]
    fn the_distance_falls_with_either_radius_and_rises_with_the_order(
        a in points(20), b in points(20), p in order(), [x, y, z] in [radius(), radius(), radius()],
    ) {
        let distance = |p, radii| solve(&a, &b, p, radii).distance;
        let (small, large) = (x.min(y), x.max(y));
        prop_assert!(distance(p, [large, z]) <= distance(p, [small, z]) + 1e-9);
        prop_assert!(distance(p, [z, large]) <= distance(p, [z, small]) + 1e-9);
        let rising = [1.0, 2.0, 40.0, 1000.0, 1e300, INF].map(|p| distance(p, [x, z]));
        prop_assert!(rising.is_sorted_by(|low, high| *low <= high + 1e-9), "{rising:?}");
    }

    /// On the line, the ordinary distance pairs points in sorted order.
    #[test]
    fn radius_zero_is_the_ordinary_distance(
        pairs in vec((-5.0..5.0, -5.0..5.0), 1..40), p in prop_oneof![order(), 4.0..200.0],
    ) {
        let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
        let found = solve(&line(&xs), &line(&ys), p, [0.0; 2]).distance;
        xs.sort_by(f64::total_cmp);
        ys.sort_by(f64::total_cmp);
        let gaps = zip(&xs, &ys).map(|(x, y)| (x - y).abs());
        let expected = match p {
            INF => gaps.fold(0.0, f64::max),
            _ => (gaps.map(|gap| gap.powf(p)).sum::<f64>() / xs.len() as f64).powf(1.0 / p),
        };
        assert_close(found, expected);
    }

    #[test]
    fn separated_outliers_are_removed_exactly(
        [a, b, alpha, beta] in [points(15), points(15), points(5), points(5)],
        p in order(), eps in radius(), far in select(vec![20.0, 1e6, 1e100]),
    ) {
        let (dirty_a, dirty_b) = (contaminate(&a, &alpha, far, eps), contaminate(&b, &beta, -far, eps));
        let expected = solve(&a, &b, p, [0.0; 2]).distance;
        for (other, eps_b) in [(&dirty_b, eps), (&b, 0.0)] {
            let solution = solve(&dirty_a, other, p, [eps, eps_b]);
            assert_close(solution.distance, expected);
            prop_assert!(solution.removed[0][..a.masses().len()].iter().all(|&mass| mass == 0.0));
        }
    }
}
