//! Points from images: their pixels, or a network's features.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use burn::tensor::Device;
use clap::Args;
use rwgan_data::{ImageDims, Images, Loader, Picture, Source};
use rwgan_metrics::{Cache, Extractor, ImageSet, Keep, Network};
use rwgan_train::TrainedGenerator;
use rwgan_transport::Points;

use super::side::{Sampling, Side, Sides};
use crate::failure::Usage;
use crate::input::{Input, summarise};
use crate::options::{DeviceOption, Reading};

/// The most pixel values of both sides together, which take 8 bytes each.
const MOST_VALUES: usize = 1 << 28;

#[derive(Args)]
pub struct ImageOptions {
    /// Compare the features of inception, dinov2, dinov2-base, dinov2-large, dinov2-giant or
    /// digits [default: pixels from 0 to 1]
    #[arg(long, value_name = "NAME")]
    features: Option<Network>,

    /// The network's weights as .pth or safetensors, instead of downloading them
    #[arg(long, value_name = "FILE", requires = "features")]
    weights: Option<PathBuf>,

    /// First fit images to N x N, as training does [default: their own size]
    #[arg(long, value_name = "N")]
    size: Option<usize>,

    /// 1 for grey, 3 for colour [default: their own, or 3 with --size]
    #[arg(long, value_name = "C")]
    channels: Option<usize>,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    device: DeviceOption,
}

impl ImageOptions {
    pub fn are_given(&self) -> bool {
        let reads = self.reading.is_given();
        reads || self.features.is_some() || self.size.or(self.channels).is_some()
    }

    /// All that can be refused is refused before any features are computed.
    pub fn read(&self, paths: [&Path; 2], sampling: &Sampling) -> Result<Sides> {
        let first = paths.iter().find(|path| !rwgan_data::RunFolder::names_generator(path));
        let first = first.map(|path| rwgan_data::Source::named_by(path)).transpose()?;
        let (loader, device) =
            (self.reading.loader_like(None, first.as_ref()), self.device.find()?.device);
        let [a, b] = paths.map(|path| Argument::open(path, &device));
        let arguments = [a?, b?];
        let expected = both(|side| arguments[side].expected(&loader, sampling))?;
        let counts = sampling.counts(expected)?;
        let shapes = self.shapes(&arguments, &loader)?;
        if self.features.is_none() && shapes[0].values() * (counts[0] + counts[1]) > MOST_VALUES {
            bail!(Usage(format!(
                "{} images of size {} are too many pixels; pass a smaller --size or --count",
                counts[0] + counts[1],
                shapes[0].size()
            )));
        }
        let load = |network| Extractor::load(network, self.weights.as_deref(), &loader, &device);
        let extractor = self.features.map(load).transpose()?;

        let images = both(|side| arguments[side].load(&loader, shapes[side], sampling))?;
        let chosen = sampling.choose(images.each_ref().map(Images::len))?;
        let both = both(|side| {
            let (name, images) = (arguments[side].name.clone(), &images[side]);
            let pixels = chosen[side].iter().flat_map(|&index| images.get(index)).copied();
            let points = match &extractor {
                Some(extractor) => {
                    let subset = Images::from_pixels(images.dims(), pixels.collect());
                    features(extractor, &Cache::of(&loader), &ImageSet::loaded(&name, &subset))?
                }
                None => Points::new(
                    images.dims().values(),
                    pixels.map(|byte| f64::from(byte) / 255.0).collect(),
                )?,
            };
            let origins = chosen[side].iter().map(|&index| (index, images.name(index))).collect();
            Ok(Side { name, noun: "image", available: images.len(), origins, points })
        })?;
        let space = self.features.map_or("pixels".into(), |network| format!("{network} features"));
        Ok(Sides { both, space })
    }

    /// The shape that each side is fitted to. For pixels they are the same.
    fn shapes(&self, arguments: &[Argument; 2], loader: &Loader) -> Result<[ImageDims; 2]> {
        let [a, b] = match self.size {
            Some(size) => [ImageDims::new(size, size, 3); 2],
            None => match both(|side| arguments[side].shape(loader))? {
                [Some(a), Some(b)] => [a, b],
                [Some(shape), None] | [None, Some(shape)] => [shape; 2],
                [None, None] => bail!(Usage("noise has no size of its own; pass --size".into())),
            },
        };
        if self.features.is_none() && a.with_channels(b.channels) != b {
            let [first, second] = arguments.each_ref().map(|argument| &argument.name);
            bail!(Usage(format!(
                "the images of {first} have size {a} and those of {second} have size {b}; pass --size"
            )));
        }
        let channels = self.channels.unwrap_or(a.channels.max(b.channels));
        let shapes = [a, b].map(|dims| dims.with_channels(channels));
        shapes.into_iter().try_for_each(ImageDims::check)?;
        Ok(shapes)
    }
}

fn both<T>(mut make: impl FnMut(usize) -> Result<T>) -> Result<[T; 2]> {
    Ok([make(0)?, make(1)?])
}

fn features(extractor: &Extractor, cache: &Cache, images: &ImageSet<'_>) -> Result<Points> {
    let summary = summarise(extractor, Some(cache), images, Keep::Features)?;
    let features = summary.features.expect("the features were kept");
    Ok(Points::new(features.dimensions(), features.values().iter().map(|&x| x.into()).collect())?)
}

struct Argument {
    name: String,
    origin: Origin,
}

enum Origin {
    Source(Source),
    Generator(Box<TrainedGenerator>),
}

impl Argument {
    fn open(path: &Path, device: &Device) -> Result<Self> {
        let name = path.display().to_string();
        let origin = match Input::open(path, device)? {
            Input::Source(source) => Origin::Source(source),
            Input::Generator(model) => Origin::Generator(model.into()),
            Input::Statistics(_) | Input::Loaded(_) => bail!(Usage(format!(
                "{name} holds only statistics, and this distance needs the images"
            ))),
        };
        Ok(Self { name, origin })
    }

    /// About how many images there are, found without decoding them.
    fn expected(&self, loader: &Loader, sampling: &Sampling) -> Result<usize> {
        Ok(match &self.origin {
            Origin::Generator(_) => sampling.samples(),
            Origin::Source(noise @ Source::UniformNoise) => {
                loader.load(noise, rwgan_data::Aspect::SQUARE.dims(1, 1))?.len()
            }
            Origin::Source(source) => loader.originals(source, drop)?.expected(),
        })
    }

    /// The size that all its images have, and the most channels of any. Noise has no shape.
    fn shape(&self, loader: &Loader) -> Result<Option<ImageDims>> {
        let source = match &self.origin {
            Origin::Generator(model) => return Ok(Some(model.dims())),
            Origin::Source(Source::UniformNoise) => return Ok(None),
            Origin::Source(source) => source,
        };
        let mut shape = None;
        // Loading will warn of unreadable files.
        let measure = |picture: Picture| picture.dims();
        for image in loader.clone().on_event(drop).originals(source, measure)? {
            let own = image?;
            let shape = shape.get_or_insert(own);
            if own.with_channels(shape.channels) != *shape {
                bail!(Usage(format!(
                    "the images of {} are not of one size; pass --size, such as --size 32",
                    self.name
                )));
            }
            shape.channels = shape.channels.max(own.channels);
        }
        Ok(shape)
    }

    fn load(&self, loader: &Loader, shape: ImageDims, sampling: &Sampling) -> Result<Images> {
        let model = match &self.origin {
            Origin::Source(source) => return Ok(loader.load(source, shape)?),
            Origin::Generator(model) => model,
        };
        let (own, mut fitted) = (model.dims(), Vec::new());
        for batch in model.samples(sampling.seed, 0..sampling.samples()) {
            for pixels in batch?.chunks(own.values()) {
                fitted.extend(Picture::of(own, pixels).fit(shape));
            }
        }
        Ok(Images::from_pixels(shape, fitted))
    }
}
