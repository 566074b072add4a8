//! The preset `auto`, which is fitted to the data and the device.

use std::path::Path;

use rwgan_data::{Loader, Source};

use super::text::is_binary;
use super::{ConfigError, Document, Preset};
use crate::device::Found;
use crate::{Result, RunDir};

/// The name of the preset.
pub const PRESET: &str = "auto";
/// The preset that takes its place for small grey images.
const GREY_PRESET: &str = "auto-grey";

/// Images are trained on in grey if more than this share of them show no colour.
const GREY_SHARE: f64 = 2.0 / 3.0;
/// The largest side of a small grey image.
const SMALL_SIDE: usize = 48;
/// The smallest side that the preset's networks draw.
const SMALLEST_SIZE: usize = 16;
const LARGEST_ON_CPU: usize = 32;
const LARGEST_ON_GPU: usize = 64;
/// What a GPU trains in place of the preset's own values.
const ON_GPU: [(&str, i64); 3] =
    [("model.width", 64), ("train.batch_size", 64), ("train.steps", 50_000)];

/// The images that an argument of `rwgan train` names, unless it is a preset, a run or a config.
pub fn source_meant_by(argument: &Path) -> Option<Source> {
    if Preset::meant_by(argument).is_some() || RunDir::new(argument).resembles_run() {
        None
    } else if argument.is_dir() || is_binary(argument) {
        Some(Source::Path(argument.into()))
    } else {
        let named = argument.to_str()?.parse().ok().filter(|it| !matches!(it, Source::Path(_)));
        named.filter(|_| !argument.exists())
    }
}

/// The preset, before it is [fitted](fit).
pub fn document() -> Result<Document, ConfigError> {
    Document::of(preset(PRESET))
}

/// `document`, which is the preset with the user's overrides, fitted to its data and to `device`.
/// What the user has set stays as it is.
///
/// ```
/// use rwgan_data::{Loader, Source};
/// use rwgan_train::auto;
/// use rwgan_train::device::Choice;
///
/// let document = auto::document()?.with_source(&Source::Mnist10k)?;
/// let config = auto::fit(document, &Loader::default(), &Choice::Auto.find()?)?.resolve()?;
/// assert_eq!((config.data.size, config.data.channels), (28, 1));
/// # Ok::<(), rwgan_train::Error>(())
/// ```
pub fn fit(document: Document, loader: &Loader, device: &Found) -> Result<Document> {
    let data = document.data()?;
    let survey = loader.survey(&data.source)?;
    let own_channels = if survey.grey > GREY_SHARE { 1 } else { 3 };
    let chosen = |key, given, own| if document.overrides(key) { given } else { own };
    let channels = chosen("data.channels", data.channels, own_channels);
    let side = chosen("data.size", data.size, survey.side);

    let (mut fitted, size) =
        if channels == 1 && side <= SMALL_SIDE && !document.overrides("model.kind") {
            (document.rebased(preset(GREY_PRESET))?.with_source(&data.source)?, side)
        } else if device.is_gpu() {
            let larger =
                ON_GPU.into_iter().fold(document, |it, (key, value)| it.suggest(key, value));
            (larger, drawable(side, LARGEST_ON_GPU))
        } else {
            (document, drawable(side, LARGEST_ON_CPU))
        };

    // A list is the user's last word on what belongs, so images that it keeps are not screened out.
    let asks_to_screen = ["screen.trusted", "screen.share"].iter().any(|key| fitted.overrides(key));
    if data.exclude.is_some() && !asks_to_screen {
        fitted = fitted.suggest("screen.enabled", false);
    }
    Ok(fitted.suggest("data.size", size as i64).suggest("data.channels", channels as i64))
}

/// The power of two that is nearest to `side`, within what the networks and the device can draw.
fn drawable(side: usize, largest: usize) -> usize {
    (1 << (side * 3 / 2).max(1).ilog2()).clamp(SMALLEST_SIZE, largest)
}

fn preset(name: &str) -> Preset {
    Preset::find(name).expect("it is built in")
}
