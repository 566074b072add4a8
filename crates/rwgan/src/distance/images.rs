//! Points from images: their pixels, or a network's features.

use std::path::Path;

use rwgan_base::Task;
use rwgan_data::{ImageDims, Images, Loader, Picture, RunFolder, Source};
use rwgan_features::ImageSet;
use rwgan_train::{Error, Result, TrainedGenerator};
use rwgan_transport::Points;

use super::Distance;
use super::side::Side;
use crate::Context;
use crate::input::{Input, embedder};

/// The most pixel values of both sides together, which take 8 bytes each.
const MOST_VALUES: usize = 1 << 28;

impl Distance {
    /// All that can be refused is refused before any features are computed.
    pub(super) fn read_images(&self, paths: [&Path; 2], context: &Context) -> Result<[Side; 2]> {
        let first = paths.iter().find(|path| !RunFolder::names_generator(path));
        let first = first.map(|path| Source::named_by(path)).transpose()?;
        let loader = self.reading.loader(first.as_ref(), None, context);
        let [a, b] = paths.map(|path| Argument::open(path, context));
        let arguments = [a?, b?];
        let expected = both(|side| arguments[side].expected(&loader, self))?;
        let counts = self.counts(expected)?;
        let shapes = self.shapes(&arguments, &loader)?;
        if self.features.is_none() && shapes[0].values() * (counts[0] + counts[1]) > MOST_VALUES {
            return Err(Error::Usage(format!(
                "{} images of size {} are too many pixels; pass a smaller --size or --count",
                counts[0] + counts[1],
                shapes[0].size()
            )));
        }
        let load = |network| embedder(network, self.weights.as_deref(), context);
        let embedder = self.features.map(load).transpose()?;

        let images = both(|side| arguments[side].load(&loader, shapes[side], self))?;
        let chosen = self.choose(images.each_ref().map(Images::len))?;
        both(|side| {
            let (name, images) = (arguments[side].name.clone(), &images[side]);
            let chosen = &chosen[side];
            let points = match &embedder {
                Some(embedder) => {
                    let picture = |row| Picture::of(images.dims(), images.get(chosen[row]));
                    let set = ImageSet::new(&name, chosen.len(), picture);
                    let features = embedder.features(&set, Task::Measure(name.clone()))?;
                    Points::new(
                        features.dimensions(),
                        features.values().iter().map(|&it| it.into()).collect(),
                    )
                }
                None => {
                    let bytes = chosen.iter().flat_map(|&index| images.get(index));
                    Points::new(
                        images.dims().values(),
                        bytes.map(|&it| f64::from(it) / 255.0).collect(),
                    )
                }
            }?;
            let origins = chosen.iter().map(|&index| (index, images.name(index))).collect();
            Ok(Side { name, noun: "image", available: images.len(), origins, points })
        })
    }

    /// The shape that each side is fitted to. For pixels they are the same.
    fn shapes(&self, arguments: &[Argument; 2], loader: &Loader) -> Result<[ImageDims; 2]> {
        let [a, b] = match self.size {
            Some(size) => [ImageDims::square(size, 3); 2],
            None => match both(|side| arguments[side].shape(loader))? {
                [Some(a), Some(b)] => [a, b],
                [Some(shape), None] | [None, Some(shape)] => [shape; 2],
                [None, None] => {
                    return Err(Error::Usage("noise has no size of its own; pass --size".into()));
                }
            },
        };
        if self.features.is_none() && a.with_channels(b.channels) != b {
            let [first, second] = arguments.each_ref().map(|argument| &argument.name);
            return Err(Error::Usage(format!(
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

struct Argument {
    name: String,
    origin: Origin,
}

enum Origin {
    Source(Source),
    Generator(Box<TrainedGenerator>),
}

impl Argument {
    fn open(path: &Path, context: &Context) -> Result<Self> {
        let name = path.display().to_string();
        let origin = match Input::open(path, context)? {
            Input::Source(source) => Origin::Source(source),
            Input::Generator(model) => Origin::Generator(model),
            Input::Statistics(_) | Input::Loaded(_) => {
                return Err(Error::Usage(format!(
                    "{name} holds only statistics, and this distance needs the images"
                )));
            }
        };
        Ok(Self { name, origin })
    }

    /// About how many images there are, found without decoding them.
    fn expected(&self, loader: &Loader, job: &Distance) -> Result<usize> {
        Ok(match &self.origin {
            Origin::Generator(_) => job.samples(),
            Origin::Source(noise @ Source::UniformNoise) => {
                loader.load(noise, ImageDims::square(1, 1))?.len()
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
                return Err(Error::Usage(format!(
                    "the images of {} are not of one size; pass --size, such as --size 32",
                    self.name
                )));
            }
            shape.channels = shape.channels.max(own.channels);
        }
        Ok(shape)
    }

    fn load(&self, loader: &Loader, shape: ImageDims, job: &Distance) -> Result<Images> {
        let model = match &self.origin {
            Origin::Source(source) => return Ok(loader.load(source, shape)?),
            Origin::Generator(model) => model,
        };
        let (own, mut fitted) = (model.dims(), Vec::new());
        for batch in model.samples(job.seed, 0..job.samples()) {
            loader.monitor().check()?;
            for pixels in batch?.chunks(own.values()) {
                fitted.extend(Picture::of(own, pixels).fit(shape));
            }
        }
        Ok(Images::from_pixels(shape, fitted))
    }
}
