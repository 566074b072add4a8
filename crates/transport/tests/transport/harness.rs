//! Point sets, and a check of optimality that does not trust the solver.

use std::iter::zip;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rwgan_transport::{Move, Points, Radii, Solution, Solver};

pub const INF: f64 = f64::INFINITY;

pub fn line(values: &[f64]) -> Points {
    Points::new(1, values.to_vec()).unwrap()
}

/// The coordinates of `count` points in a roughly normal cloud around `centre`.
pub fn cloud(seed: u64, count: usize, dimensions: usize, centre: f64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut normal = || (0..12).map(|_| random.random::<f64>() - 0.5).sum::<f64>();
    (0..count * dimensions).map(|_| centre + normal()).collect()
}

pub fn solve(a: &Points, b: &Points, p: f64, [eps_a, eps_b]: [f64; 2]) -> Solution {
    Solver::new(a, b, p).unwrap().solve(Radii::new(eps_a, eps_b).unwrap()).unwrap()
}

pub fn euclidean(x: &[f64], y: &[f64]) -> f64 {
    zip(x, y).fold(0.0, |length, (x, y)| f64::hypot(length, x - y))
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    let tolerance = 1e-9 * expected.abs().max(1.0);
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}

/// Checks that the plan is feasible and costs the distance. For finite `p`, feasible potentials
/// with the same value then prove it optimal.
#[track_caller]
pub fn certify(solution: &Solution, a: &Points, b: &Points, p: f64, radii: [f64; 2]) {
    let masses = [a.masses(), b.masses()];
    let [xs, ys] = [a, b].map(|side| side.rows().collect::<Vec<_>>());
    let mut left = masses.map(<[f64]>::to_vec);
    for &Move { from, to, mass } in &solution.plan {
        assert!(mass > 0.0);
        left[0][from] -= (1.0 - radii[0]) * mass;
        left[1][to] -= (1.0 - radii[1]) * mass;
    }
    for side in [0, 1] {
        assert!(solution.removed[side].iter().all(|&removed| removed >= 0.0));
        zip(&solution.removed[side], &left[side]).for_each(|(&x, &y)| assert_close(x, y));
        assert_close(solution.removed[side].iter().sum(), radii[side]);
    }

    let moves = solution.plan.iter().map(|it| (it.mass, euclidean(xs[it.from], ys[it.to])));
    if p == INF {
        return assert_close(
            moves.map(|(_, length)| length).fold(0.0, f64::max),
            solution.distance,
        );
    }
    let cost = solution.distance.powf(p);
    assert_close(moves.map(|(mass, length)| mass * length.powf(p)).sum(), cost);

    let potentials = solution.potentials.as_ref().unwrap();
    for (x, f) in zip(&xs, &potentials[0]) {
        for (y, g) in zip(&ys, &potentials[1]) {
            assert!(f + g <= euclidean(x, y).powf(p) + 1e-9 * cost.max(1.0));
        }
    }
    let term = |side: usize| {
        let mean: f64 = zip(masses[side], &potentials[side]).map(|(mass, f)| mass * f).sum();
        let highest = potentials[side].iter().copied().fold(-INF, f64::max);
        (mean - radii[side] * highest) / (1.0 - radii[side])
    };
    assert_close(term(0) + term(1), cost);
}
