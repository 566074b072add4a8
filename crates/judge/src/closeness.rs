//! The metrics of the samples, beside those of real images.

use rwgan_features::Features;
use rwgan_metrics::{Distances, Extras, Overlap, Result, Summary};
use serde::{Deserialize, Serialize};
use statrs::statistics::Statistics as _;

use crate::seen::{Seen, shuffled};

/// How often the data is divided afresh into a reference and the real images that face it.
const DRAWS: u64 = 5;
const NEIGHBOURS: usize = 5;
/// Two distances differ if they are more than so many of their spreads apart.
const CLEARLY: f64 = 3.0;

/// How near samples come to a part of the data, and how near another part of it comes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Closeness {
    /// The images on each side of every comparison.
    pub count: usize,
    /// The Fréchet distance. Lower is better.
    pub distance: Figure,
    /// The share of the samples that lie among the data.
    pub precision: Figure,
    /// The share of the data that has a sample near it.
    pub coverage: Figure,
}

/// The mean of a metric over several random draws, and its standard deviation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figure {
    /// The samples' mean.
    pub value: f64,
    /// Their deviation.
    pub spread: f64,
    /// The mean of as many real images.
    pub real: f64,
    /// Their deviation.
    pub real_spread: f64,
}

impl Closeness {
    /// Whether the samples are further from the data than real images are, beyond chance.
    pub fn is_further_than_real(&self) -> bool {
        let Figure { value, spread, real, real_spread } = self.distance;
        value - real > CLEARLY * spread.hypot(real_spread)
    }

    /// Whether they are further from it than `other` samples are, beyond chance.
    pub fn is_further_than(&self, other: &Self) -> bool {
        let (own, other) = (self.distance, other.distance);
        own.value - other.value > CLEARLY * own.spread.hypot(other.spread)
    }
}

impl Seen {
    /// How close `samples` are to these images, which needs at least twelve of them.
    pub fn closeness(&self, samples: &Self) -> Result<Closeness> {
        let count = samples.rows().min(self.rows() / 2);
        let draw = |seed| {
            let order = shuffled(self.rows(), seed);
            let reference = Summary::of(self.select(&order[..count]))?;
            let drawn = samples.select(&shuffled(samples.rows(), seed)[..count]);
            let real = self.select(&order[count..2 * count]);
            Ok([metrics(&reference, drawn)?, metrics(&reference, real)?])
        };
        let draws = (1..=DRAWS).map(draw).collect::<Result<Vec<_>>>()?;
        let [distance, precision, coverage] = [0, 1, 2].map(|metric| {
            let [own, real] = [0, 1].map(|side| draws.iter().map(move |draw| draw[side][metric]));
            let (value, spread) = (own.clone().mean(), own.std_dev());
            Figure { value, spread, real: real.clone().mean(), real_spread: real.std_dev() }
        });
        Ok(Closeness { count, distance, precision, coverage })
    }
}

fn metrics(reference: &Summary, other: Features) -> Result<[f64; 3]> {
    let extras = Extras { neighbours: Some(NEIGHBOURS), ..Extras::default() };
    let Distances { frechet, overlap, .. } = reference.compare(&Summary::of(other)?, extras)?;
    let Overlap { precision, coverage, .. } = overlap.expect("it was asked for");
    Ok([frechet, precision, coverage])
}
