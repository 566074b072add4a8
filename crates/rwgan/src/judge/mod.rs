//! Saying how good a generator's samples are.

mod compare;
mod jury;
mod progress;

use std::path::PathBuf;

use rwgan_base::{At, NewFile};
use rwgan_data::{Fit, ImageDims, Layout, Loader, Mixture, Range, RunFolder, Source};
use rwgan_features::Zoo;
use rwgan_judge::Judgement;
use rwgan_train::{Config, Error, Result, RunDir, RunImages, TrainedGenerator};

pub use self::compare::{Compare, Compared, Comparison};
pub(crate) use self::jury::Jury;
pub use self::jury::Measure;
use self::jury::require_enough;
use self::progress::Standing;
use crate::Context;
use crate::outputs::{check_outputs, is_page};

/// Samples from a source are reduced to this shorter side.
const LARGEST_SIDE: usize = 128;
/// The most samples, which are held in memory.
const MOST_SAMPLES: usize = 50_000;

/// The settings of `rwgan judge`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Judge {
    /// A run, one of its generators or checkpoints, or any generator's images.
    pub samples: PathBuf,
    /// What they should be like. Without it, that is what their run trained on.
    pub data: Option<Source>,
    /// Whether to read the labels of `data` and of the images, and judge each class too. A model
    /// that has classes does so by itself.
    pub labels: bool,
    /// How `data` is brought to the samples' proportions. By default it is as for a model's
    /// training, or else cropped.
    pub fit: Option<Fit>,
    /// The stored values of `data` that mean black and white, or `None` to work them out.
    pub range: Option<Range>,
    /// What to take from `data`.
    pub layout: Layout,
    /// The network and the samples.
    pub measure: Measure,
    /// Where to write a page with the pictures.
    pub page: Option<PathBuf>,
    /// Whether a run keeps the judgement, if that is of its latest generator and by default means.
    pub keep: bool,
}

impl Judge {
    /// Judges a run against its own data, and writes nothing.
    pub fn new(run: impl Into<PathBuf>) -> Self {
        Self {
            samples: run.into(),
            data: None,
            labels: false,
            fit: None,
            range: None,
            layout: Layout::default(),
            measure: Measure::default(),
            page: None,
            keep: false,
        }
    }

    /// Judges the samples against `data`.
    #[must_use]
    pub fn against(self, data: Source) -> Self {
        Self { data: Some(data), ..self }
    }

    /// Draws or reads the samples, and judges them.
    pub fn run(&self, context: &Context) -> Result<Judgement> {
        self.mistake().map_or(Ok(()), |mistake| Err(Error::Usage(mistake)))?;
        check_outputs(&Vec::from_iter(self.page.iter().map(|page| ("--out", page.as_path()))))?;
        self.measure.count.map_or(Ok(()), |count| require_enough("--count", count))?;
        let mut zoo = context.zoo()?;
        let judgement = match &self.data {
            Some(data) if !RunFolder::names_generator(&self.samples) => {
                self.of_images(data, &mut zoo, context)?
            }
            _ => self.of_model(&mut zoo, context)?,
        };
        if let Some(page) = &self.page {
            NewFile::save(page, judgement.page(&self.samples.to_string_lossy()).as_bytes())?;
        }
        if let Some(run) = self.keeper() {
            run.keep_judgement(&judgement).unwrap_or_else(|error| context.monitor.warn(error));
        }
        Ok(judgement)
    }

    /// The run that is to keep the judgement, if any.
    pub fn keeper(&self) -> Option<RunDir> {
        let is_plain = self.data.is_none() && self.measure == Measure::default();
        (self.keep && is_plain && self.samples.is_dir()).then(|| RunDir::new(&self.samples))
    }

    fn mistake(&self) -> Option<String> {
        let is_model =
            |data: &Source| matches!(data, Source::Path(it) if RunFolder::names_generator(it));
        let reads_data = self.labels
            || self.fit.is_some()
            || self.range.is_some()
            || self.layout != Layout::default();
        if self.data.is_none() && self.samples.exists() && RunDir::holding(&self.samples).is_none()
        {
            let samples = self.samples.display();
            Some(format!("{samples} is not a run; name the data too: rwgan judge DATA SAMPLES"))
        } else if self.data.as_ref().is_some_and(is_model) {
            Some("the data comes first, and then the run or model: rwgan judge DATA SAMPLES".into())
        } else if self.data.is_none() && reads_data {
            Some(
                "a run's own data is read as its config says; drop --labels, --fit and the like"
                    .into(),
            )
        } else if !self.page.as_deref().is_none_or(is_page) {
            Some("--out needs a name that ends in .html".into())
        } else {
            let is_too_many = self.measure.count.is_some_and(|count| count > MOST_SAMPLES);
            is_too_many.then(|| format!("--count must be at most {MOST_SAMPLES}"))
        }
    }

    fn loader(&self, fit: Fit, context: &Context) -> Loader {
        context.loader().fit(self.fit.unwrap_or(fit)).labels(self.labels)
    }

    /// Both sources are brought to the samples' proportions, and to the smaller of their sizes.
    fn of_images(&self, data: &Source, zoo: &mut Zoo, context: &Context) -> Result<Judgement> {
        let (loader, samples) = (self.loader(Fit::Crop, context), Source::named_by(&self.samples)?);
        let reader = loader.clone().range(self.range).layout(data, self.layout.clone());
        let (own, real) = (loader.survey(&samples)?, reader.survey(data)?);
        let side = own.side.min(real.side).min(LARGEST_SIDE);
        let dims = own.aspect.dims(own.aspect.longer_side(side), 3);
        let (samples, data) = (read(&loader, &samples, dims)?, read(&reader, data, dims)?);
        let jury = Jury::new(&self.measure, None, zoo, context)?;
        jury.judge(&jury.see_data(data)?, &jury.see_samples(samples)?, None)
    }

    fn of_model(&self, zoo: &mut Zoo, context: &Context) -> Result<Judgement> {
        self.samples.metadata().reading(&self.samples)?;
        let generator = context.generator(&self.samples)?;
        let run = RunDir::holding(&self.samples);
        let config = run.as_ref().map(RunDir::settings).transpose()?;
        let (data, outliers) = match (&self.data, &run) {
            (Some(source), _) => {
                let fit = config.as_ref().map_or(generator.fit(), |config| config.data.fit);
                run.iter()
                    .flat_map(|it| it.caveat(source, "judge"))
                    .for_each(|it| context.monitor.warn(it));
                (self.data_for(&generator, source, fit, context)?, None)
            }
            (None, run) => {
                let run = run.as_ref().expect("without one, it was a mistake");
                let RunImages { kept, outliers } = RunImages::load(run, &context.loader())?;
                require_enough("the run's data", kept.len())?;
                (kept, Some(outliers))
            }
        };
        let jury = Jury::new(&self.measure, config.as_ref(), zoo, context)?;
        jury.judge_model(&generator, data, outliers, run.as_ref().zip(config.as_ref()))
    }

    /// `source` in the shape of the samples, and with labels if those have classes.
    fn data_for(
        &self,
        generator: &TrainedGenerator,
        source: &Source,
        fit: Fit,
        context: &Context,
    ) -> Result<Mixture> {
        let (reader, dims) = (
            self.loader(fit, context).range(self.range).layout(source, self.layout.clone()),
            generator.dims(),
        );
        let plain = read(&reader, source, dims)?;
        if generator.classes().is_empty() || self.labels {
            return Ok(plain);
        }
        let labelled = read(&reader.labels(true).warn_of_omissions(false), source, dims);
        Ok(labelled.unwrap_or_else(|error| {
            context.monitor.warn(format!("the classes are not judged one by one: {error}"));
            plain
        }))
    }
}

impl Jury {
    /// Judges the generator that `run` has just been left with, unless the run has done so before.
    pub(crate) fn conclude(
        &self,
        run: &RunDir,
        config: &Config,
        images: RunImages,
    ) -> Result<Judgement> {
        require_enough("the run's data", images.kept.len())?;
        // A judgement that was made before the run finished says that it has not.
        let is_final =
            |it: &Judgement| it.progress.as_ref().is_some_and(|it| it.step == it.planned);
        if let Some(judgement) = run.kept_judgement().ok().flatten().filter(is_final) {
            return Ok(judgement);
        }
        let generator = TrainedGenerator::load(run.path(), &self.context.device()?.device)?;
        let RunImages { kept, outliers } = images;
        let judgement = self.judge_model(&generator, kept, Some(outliers), Some((run, config)))?;
        run.keep_judgement(&judgement)?;
        Ok(judgement)
    }

    fn judge_model(
        &self,
        generator: &TrainedGenerator,
        data: Mixture,
        outliers: Option<Mixture>,
        run: Option<(&RunDir, &Config)>,
    ) -> Result<Judgement> {
        let data = self.see_data(data)?;
        let samples = self.see_drawn(generator, generator.dims())?;
        let mut judgement = self.judge(&data, &samples, outliers)?;
        judgement.flattered = self.flatters(generator.architecture().critic);
        if let Some((run, config)) = run {
            let distance = judgement.closeness.distance.value;
            let standing = Standing { run, config, generator, data: &data, distance };
            judgement.progress = Some(standing.progress(self)?);
        }
        Ok(judgement)
    }
}

fn read(loader: &Loader, source: &Source, dims: ImageDims) -> Result<Mixture> {
    let images = loader.mix(source, &[], dims, 0)?;
    require_enough(source, images.len()).map(|()| images)
}
