//! Names and paths of earlier releases. Nothing else in the crate uses them.

use burn::tensor::Device;
use rwgan_data::Loader;
use rwgan_features::Zoo;
use rwgan_screen::{Screener, Screening};

use crate::config::Config;
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::gan::Preprocessor;
pub use crate::job::auto;
use crate::job::screen::hints;
use crate::store::Metrics;
use crate::trained::TrainedGenerator;

/// The earlier name of [`TrainedGenerator`].
pub type Model = TrainedGenerator;
/// The earlier name of [`Metrics`].
pub type Scores = Metrics;
/// The earlier name of [`ProcessGroup`].
pub type Team = ProcessGroup;

/// Downloads the pretrained weights that the critic of `config` needs, if any, and checks them.
/// [`Gan::from_zoo`](crate::Gan::from_zoo) does so without loading them twice.
pub fn fetch_weights(config: &Config, loader: &Loader) -> Result<()> {
    Preprocessor::new(config, &mut Zoo::new(loader, &Device::flex())).map(drop)
}

/// Imports the images of `config` at a size that suits the networks, and screens them as its
/// `[screen]` says. [`Train`](crate::job::Train) does so without decoding them twice.
pub fn screen(
    config: &Config,
    loader: &Loader,
    device: &Device,
    report: impl FnMut(rwgan_screen::Event),
) -> Result<Screening> {
    let screener = Screener::load(config.screen.weights.as_deref(), loader, device)?;
    let loader = config.data.reader(loader);
    let shape = Screener::shape(loader.survey(&config.data.source)?);
    let images = config.mixture_in(shape, loader.clone())?;
    Ok(screener.screen(&images, &hints(&config.screen, &images, &loader)?, report)?)
}
