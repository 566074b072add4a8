//! Seeded weights, pictures and points.

#[path = "../../../features/tests/features/seeded.rs"]
mod numbers;

use std::fs;

use rwgan_features::Features;

use self::numbers::uniform;
pub use self::numbers::{pictures, weights_from};

pub fn recipes(name: &str) -> String {
    fs::read_to_string(crate::fixture(&format!("{name}.txt"))).unwrap()
}

/// Points with correlated axes, whose centre and shape depend on the seed.
pub fn cloud(seed: usize, count: usize, dimensions: usize) -> Features {
    let value = |at: usize| {
        let first = uniform(seed, at - at % dimensions);
        uniform(seed, at) + first * (seed as f32 / 4.0) + seed as f32 / 8.0
    };
    Features::new(dimensions, (0..count * dimensions).map(value).collect())
}
