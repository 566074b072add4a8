//! Finding the sample of a model that is most like each image, and its latent.

use std::path::{Path, PathBuf};

use rwgan_base::NewFile;
use rwgan_data::write::{CsvWriter, ends_in, pairs_png};
use rwgan_data::{Images, Source};
use rwgan_train::{Error, LatentFile, Likeness, Projector, Result, TrainedGenerator};

use crate::outputs::check_outputs;
use crate::{Context, Reading};

/// The most pairs in the picture.
const MOST_PAIRS: usize = 200;

/// The settings of `rwgan project`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Project {
    /// A run directory, one of its checkpoints or a generator's file.
    pub model: PathBuf,
    /// Only this class, of a model that has classes.
    pub class: Option<String>,
    /// The images.
    pub source: Source,
    /// How to read them.
    pub reading: Reading,
    /// `x.png` for the pairs, with `x.npy` and `x.csv` beside it, or a folder for all three.
    pub out: PathBuf,
    /// Projects only the first so many images.
    pub count: Option<usize>,
    /// The steps of descent for each image.
    pub steps: u64,
    /// Chooses the samples that the search starts from.
    pub seed: u64,
    /// A file of ResNet-18's weights, instead of the download.
    pub weights: Option<PathBuf>,
}

/// What [`Project`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Projected {
    /// The images that it projected.
    pub count: usize,
    /// The images in the source.
    pub available: usize,
    /// The mean difference between an image and its likeness, in grey levels.
    pub error: f64,
}

impl Project {
    /// The steps of descent by default.
    pub const STEPS: u64 = Projector::STEPS;

    /// Projects all of `source`.
    pub fn new(model: impl Into<PathBuf>, source: Source, out: impl Into<PathBuf>) -> Self {
        Self {
            model: model.into(),
            class: None,
            source,
            reading: Reading::default(),
            out: out.into(),
            count: None,
            steps: Self::STEPS,
            seed: 0,
            weights: None,
        }
    }

    /// Searches, and writes the [outputs](Self::outputs) together or not at all.
    pub fn run(&self, context: &Context) -> Result<Projected> {
        if self.count == Some(0) {
            return Err(Error::Usage("--count must be at least 1".into()));
        }
        let model = context.generator(&self.model)?;
        let model = self.class.iter().try_fold(model, |model, name| model.of_class(name))?;
        let [pairs, latents, table] = &self.outputs();
        check_outputs(&[("pairs", pairs), ("latents", latents), ("table", table)])?;
        let loader = self.reading.loader(Some(&self.source), Some(model.fit()), context);
        let images = loader.load(&self.source, model.dims())?;
        let count = images.len().min(self.count.unwrap_or(usize::MAX));
        let projector = Projector::new(&model, self.weights.as_deref(), &loader)?;
        let likenesses =
            projector.with_seed(self.seed).with_steps(self.steps).project(&images, count)?;

        let mut file = LatentFile::create(latents, &model, likenesses.len())?;
        likenesses.iter().try_for_each(|likeness| file.push(&likeness.latent))?;
        let shown = likenesses.iter().enumerate().take(MOST_PAIRS);
        let shown = shown.map(|(index, likeness)| [images.get(index), &likeness.pixels]);
        let picture = NewFile::holding(pairs, &pairs_png(&Vec::from_iter(shown), model.dims()))?;
        let names = write_table(table, &model, &images, &likenesses)?;
        NewFile::finish_all([picture, file.into_file(), names])?;

        let error = likenesses.iter().map(|it| it.error).sum::<f64>() / likenesses.len() as f64;
        Ok(Projected { count, available: images.len(), error })
    }

    /// The picture, the latents and the table.
    pub fn outputs(&self) -> [PathBuf; 3] {
        let is_file = ["png", "npy", "csv"].iter().any(|ending| ends_in(&self.out, ending));
        [("pairs", "png"), ("latents", "npy"), ("images", "csv")].map(
            |(name, ending)| match is_file {
                true if ends_in(&self.out, ending) => self.out.clone(),
                true => self.out.with_extension(ending),
                false => self.out.join(name).with_extension(ending),
            },
        )
    }
}

fn write_table(
    path: &Path,
    model: &TrainedGenerator,
    images: &Images,
    likenesses: &[Likeness],
) -> Result<NewFile> {
    let mut table = CsvWriter::create(path, ["index", "name", "error", "class"])?;
    for (index, Likeness { error, class, .. }) in likenesses.iter().enumerate() {
        let class = class.and_then(|class| model.classes().names().nth(class)).map(String::from);
        table.push([
            index.into(),
            images.listed_name(index).into(),
            (*error as f32).into(),
            class.into(),
        ])?;
    }
    Ok(table.into_file())
}
