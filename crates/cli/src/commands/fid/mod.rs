//! `rwgan fid`.

mod report;
mod side;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::{Args, value_parser};
use rwgan_data::export::NewFile;
use rwgan_data::{Aspect, ImageDims, Loader};
use rwgan_features::{Pretrained, Zoo};
use rwgan_metrics::{Cache, Extractor, Keep, Overlap, Subsets};
use rwgan_metrics::{features_named, frechet_distance, kernel_distance};
use rwgan_train::{RunDir, RunImages};

use self::report::Report;
use self::side::{Measured, Side};
use crate::failure::Usage;
use crate::input::Input;
use crate::options::{self, DeviceOption, Reading};
use crate::terminal;
use crate::view::View;

/// How many samples a model gives without `--count`.
const SAMPLES: usize = 10_000;

/// Measure how far two sets of images are apart
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan fid mnist-10k runs/quickstart --features digits --prdc
  rwgan fid runs/photos --features siglip --count 300
  rwgan fid cifar10 --save-stats cifar10.npz
  rwgan fid cifar10.npz runs/cifar10 --count 50000")]
pub struct Fid {
    /// The reference: a dataset, images, a run, a model or .npz statistics
    a: PathBuf,

    /// What is compared with it, of the same kinds. Without it, a run A faces the images that it kept
    b: Option<PathBuf>,

    /// inception, dinov2, dinov2-base, dinov2-large, dinov2-giant, siglip or digits [default:
    /// those of saved statistics, or else inception]
    #[arg(long, value_name = "NAME", value_parser = features_named)]
    features: Option<Pretrained>,

    /// The network's weights as .pth or safetensors, instead of downloading them
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,

    /// Use at most N images of each side [default: all, and 10,000 of a model]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(2..=100_000_000))]
    count: Option<u32>,

    /// The seed of a model's samples
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// First fit images to a longer side of N, as training does
    #[arg(long, value_name = "N")]
    size: Option<usize>,

    /// With --size: width to height, such as 3:4 [default: a model's, or else 1:1]
    #[arg(long, value_name = "W:H", requires = "size")]
    aspect: Option<Aspect>,

    /// With --size: 1 for grey, 3 for colour [default: a model's, or else 3]
    #[arg(long, value_name = "C", requires = "size")]
    channels: Option<usize>,

    #[command(flatten)]
    reading: Reading,

    /// Also compute the kernel distance (KID) and its spread
    #[arg(long)]
    kid: bool,

    /// Also compute precision, recall, density and coverage
    #[arg(long)]
    prdc: bool,

    /// With --prdc: the neighbour that sets the radius around each image
    #[arg(long, value_name = "K", default_value_t = 5, requires = "prdc", value_parser = value_parser!(u8).range(1..))]
    neighbours: u8,

    /// Save the statistics of A as pytorch-fid does, instead of comparing
    #[arg(long, value_name = "FILE.npz", conflicts_with_all = ["b", "kid", "prdc"])]
    save_stats: Option<PathBuf>,

    /// Neither read nor write cached features
    #[arg(long)]
    no_cache: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    device: DeviceOption,
}

impl Fid {
    pub fn run(self) -> Result<()> {
        if let Some(path) = &self.save_stats {
            return self.save(path);
        }
        let (network, [a, b]) = self.measure([&self.a, self.b.as_ref().unwrap_or(&self.a)])?;
        let distance = frechet_distance(&a.summary.statistics, &b.summary.statistics)?;
        // Precision and recall judge the model, on whichever side it was typed.
        let [reference, samples] =
            if a.step.is_some() && b.step.is_none() { [&b, &a] } else { [&a, &b] };
        let mut report =
            Report::new(network, self.weights.as_deref(), distance, [reference, samples]);
        if self.kid {
            terminal::status("Computing the kernel distance");
            report.kernel = Some(kernel_distance(a.features(), b.features(), Subsets::default())?);
        }
        if self.prdc {
            terminal::status("Finding nearest neighbours");
            let k = self.neighbours.into();
            report.overlap = Some((Overlap::of(reference.features(), samples.features(), k)?, k));
        }
        Ok(if self.json { terminal::json(&report.to_json()) } else { report.print() }?)
    }

    fn save(&self, path: &Path) -> Result<()> {
        // A taken name is refused before the work, and an interruption leaves no partial file.
        drop(NewFile::create(path)?);
        let (network, [side]) = self.measure([&self.a])?;
        let mut file = NewFile::create(path)?;
        let statistics = &side.summary.statistics;
        statistics.write(&mut file).with_context(|| format!("cannot write {}", path.display()))?;
        file.finish()?;
        let written = if self.json {
            let (path, count) = (path.to_string_lossy(), statistics.count());
            terminal::json(
                &serde_json::json!({ "saved": path, "features": network.map(|it| it.to_string()), "count": count }),
            )
        } else {
            let features = network.map_or("unnamed".into(), |it| it.to_string());
            terminal::result(format!(
                "Wrote the {features} statistics of {side} to {}",
                path.display()
            ))
        };
        Ok(written?)
    }

    /// Summarises each side. All that can be refused is refused before any features are computed.
    fn measure<const N: usize>(
        &self,
        paths: [&Path; N],
    ) -> Result<(Option<Pretrained>, [Measured; N])> {
        if self.reading.fit.is_some() && self.size.is_none() {
            bail!(Usage("--fit needs --size; without it, the network takes images whole".into()));
        }
        let device = self.device.find()?.device;
        let mut inputs =
            paths.iter().map(|path| Input::open(path, &device)).collect::<Result<Vec<_>>>()?;
        let mut names = paths.map(|path| path.display().to_string());
        if self.b.is_none() && self.save_stats.is_none() {
            (inputs[0], names[0]) = (self.kept_images()?, format!("what {} kept", names[0]));
        }
        let network = self.network(&inputs)?;
        let loader = self.loader(&paths, &inputs);
        let model = inputs.iter().find_map(Input::model_dims);
        let channels = self.channels.or(model.map(|dims| dims.channels)).unwrap_or(3);
        let aspect = self.aspect.or(model.map(ImageDims::aspect)).unwrap_or_default();
        let dims = self.size.map(|size| aspect.dims(size, channels));

        let load = || {
            let (network, file) =
                (network.unwrap_or(Pretrained::Inception), self.weights.as_deref());
            Extractor::from_zoo(network, file, &mut Zoo::new(&loader, &device))
        };
        // A file of weights is quicker to check than the images are, and a download is slower.
        let mut extractor = self.weights.is_some().then(load).transpose()?;

        let mut sides = Vec::new();
        for (input, name) in std::iter::zip(&inputs, names) {
            let count = self.count.map(|count| count as usize);
            let side = Side::new(input, name, &loader, dims, count, self.seed)?;
            self.check(&side, model)?;
            sides.push(side);
        }

        if extractor.is_none() && sides.iter().any(|side| side.images().is_some()) {
            extractor = Some(load()?);
        }
        if let Some(extractor) = &extractor {
            sides.iter().try_for_each(|side| side.check_features(extractor))?;
        }
        let cache = (!self.no_cache).then(|| Cache::of(&loader));
        let measured =
            sides.iter().map(|side| side.measure(extractor.as_ref(), cache.as_ref(), self.keep()));
        let measured = measured.collect::<Result<Vec<_>>>()?.try_into();
        Ok((network, measured.ok().expect("there is one for each path")))
    }

    /// What the run `A` trained on, without the images that it left out.
    fn kept_images(&self) -> Result<Input> {
        let Some(run) = RunDir::holding(&self.a) else {
            let a = self.a.display();
            bail!(Usage(format!("{a} is not a run; give <B> to compare it with, or --save-stats")));
        };
        if self.size.is_some() || self.reading.is_given() {
            bail!(Usage(
                "a run's own data is read as its config says; drop --size, --range and the like"
                    .into()
            ));
        }
        let mut view = View::default();
        let images = RunImages::load(&run, &options::loader(), |event| view.show(event))?;
        Ok(Input::Loaded(images.kept.clean().clone()))
    }

    /// Reads a source as a model's training did, and says where the two differ.
    fn loader(&self, paths: &[&Path], inputs: &[Input]) -> Loader {
        let run = paths.iter().find_map(|path| RunDir::holding(path));
        // The files of older generators do not record their fit.
        let of_run = run.as_ref().and_then(|run| Some(run.settings().ok()?.data.fit));
        let trained = of_run.or(inputs.iter().find_map(Input::model_fit));
        for input in inputs {
            let Input::Source(source) = input else { continue };
            run.iter().flat_map(|run| run.caveat(source, "fid")).for_each(terminal::warning);
            if let (Some(own), Some(given)) = (trained, self.reading.fit)
                && own != given
            {
                terminal::warning(format!(
                    "the model trained with data.fit={own}, so --fit {given} adds to the distance"
                ));
            }
        }
        let source = |input: &Input| {
            if let Input::Source(source) = input { Some(source.clone()) } else { None }
        };
        self.reading.loader_like(trained, inputs.iter().find_map(source).as_ref())
    }

    fn keep(&self) -> Keep {
        if self.kid || self.prdc { Keep::Features } else { Keep::Statistics }
    }

    /// The features meant. They have no name if all sides are other programs' files of odd size.
    fn network(&self, inputs: &[Input]) -> Result<Option<Pretrained>> {
        let saved: Vec<_> = inputs.iter().filter_map(Input::statistics).collect();
        let named =
            self.features.or_else(|| saved.iter().find_map(|saved| Some(saved.origin()?.network)));
        let network = named.unwrap_or(Pretrained::Inception);
        for statistics in &saved {
            let (fits, found) = match statistics.origin() {
                Some(space) => (space.network == network, space.network.to_string()),
                None => {
                    let found = statistics.dimensions();
                    (found == network.dimensions(), format!("{found} unnamed"))
                }
            };
            if !fits && named.is_none() && saved.len() == inputs.len() {
                return Ok(None);
            } else if !fits {
                bail!(Usage(format!(
                    "cannot compare statistics of {found} features with {network} features; use \
                     the same --features for both sides"
                )));
            }
        }
        Ok(Some(network))
    }

    /// Refuses a side that the metrics asked for cannot use, and warns of one that would mislead.
    fn check(&self, side: &Side<'_>, model: Option<ImageDims>) -> Result<()> {
        let Some(images) = side.images() else {
            if self.keep() == Keep::Features {
                bail!(Usage(format!(
                    "--kid and --prdc need images, but {} holds only their statistics",
                    side.name
                )));
            }
            return Ok(());
        };
        self.keep().check(images)?;
        if self.prdc {
            images.require(usize::from(self.neighbours) + 1, "--prdc")?;
        }
        if let Some(dims) = model
            && self.size.is_none()
            && side.step.is_none()
            && images.dims().is_none_or(|own| own.with_channels(dims.channels) != dims)
        {
            terminal::warning(format!(
                "the model makes {dims} images, but those of {} have other sizes, which adds \
                 to the distance; pass --size {} to crop, pad or stretch them as training did",
                side.name,
                dims.size()
            ));
        }
        Ok(())
    }
}
