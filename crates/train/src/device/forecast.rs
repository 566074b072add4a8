//! How long a run will take, from a short trial of its parts.

use std::time::{Duration, Instant};

use burn::tensor::Device;
use rwgan_data::{Loader, Mixture};
use rwgan_metrics::Extractor;

use crate::{Config, ProcessGroup, Result, bench, fetch_weights};

/// The steps that are timed.
const TRIAL_STEPS: u64 = 8;
/// The images that DINOv2 is timed on.
const TRIAL_IMAGES: usize = 24;
/// The screen's time for an image, as a multiple of its DINOv2's.
const SCREEN_FACTOR: f64 = 1.2;

/// About how long it takes to screen `data`, train on it from the start and evaluate. Features
/// that are in the cache make it less, and only a coarse evaluation is counted.
///
/// It takes a second or two, and downloads the networks. Every process of the group must call it.
pub fn forecast(
    config: &Config,
    data: &Mixture,
    loader: &Loader,
    device: &Device,
    group: &ProcessGroup,
) -> Result<Duration> {
    let Config { screen, train, evaluation, .. } = config;
    let screened = if screen.enabled { SCREEN_FACTOR * data.len() as f64 } else { 0.0 };
    let evaluations = train.steps.checked_div(evaluation.every).filter(|_| evaluation.coarse);
    // The reference goes through the network too.
    let evaluated = evaluations.map_or(0.0, |times| (times + 1) as f64 * evaluation.count as f64);
    let embedding = group.leaders(|| match screened + evaluated {
        0.0 => Ok(0.0),
        images => seconds_to_embed(config, data, loader, device).map(|each| each * images),
    })?;
    fetch_weights(config, loader)?;
    let step = bench(config, data, device, group, TRIAL_STEPS)?.ms_per_step / 1e3;
    Ok(Duration::from_secs_f64(embedding + step * train.steps as f64))
}

/// For one image, in the coarse DINOv2.
fn seconds_to_embed(
    config: &Config,
    data: &Mixture,
    loader: &Loader,
    device: &Device,
) -> Result<f64> {
    let file = match config.screen.enabled {
        true => config.screen.file("dinov2-small"),
        false => config.evaluation.weights.clone(),
    };
    let extractor = Extractor::coarse(file.as_deref(), loader, device)?;
    let time = || {
        let start = Instant::now();
        extractor.features((0..TRIAL_IMAGES).map(|index| data.picture(index % data.len())))?;
        Ok(start.elapsed().as_secs_f64() / TRIAL_IMAGES as f64)
    };
    // The first pass also allocates memory, and on a GPU compiles kernels.
    time().and_then(|_| time())
}
