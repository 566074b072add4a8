//! Distances that SciPy's HiGHS found, as `scripts/checks/transport_cases.py` confirms.

use rwgan_transport::Points;
use serde_json::{Value, from_value};

use crate::harness::*;

#[test]
fn the_twenty_cases_match_a_general_linear_solver() {
    let lines = include_str!("../fixtures/robust-distance.jsonl").lines();
    assert_eq!(lines.clone().count(), 20);
    for line in lines {
        let case: Value = line.parse().unwrap();
        let [a, b] = ["a", "b"].map(|side| {
            let rows: Vec<Vec<f64>> = from_value(case[side].clone()).unwrap();
            let weights: Vec<f64> = from_value(case[format!("weights_{side}")].clone()).unwrap();
            Points::new(rows[0].len(), rows.concat()).unwrap().weighted(&weights).unwrap()
        });
        let p = if case["p"] == "inf" { INF } else { case["p"].as_f64().unwrap() };
        let radii = ["eps_a", "eps_b"].map(|key| case[key].as_f64().unwrap());
        let solution = solve(&a, &b, p, radii);
        assert_close(solution.distance, case["distance"].as_f64().unwrap());
        certify(&solution, &a, &b, p, radii);
    }
}
