//! Made-up features: clouds of points at chosen distances.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rwgan_features::Features;

/// The dimensions in which a cloud varies.
const VARYING: usize = 16;
/// So far from the origin that scaling points to length 1 hardly moves them.
const HEIGHT: f32 = 20.0;

/// Points around a centre. In the main body, two are typically 1 apart.
#[derive(Clone, Copy, Debug)]
pub struct Cloud {
    pub count: usize,
    /// The distance of its centre from the main body's, in a direction of its own.
    pub offset: f32,
    /// The typical distance between two of its points.
    pub spread: f32,
}

impl Cloud {
    pub fn body(count: usize) -> Self {
        Self { count, offset: 0.0, spread: 1.0 }
    }

    /// Tighter than the body, as digits are among photos.
    pub fn tight(count: usize, offset: f32) -> Self {
        Self { count, offset, spread: 0.3 }
    }
}

/// The points of each cloud in turn.
pub fn features(clouds: &[Cloud], dimensions: usize, seed: u64) -> Features {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let reach = (1.5 / VARYING as f32).sqrt();
    let mut values = Vec::new();
    for (number, cloud) in clouds.iter().enumerate() {
        for _ in 0..cloud.count {
            let mut point = vec![0.0; dimensions];
            point[..VARYING].fill_with(|| cloud.spread * random.random_range(-reach..reach));
            point[VARYING] = HEIGHT;
            point[VARYING + 1 + number] = cloud.offset;
            values.extend(point);
        }
    }
    Features::new(dimensions, values)
}
