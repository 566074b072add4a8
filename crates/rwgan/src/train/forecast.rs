//! How long a run will take, from a short trial of its parts.

use std::time::Duration;

use rwgan_base::Monitor;
use rwgan_data::Mixture;
use rwgan_features::{Pretrained, Zoo};
use rwgan_train::config::Screen;
use rwgan_train::{Config, Gan, ProcessGroup, Result, seconds_to_embed, time_steps};

use crate::Measure;

/// The steps that are timed.
const TRIAL_STEPS: u64 = 8;
/// The screen's time for an image, as a multiple of its DINOv2's.
const SCREEN_FACTOR: f64 = 1.4;
/// SigLIP's, likewise.
const SIGLIP_FACTOR: f64 = 15.0;

/// About how long it takes to screen `data`, train on it from the start, evaluate and judge.
/// Features that are in the cache make it less, and only a coarse evaluation is counted.
///
/// It takes a second or two, and downloads the networks. Every process of the group must call it.
/// The networks stay in `zoo` for the run.
pub fn forecast(
    config: &Config,
    data: &Mixture,
    zoo: &mut Zoo,
    group: &ProcessGroup,
) -> Result<Duration> {
    let Config { screen, train, evaluation, .. } = config;
    zoo.set_precision(config.precision, config.gpu_precision);
    let screened =
        SCREEN_FACTOR * data.len() as f64 + SIGLIP_FACTOR * screen.described(data.len()) as f64;
    let screened = if screen.enabled { screened } else { 0.0 };
    let is_coarse = evaluation.network() == Pretrained::Dinov2Coarse;
    let evaluations = train.steps.checked_div(evaluation.every).filter(|_| is_coarse);
    // The reference goes through the network too.
    let evaluated = evaluations.map_or(0.0, |times| (times + 1) as f64 * evaluation.count as f64);
    let judged = if Measure::is_at_hand(config) { Measure::images_seen(data.len()) } else { 0 };
    let images = screened + evaluated + judged as f64;
    let embedding = group.decided(|| {
        if images == 0.0 {
            return Ok(0.0);
        }
        let network = Pretrained::Dinov2Coarse;
        let file = match screen.enabled {
            true => screen.file(network),
            false => config.projection.dinov2.clone().or(evaluation.weights.clone()),
        };
        let embedder = zoo.embedder(network, file.as_deref())?;
        Ok(images * seconds_to_embed(&embedder, data, images as usize)?)
    })?;
    let gan = group.together(Gan::new(config, data, zoo))?;
    let step = time_steps(gan, data, group, TRIAL_STEPS, &Monitor::default())?.ms_per_step / 1e3;
    Ok(Duration::from_secs_f64(embedding + step * train.steps as f64))
}

/// About how long SigLIP takes for one of `images`, which is known before it is downloaded.
pub fn seconds_to_describe(screen: &Screen, images: &Mixture, zoo: &mut Zoo) -> Result<f64> {
    let network = Pretrained::Dinov2Coarse;
    let embedder = zoo.embedder(network, screen.file(network).as_deref())?;
    Ok(SIGLIP_FACTOR * seconds_to_embed(&embedder, images, images.len())?)
}
