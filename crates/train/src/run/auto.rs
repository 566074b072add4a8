//! The preset `auto`, which is fitted to the data and the device.

use std::path::Path;

use rwgan_data::{Aspect, ImageDims, Loader, Source, Survey};
use rwgan_features::{Precision, Pretrained};
use rwgan_model::{CriticKind, GeneratorKind, Kind};

use crate::config::{Config, ConfigError, Document, Evaluation, Preset, Screen, is_binary};
use crate::device::Found;
use crate::error::Result;
use crate::run::{RunDir, WarmStart};

/// The name of the preset.
pub const PRESET: &str = "auto";
/// The preset that takes its place for small grey images.
const GREY_PRESET: &str = "auto-grey";
/// The preset that takes its place when the user asks for the paper's networks.
const PIXEL_PRESET: &str = "auto-pixels";

/// Images are trained on in grey if more than this share of them show no colour.
const GREY_SHARE: f64 = 2.0 / 3.0;
/// The largest side of a small grey image.
const SMALL_SIDE: usize = 48;
/// The smallest side that the preset's networks draw.
const SMALLEST_SIZE: usize = 16;
/// The largest that is chosen for the ensemble, whose cost hardly depends on it, or for a GPU.
const LARGEST_SIZE: usize = 128;
/// The steps on a GPU. All else is as on the CPU, where the settings were chosen.
const GPU_STEPS: i64 = 4000;

/// Photos have a [flat share](Survey::flat) below this. Anything else may be writing.
const MOST_FLAT: f64 = 0.3;
/// A [handedness](Survey::handedness) up to this is chance.
const MOST_HANDED: f64 = 0.62;
/// Fewer images than this cannot show their handedness.
const FEWEST_MIRRORED: usize = 50;
/// A distance from fewer images than this says nothing.
const FEWEST_EVALUATED: usize = 20;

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

/// A look at the data of `document`.
pub fn survey(document: &Document, loader: &Loader) -> Result<Survey> {
    let Config { data, .. } = document.unchecked()?;
    Ok(data.reader(loader).survey(&data.source)?)
}

/// A warning, if images that have colour are to be trained on in grey, and nobody asked for that.
pub fn lost_colour(document: &Document, Survey { grey, .. }: Survey) -> Option<String> {
    (grey > GREY_SHARE && grey < 1.0 && !document.overrides("data.channels")).then(|| {
        format!(
            "most images are grey, so the {:.0}% that have colour lose it; to keep it, add --set \
             data.channels=3",
            (100.0 * (1.0 - grey)).max(1.0)
        )
    })
}

/// `document`, which is the preset with the user's overrides, fitted to a `survey` of its data and to
/// `device`. What the user has set stays as it is.
pub fn fit(document: Document, survey: Survey, device: &Found) -> Result<Document> {
    let asked = document.unchecked()?;
    let data = &asked.data;
    let own_channels = if survey.grey > GREY_SHARE { 1 } else { 3 };
    let chosen = |key, given, own| if document.overrides(key) { given } else { own };
    let channels = chosen("data.channels", data.channels, own_channels);
    let side = chosen("data.size", data.size, survey.side);
    let largest = if device.is_gpu() { LARGEST_SIZE } else { LARGEST_SIZE / 2 };

    let rebased = |name| document.rebased(preset(name))?.with_source(&data.source);
    let names_networks =
        ["model.generator", "model.critic"].iter().any(|key| document.overrides(key));
    let square = |size| Aspect::SQUARE.dims(size, channels);
    let (fitted, dims) = if document.overrides("model.kind")
        || asked.model.critic == CriticKind::Paper
    {
        // This critic costs far more for each pixel.
        (rebased(PIXEL_PRESET)?, square(drawable(side, largest / 2)))
    } else if channels == 1 && side <= SMALL_SIDE && !names_networks {
        (rebased(GREY_PRESET)?, square(side))
    } else {
        // Whoever gives a size alone means squares.
        let is_given = document.overrides("data.size") || document.overrides("data.aspect");
        let aspect =
            if asked.takes_rectangles() && !is_given { survey.aspect } else { data.aspect };
        let fitted = without_idle_keys(for_photos(document, &asked, survey, device))?;
        let is_ensemble = fitted.unchecked()?.model.critic == CriticKind::Ensemble;
        let size =
            drawable(aspect.longer_side(side), if is_ensemble { LARGEST_SIZE } else { largest });
        (fitted, aspect.dims(size, channels))
    };
    Ok(finish(fitted, dims, device))
}

/// As [`fit`], for a run that will start from `start`: it has the same networks, and the same
/// size of images unless the user asks for a larger one.
pub fn fit_to(
    start: &WarmStart,
    document: Document,
    survey: Survey,
    device: &Found,
) -> Result<Document> {
    let (asked, model) = (document.unchecked()?, start.architecture());
    let data = &asked.data;
    let rebased = |name| document.rebased(preset(name))?.with_source(&data.source);
    let is_sized = document.overrides("data.size");
    let mut fitted = match (model.critic, model.generator, model.kind) {
        (CriticKind::Paper, GeneratorKind::Paper, Kind::Mlp) => rebased(GREY_PRESET)?,
        (CriticKind::Paper, ..) => rebased(PIXEL_PRESET)?,
        _ => for_photos(document, &asked, survey, device),
    };
    let size = if is_sized { data.size } else { start.dims().size() };
    for (key, value) in start.settings(size) {
        fitted = fitted.suggest(&key, value);
    }
    Ok(finish(without_idle_keys(fitted)?, start.dims(), device))
}

/// What all the presets of `auto` have in common.
fn finish(fitted: Document, dims: ImageDims, device: &Found) -> Document {
    let precision = Precision::fastest().on(&device.device);
    let fitted = obeying_list(fitted).suggest("precision", precision.to_string());
    let fitted = fitted.suggest("data.size", dims.size() as i64);
    let fitted = fitted.suggest("data.aspect", dims.aspect().to_string());
    fitted.suggest("data.channels", dims.channels as i64)
}

/// A list is the user's last word on what belongs. So if the user gives one and does not ask for
/// the screen too, the images that it keeps are not screened out.
pub fn obeying_list(document: Document) -> Document {
    let has_list = document.unchecked().is_ok_and(|config| config.data.exclude.is_some());
    let mut keys = Screen::REQUESTS.into_iter().chain(["screen.enabled"]);
    if !has_list || keys.any(|key| document.overrides(key)) {
        return document;
    }
    let document = Screen::REQUESTS.into_iter().fold(document, |it, key| it.suggest(key, ""));
    document.suggest("screen.share", "auto").suggest("screen.enabled", false)
}

/// The preset itself, in which the user has `asked` for some settings.
fn for_photos(document: Document, asked: &Config, survey: Survey, device: &Found) -> Document {
    let Survey { flat, handedness, sampled, .. } = survey;
    let mirror = flat < MOST_FLAT && handedness < MOST_HANDED && sampled >= FEWEST_MIRRORED;
    let mut document = document.suggest("augment.mirror", mirror);
    if asked.model.generator == GeneratorKind::Paper {
        document = document.suggest("model.kind", "dcgan");
    }
    if device.is_gpu() {
        document = document.suggest("train.steps", GPU_STEPS);
    }
    // The screen's folder has both of the other networks, so one key serves a machine offline.
    let file =
        |network| asked.screen.file(network).map(|it| it.display().to_string()).unwrap_or_default();
    document = document.suggest("projection.weights", file(Pretrained::ResNet18));
    let mut dinov2 = file(Pretrained::Dinov2Coarse);
    if let (true, Pretrained::Dinov2(_) | Pretrained::Dinov2Coarse, Some(path)) =
        (dinov2.is_empty(), asked.evaluation.features, &asked.evaluation.weights)
    {
        dinov2 = path.display().to_string();
    }
    // Whoever has given a file for each other network may have no way to download this one.
    let is_offline = asked.projection.weights.is_some() && !asked.screen.enabled;
    if is_offline && dinov2.is_empty() && asked.projection.dinov2.is_none() {
        document = document.suggest("model.critic", "projected");
    }
    document = document.suggest("projection.dinov2", dinov2);
    if asked.evaluation.every == 0
        || (sampled < FEWEST_EVALUATED && !document.overrides("evaluation"))
    {
        document = document.suggest("evaluation.every", 0);
        let Evaluation { features, count, .. } = Evaluation::default();
        document = document.suggest("evaluation.features", features.to_string());
        document.suggest("evaluation.count", count as i64).suggest("evaluation.coarse", false)
    } else if document.overrides("evaluation.features") {
        document.suggest("evaluation.coarse", false)
    } else {
        document.suggest("evaluation.weights", file(Pretrained::Dinov2Coarse))
    }
}

/// `document` without those of the preset's settings that are for other networks than its own.
fn without_idle_keys(mut document: Document) -> Result<Document> {
    let Config { model, .. } = document.unchecked()?;
    if model.generator != GeneratorKind::Light {
        let keys = ["model.residual_blocks", "model.base_size", "optimizer.muon_rate"];
        document = keys.into_iter().fold(document, |it, key| it.suggest(key, 0));
    }
    if model.critic != CriticKind::Ensemble {
        document = document.suggest("projection.dinov2", "");
    }
    Ok(document)
}

/// The power of two that is nearest to `side`, within what the networks and the device can draw.
fn drawable(side: usize, largest: usize) -> usize {
    (1 << (side * 3 / 2).max(1).ilog2()).clamp(SMALLEST_SIZE, largest)
}

fn preset(name: &str) -> Preset {
    Preset::find(name).expect("it is built in")
}
