//! The PNGs in a run directory.

use rwgan_base::{Monitor, Record};
use rwgan_data::Mixture;
use rwgan_data::write::{class_grid_png, grid_png};
use rwgan_model::Random;

use crate::error::Result;
use crate::gan::Gan;
use crate::outliers::{Doubt, Ranking};
use crate::trained::{GRID, TrainedGenerator};

/// The most images that are ranked for the outlier sheet.
const MOST_RANKED: u64 = 20_000;

/// A random part of the data.
pub(super) fn data_grid(data: &Mixture, seed: u64) -> Vec<u8> {
    let order = Random::new(seed, "data grid", 0).permutation(data.len());
    let images: Vec<_> = order.iter().take(GRID * GRID).map(|&index| data.get(index)).collect();
    grid_png(&images.concat(), data.dims(), GRID)
}

/// The same images that `rwgan sample` makes by default.
pub(super) fn sample_grid(gan: &Gan) -> Result<Vec<u8>> {
    let generator = TrainedGenerator::of(gan);
    let images = generator.samples(0, 0..generator.grid_count());
    let images = images.collect::<Result<Vec<_>>>()?.concat();
    Ok(match generator.grid_rows() {
        Some(rows) => class_grid_png(&images, generator.dims(), rows),
        None => grid_png(&images, generator.dims(), GRID),
    })
}

/// The most and least suspect of a random part of the data, small enough to cost little beside
/// the training so far.
pub(super) fn outlier_sheet(gan: &Gan, data: &Mixture, log: &[Record]) -> Result<Vec<u8>> {
    let seen = gan.steps * gan.config.train.batch_size as u64;
    let mut indices = Random::new(gan.config.seed, "outlier sheet", 0).permutation(data.len());
    indices.truncate(seen.min(MOST_RANKED) as usize);
    indices.sort_unstable();
    let ranking = Ranking::of(gan, data, &indices, &gan.dropped, &Monitor::default())?;
    Ok(ranking.sheet_with_doubt(data, Doubt::about(&gan.config.objective, gan.steps, log)))
}
