//! Measuring how far two sets of images are apart, in the features of a pretrained network.

mod side;

use std::path::{Path, PathBuf};

use rwgan_base::{At, NewFile};
use rwgan_data::{Aspect, ImageDims, Loader};
use rwgan_features::Pretrained;
pub use rwgan_metrics::{Distances, Extras, KernelDistance, Overlap, Subsets};
use rwgan_metrics::{Keep, require};
use rwgan_train::{Error, Result, RunDir, RunImages};

pub use self::side::Measured;
use self::side::Side;
use crate::input::{Input, embedder};
use crate::outputs::check_outputs;
use crate::{Context, Reading};

/// How many samples a model gives without `--count`.
const SAMPLES: usize = 10_000;

/// The settings of `rwgan fid`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fid {
    /// The reference: a dataset, images, a run, a model or `.npz` statistics.
    pub a: PathBuf,
    /// What is compared with it, of the same kinds. Without it, a run `a` faces the images that it kept.
    pub b: Option<PathBuf>,
    /// The network. By default it is that of any saved statistics, or else Inception.
    pub features: Option<Pretrained>,
    /// A file of its weights, instead of the download.
    pub weights: Option<PathBuf>,
    /// The most images of each side. By default a source gives all, and a model 10,000.
    pub count: Option<usize>,
    /// The seed of a model's samples.
    pub seed: u64,
    /// The longer side that images are first fitted to, as training does.
    pub size: Option<usize>,
    /// With `size`, their proportions. By default they are a model's, or else square.
    pub aspect: Option<Aspect>,
    /// With `size`, their channels. By default they are a model's, or else 3.
    pub channels: Option<usize>,
    /// How to read the first source.
    pub reading: Reading,
    /// The metrics to compute beside the Fréchet distance.
    pub extras: Extras,
    /// Whether features are read from the cache and written to it.
    pub uses_cache: bool,
}

/// What [`Fid`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The features, unless both sides are other programs' statistics of an unknown network.
    pub features: Option<Pretrained>,
    /// The metrics.
    pub distances: Distances,
    /// The side that stood for the data.
    pub reference: Measured,
    /// The other, which is the model if there is one.
    pub samples: Measured,
}

impl Fid {
    /// Compares `a` with `b`, or else the run `a` with the images that it kept.
    pub fn new(a: impl Into<PathBuf>, b: Option<PathBuf>) -> Self {
        Self {
            a: a.into(),
            b,
            features: None,
            weights: None,
            count: None,
            seed: 0,
            size: None,
            aspect: None,
            channels: None,
            reading: Reading::default(),
            extras: Extras::default(),
            uses_cache: true,
        }
    }

    /// Computes the metrics.
    pub fn run(&self, context: &Context) -> Result<Outcome> {
        let (features, [a, b]) =
            self.measure([&self.a, self.b.as_ref().unwrap_or(&self.a)], context)?;
        // Precision and recall judge the model, on whichever side it was named.
        let [reference, samples] =
            if a.step.is_some() && b.step.is_none() { [b, a] } else { [a, b] };
        if self.keep() == Keep::Features {
            context.monitor.note("Comparing the features");
        }
        let distances = reference.summary.compare(&samples.summary, self.extras)?;
        Ok(Outcome { features, distances, reference, samples })
    }

    /// Writes the statistics of `a` to `path` as pytorch-fid does, and says what they are of.
    pub fn save(&self, path: &Path, context: &Context) -> Result<(Option<Pretrained>, Measured)> {
        check_outputs(&[("--save-stats", path)])?;
        let (features, [side]) = self.measure([&self.a], context)?;
        let mut file = NewFile::create(path)?;
        side.summary.statistics.write(&mut file).writing(path)?;
        file.finish()?;
        Ok((features, side))
    }

    /// Summarises each side. All that can be refused is refused before any features are computed.
    fn measure<const N: usize>(
        &self,
        paths: [&Path; N],
        context: &Context,
    ) -> Result<(Option<Pretrained>, [Measured; N])> {
        if self.reading.fit.is_some() && self.size.is_none() {
            return Err(Error::Usage(
                "--fit needs --size; without it, the network takes images whole".into(),
            ));
        }
        let mut inputs =
            paths.iter().map(|path| Input::open(path, context)).collect::<Result<Vec<_>>>()?;
        let mut names = paths.map(|path| path.display().to_string());
        if N == 2 && self.b.is_none() {
            (inputs[0], names[0]) = (self.kept_images(context)?, format!("what {} kept", names[0]));
        }
        let network = self.network(&inputs)?;
        let loader = self.loader(&paths, &inputs, context);
        let model = inputs.iter().find_map(Input::model_dims);
        let channels = self.channels.or(model.map(|dims| dims.channels)).unwrap_or(3);
        let aspect = self.aspect.or(model.map(ImageDims::aspect)).unwrap_or_default();
        let dims = self.size.map(|size| aspect.dims(size, channels));

        let load = || embedder(network.unwrap_or_default(), self.weights.as_deref(), context);
        // A file of weights is quicker to check than the images are, and a download is slower.
        let mut embedder = self.weights.is_some().then(load).transpose()?;

        let mut sides = Vec::new();
        for (input, name) in std::iter::zip(&inputs, names) {
            let side = Side::new(input, name, &loader, dims, self)?;
            self.check(&side, model, context)?;
            sides.push(side);
        }

        if embedder.is_none() && sides.iter().any(|side| side.images().is_some()) {
            embedder = Some(load()?);
        }
        if let Some(embedder) = &embedder {
            sides.iter().try_for_each(|side| side.check_features(embedder, context))?;
        }
        let measured =
            sides.iter().map(|side| side.measure(embedder.as_ref(), self.keep(), context));
        let measured = measured.collect::<Result<Vec<_>>>()?.try_into();
        Ok((network, measured.expect("there is one for each path")))
    }

    /// What the run `A` trained on, without the images that it left out.
    fn kept_images(&self, context: &Context) -> Result<Input> {
        let Some(run) = RunDir::holding(&self.a) else {
            let a = self.a.display();
            return Err(Error::Usage(format!(
                "{a} is not a run; give <B> to compare it with, or --save-stats"
            )));
        };
        if self.size.is_some() || self.reading.is_given() {
            return Err(Error::Usage(
                "a run's own data is read as its config says; drop --size, --range and the like"
                    .into(),
            ));
        }
        let images = RunImages::load(&run, &context.loader())?;
        Ok(Input::Loaded(images.kept.clean().clone()))
    }

    /// Reads a source as a model's training did, and says where the two differ.
    fn loader(&self, paths: &[&Path], inputs: &[Input], context: &Context) -> Loader {
        let run = paths.iter().find_map(|path| RunDir::holding(path));
        // The files of older generators do not record their fit.
        let of_run = run.as_ref().and_then(|run| Some(run.settings().ok()?.data.fit));
        let trained = of_run.or(inputs.iter().find_map(Input::model_fit));
        for input in inputs {
            let Input::Source(source) = input else { continue };
            run.iter()
                .flat_map(|run| run.caveat(source, "fid"))
                .for_each(|it| context.monitor.warn(it));
            if let (Some(own), Some(given)) = (trained, self.reading.fit)
                && own != given
            {
                context.monitor.warn(format!(
                    "the model trained with data.fit={own}, so --fit {given} adds to the distance"
                ));
            }
        }
        let source = |input: &Input| {
            if let Input::Source(source) = input { Some(source.clone()) } else { None }
        };
        self.reading.loader(inputs.iter().find_map(source).as_ref(), trained, context)
    }

    fn keep(&self) -> Keep {
        if self.extras.kernel || self.extras.neighbours.is_some() {
            Keep::Features
        } else {
            Keep::Statistics
        }
    }

    /// The features meant. They have no name if all sides are other programs' files of odd size.
    fn network(&self, inputs: &[Input]) -> Result<Option<Pretrained>> {
        let saved: Vec<_> = inputs.iter().filter_map(Input::statistics).collect();
        let named =
            self.features.or_else(|| saved.iter().find_map(|saved| Some(saved.space()?.network)));
        let network = named.unwrap_or(Pretrained::Inception);
        for statistics in &saved {
            let (fits, found) = match statistics.space() {
                Some(space) => (space.network == network, space.network.to_string()),
                None => {
                    let found = statistics.dimensions();
                    (found == network.dimensions(), format!("{found} unnamed"))
                }
            };
            if !fits && named.is_none() && saved.len() == inputs.len() {
                return Ok(None);
            } else if !fits {
                return Err(Error::Usage(format!(
                    "cannot compare statistics of {found} features with {network} features; use \
                     the same --features for both sides"
                )));
            }
        }
        Ok(Some(network))
    }

    /// Refuses a side that the metrics asked for cannot use, and warns of one that would mislead.
    fn check(&self, side: &Side<'_>, model: Option<ImageDims>, context: &Context) -> Result<()> {
        let Some(images) = side.images() else {
            if self.keep() == Keep::Features {
                return Err(Error::Usage(format!(
                    "--kid and --prdc need images, but {} holds only their statistics",
                    side.name
                )));
            }
            return Ok(());
        };
        self.keep().check(images.name(), images.len())?;
        if let Some(neighbours) = self.extras.neighbours {
            require(neighbours + 1, "--prdc", images.name(), images.len())?;
        }
        if let Some(dims) = model
            && self.size.is_none()
            && side.step.is_none()
            && images.dims().is_none_or(|own| own.with_channels(dims.channels) != dims)
        {
            context.monitor.warn(format!(
                "the model makes {dims} images, but those of {} have other sizes, which adds \
                 to the distance; pass --size {} to crop, pad or stretch them as training did",
                side.name,
                dims.size()
            ));
        }
        Ok(())
    }
}
