//! The sweep of the radius, and its elbow.

use rwgan_transport::{Curve, NoElbow, Points, Solver, Sweep};

use crate::harness::*;

/// Clouds of points in space, each with a size and a centre.
fn clouds(seed: u64, parts: &[(usize, f64)]) -> Points {
    let parts = (10 * seed..).zip(parts).map(|(seed, &(size, at))| cloud(seed, size, 3, at));
    Points::new(3, parts.flatten().collect()).unwrap()
}

fn curve(a: &Points, b: &Points, p: f64, sweep: Sweep) -> Curve {
    Solver::new(a, b, p).unwrap().curve(sweep).unwrap()
}

#[test]
fn each_point_has_the_distance_and_the_derivative_of_cold_solves() {
    let (a, b) = (clouds(0, &[(33, 0.0), (8, 5.0)]), clouds(1, &[(29, 0.0)]));
    for (sweep, sides) in
        [(Sweep::Both, [1.0, 1.0]), (Sweep::A, [1.0, 0.0]), (Sweep::B, [0.0, 1.0])]
    {
        for p in [1.0, 2.0] {
            let distance = |radius| solve(&a, &b, p, sides.map(|side| side * radius)).distance;
            let cost = |radius: f64| (1.0 - radius) * distance(radius).powf(p);
            let points = curve(&a, &b, p, sweep).points;
            assert_eq!((points.len(), points[20].radius), (21, 0.5));
            for point in points {
                assert_close(point.distance, distance(point.radius));
                let rate = (cost(point.radius) - cost(point.radius + 1e-6)) / 1e-6;
                assert!((rate.powf(1.0 / p) - point.slope).abs() < 1e-5, "{point:?} {rate}");
            }
        }
    }
}

#[test]
fn the_elbow_is_the_share_of_separated_outliers() {
    let clean = clouds(1, &[(150, 0.0)]);
    for (outliers, share) in [(1, 0.005), (13, 0.065), (40, 0.2), (93, 0.465), (100, 0.5)] {
        let dirty = clouds(0, &[(200 - outliers, 0.0), (outliers, 20.0)]);
        for p in [1.0, 2.0, INF] {
            let elbow = |a, b, sweep| curve(a, b, p, sweep).elbow.map(|elbow| elbow.radius);
            assert_eq!(elbow(&dirty, &clean, Sweep::Both), Ok(share));
            assert_eq!(elbow(&dirty, &clean, Sweep::A), Ok(share));
            assert_eq!(elbow(&clean, &dirty, Sweep::B), Ok(share));
        }
    }
}

#[test]
fn two_kinds_of_outliers_count_together() {
    let dirty = clouds(0, &[(160, 0.0), (20, 10.0), (20, 1000.0)]);
    let elbow = curve(&dirty, &clouds(1, &[(150, 0.0)]), 1.0, Sweep::Both).elbow.unwrap();
    assert_eq!(elbow.radius, 0.2);
}

#[test]
fn points_that_both_sets_share_do_not_move_the_elbow() {
    let dirty = clouds(0, &[(180, 0.0), (20, 20.0)]);
    for shared in [180, 130] {
        let elbow = curve(&dirty, &clouds(0, &[(shared, 0.0)]), 1.0, Sweep::Both).elbow.unwrap();
        assert_eq!(elbow.radius, 0.1);
    }
}

#[test]
fn clean_sets_have_no_elbow() {
    for seed in 0..5 {
        let (a, b) = (clouds(2 * seed, &[(200, 0.0)]), clouds(2 * seed + 1, &[(150, 0.0)]));
        assert_eq!(curve(&a, &b, 1.0, Sweep::Both).elbow, Err(NoElbow::Gradual));
        assert_eq!(curve(&a, &b, 1.0, Sweep::A).elbow, Err(NoElbow::Gradual));
        assert_eq!(curve(&a, &a, 1.0, Sweep::Both).elbow, Err(NoElbow::Identical));
    }
}
