//! `rwgan project`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, value_parser};
use indicatif::HumanCount;
use rwgan_data::export::{CsvWriter, NewFile, ends_in, pairs_png};
use rwgan_data::{Images, Source, quoted};
use rwgan_train::job::check_outputs;
use rwgan_train::{LatentFile, Likeness, Projector, TrainedGenerator};

use crate::options::{DeviceOption, ModelChoice, Reading};
use crate::progress::{Progress, Unit};
use crate::terminal;

/// The most pairs in the picture.
const MOST_PAIRS: usize = 200;

/// Find the sample of a model that is most like each image, and its latent
#[derive(Args)]
#[command(after_help = "Example:\n  rwgan project runs/cats damaged/ --out mended.png")]
pub struct Project {
    #[command(flatten)]
    model: ModelChoice,

    /// The images: a dataset's name or a path
    source: Source,

    /// x.png for the pairs, with x.npy (the latents) and x.csv (the names) beside it; or a folder for all three
    #[arg(long, value_name = "PATH")]
    out: PathBuf,

    /// Project only the first N images [default: all]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    count: Option<u32>,

    /// Steps of descent for each image
    #[arg(long, value_name = "N", default_value_t = Projector::STEPS, value_parser = value_parser!(u64).range(..=1_000_000))]
    steps: u64,

    /// Chooses the samples that the search starts from
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// ResNet-18's weights [default: downloaded once]
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    device: DeviceOption,
}

impl Project {
    pub fn run(self) -> Result<()> {
        let model = TrainedGenerator::load(&self.model.model, &self.device.find()?.device)?;
        let model = self.model.class.iter().try_fold(model, |model, name| model.of_class(name))?;
        let [pairs, latents, table] = &self.outputs();
        check_outputs(&[("pairs", pairs), ("latents", latents), ("table", table)])?;
        let images = self
            .reading
            .loader_like(Some(model.fit()), Some(&self.source))
            .load(&self.source, model.dims())?;
        let likenesses = self.project(&model, &images)?;

        let mut file = LatentFile::create(latents, &model, likenesses.len())?;
        likenesses.iter().try_for_each(|likeness| file.push(&likeness.latent))?;
        let shown = likenesses.iter().enumerate().take(MOST_PAIRS);
        let shown = shown.map(|(index, likeness)| [images.get(index), &likeness.pixels]);
        let picture = NewFile::holding(pairs, &pairs_png(&Vec::from_iter(shown), model.dims()))?;
        let names = write_table(table, &model, &images, &likenesses)?;
        NewFile::finish_all([picture, file.into_file(), names])?;

        let error = likenesses.iter().map(|it| it.error).sum::<f64>() / likenesses.len() as f64;
        let count = HumanCount(likenesses.len() as u64);
        let lines = [
            format!(
                "Projected {count} of {} images, to within {error:.1} grey levels on average.",
                HumanCount(images.len() as u64)
            ),
            format!("  pairs    {} (each image, then its likeness)", pairs.display()),
            format!("  latents  {}", latents.display()),
            format!("  table    {}", table.display()),
            "To draw the likenesses alone:".into(),
            format!(
                "  rwgan sample {} --from-latents {} --out likenesses",
                quoted(&self.model.model),
                quoted(latents)
            ),
        ];
        Ok(lines.into_iter().try_for_each(terminal::result)?)
    }

    /// The picture, the latents and the table.
    fn outputs(&self) -> [PathBuf; 3] {
        let is_file = ["png", "npy", "csv"].iter().any(|ending| ends_in(&self.out, ending));
        [("pairs", "png"), ("latents", "npy"), ("images", "csv")].map(
            |(name, ending)| match is_file {
                true if ends_in(&self.out, ending) => self.out.clone(),
                true => self.out.with_extension(ending),
                false => self.out.join(name).with_extension(ending),
            },
        )
    }

    fn project(&self, model: &TrainedGenerator, images: &Images) -> Result<Vec<Likeness>> {
        let projector =
            Projector::new(model, self.weights.as_deref(), &self.reading.loader(&self.source))?;
        let projector = projector.with_seed(self.seed).with_steps(self.steps);
        let count = self.count.map_or(images.len(), |count| images.len().min(count as usize));
        let batches = count.div_ceil(projector.batch_size()) as u64;
        let total = Some(batches * projector.passes());
        let mut progress = Progress::new("Projecting", Unit::Count("steps"), 0, total);
        let (mut likenesses, mut done) = (Vec::new(), 0);
        for batch in Vec::from_iter(0..count).chunks(projector.batch_size()) {
            let pixels = Vec::from_iter(batch.iter().map(|&index| images.get(index))).concat();
            likenesses.extend(projector.project(&pixels, || {
                done += 1;
                progress.set(done);
            })?);
        }
        Ok(likenesses)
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
