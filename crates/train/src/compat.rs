//! Names and paths of earlier releases. Nothing else in the crate uses them.

use burn::tensor::Device;
use rwgan_data::{Fit, ImageShape, Loader};
use rwgan_features::Zoo;
use rwgan_screen::{Screener, Screening};

use crate::config::Config;
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::gan::Preprocessor;
use crate::job::Context;
pub use crate::job::auto;
use crate::job::screen::Subject;
use crate::run::{Imported, WarmStart};
use crate::store::Metrics;
use crate::trained::TrainedGenerator;

/// The earlier name of [`TrainedGenerator`].
pub type Model = TrainedGenerator;
/// The earlier name of [`Metrics`].
pub type Scores = Metrics;
/// The earlier name of [`ProcessGroup`].
pub type Team = ProcessGroup;

impl Config {
    /// The [square](rwgan_data::ImageDims::square) of [`Self::dims`].
    pub fn shape(&self) -> ImageShape {
        self.dims().square()
    }
}

impl TrainedGenerator {
    /// The [square](rwgan_data::ImageDims::square) of [`Self::dims`].
    pub fn shape(&self) -> ImageShape {
        self.dims().square()
    }
}

impl WarmStart {
    /// The [square](rwgan_data::ImageDims::square) of [`Self::dims`].
    pub fn shape(&self) -> ImageShape {
        self.dims().square()
    }
}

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
    let (reader, source) = (config.data.reader(loader), &config.data.source);
    let framings = Subject::framings(&config.screen, reader.survey(source)?);
    let images = Imported::new(config, framings, loader)?.for_screen;
    let subject =
        Subject { source, settings: &config.screen, images, loader: reader.fit(Fit::Stretch) };
    let (answers, zoo) = (subject.answers()?, &mut Zoo::new(loader, device));
    zoo.set_precision(config.precision, config.gpu_precision);
    let hints = subject.hints(zoo, &Context::default())?;
    let screener = Screener::from_zoo(config.screen.weights.as_deref(), zoo)?;
    Ok(screener.examine(&subject.images[0], &hints, report)?.screening(&answers))
}
