//! Finding the latents whose samples are most like some images.
//!
//! The distance is in pixels and in the features of ResNet-18. Descent on it has many local minima,
//! so it starts from the few nearest of many samples, and goes on with the one that does best.

use std::f64::consts::PI;
use std::iter::zip;
use std::ops::Range;
use std::path::Path;

use burn::tensor::{Tensor, TensorData};
use rwgan_base::{Monitor, Task};
use rwgan_data::{Images, Loader};
use rwgan_features::{Backbone, Zoo};
use rwgan_kernels::{AdamStep, Packed, adam, is_cpu};

use super::TrainedGenerator;
use crate::device;
use crate::device::transfer;
use crate::error::{Error, Result};

/// The samples that starting points are chosen from, and how many more for each class.
const CANDIDATES: usize = 512;
const CANDIDATES_PER_CLASS: usize = 8;
/// How many starting points an image has. Each is tried for one in so many of the steps.
const STARTS: usize = 4;
/// Adam's first step size, which falls to 0 along a cosine.
const RATE: f64 = 0.2;
/// The features count for this much beside the pixels.
const FEATURE_WEIGHT: f32 = 0.25;
/// ResNet-18 sees at least this many pixels on a side, or its last map would be tiny.
const SMALLEST_SEEN: usize = 64;
/// A pixel that is off by much more than this, on the scale of -1 to 1, hardly pulls any more.
const DAMAGE: f32 = 0.4;
/// A latent's mean square adds this share to its distance. That keeps a likeness among the usual
/// samples, and leaves a perfect match perfect.
const PRIOR: f32 = 0.15;
/// About how many pixels ResNet-18 takes in one pass: what fits a CPU's cache, or keeps a GPU busy.
const CPU_PASS_PIXELS: usize = 16 * 64 * 64;
const GPU_PASS_PIXELS: usize = 16 * 256 * 256;

/// Finds the samples of a generator that are most like given images.
pub struct Projector<'a> {
    model: &'a TrainedGenerator,
    backbone: Backbone,
    monitor: Monitor,
    batch_size: usize,
    seed: u64,
    steps: u64,
}

/// The sample that is most like an image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Likeness {
    /// Its row of [latents](TrainedGenerator::latents).
    pub latent: Vec<f32>,
    /// Its bytes.
    pub pixels: Vec<u8>,
    /// Its place among the model's [classes](TrainedGenerator::classes), if there are any.
    pub class: Option<usize>,
    /// The mean absolute difference from the image, in grey levels.
    pub error: f64,
}

/// Some images as they are compared: their pixels, and then each map of features, a row an image.
struct Views([Tensor<2>; 4]);

/// Counts a pass through the networks, and fails if the search is to stop.
type Tick<'a> = dyn FnMut() -> rwgan_base::Result<()> + 'a;

impl<'a> Projector<'a> {
    /// The steps of descent that an image takes by default.
    pub const STEPS: u64 = 300;

    /// Loads ResNet-18 from the file `weights`, or else downloads it once. Likenesses are of the
    /// classes that `model` draws.
    pub fn new(
        model: &'a TrainedGenerator,
        weights: Option<&Path>,
        loader: &Loader,
    ) -> Result<Self> {
        let size = model.dims().size().max(SMALLEST_SEEN);
        let backbone = Zoo::new(loader, &model.device()).backbone(weights, model.dims(), size);
        let pixels = if is_cpu(&model.device()) { CPU_PASS_PIXELS } else { GPU_PASS_PIXELS };
        let fix = "Projecting needs them; --weights can name their file";
        let (backbone, monitor) =
            (backbone.map_err(Error::with_fix(fix))?, loader.monitor().clone());
        let batch_size = (pixels / size.pow(2)).max(1);
        Ok(Self { model, backbone, monitor, batch_size, seed: 0, steps: Self::STEPS })
    }

    /// Starts from the samples of another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Takes so many steps of descent.
    #[must_use]
    pub fn with_steps(self, steps: u64) -> Self {
        Self { steps, ..self }
    }

    /// The likeness of each of the first `count` of `images`, which have the model's dimensions.
    pub fn project(&self, images: &Images, count: usize) -> Result<Vec<Likeness>> {
        // A batch takes its steps, and those of the starts that it rejects.
        let passes = self.steps + (STARTS as u64 - 1) * self.trial_steps();
        let total = count.div_ceil(self.batch_size) as u64 * passes;
        let (running, mut done) = (self.monitor.start(Task::Project, 0, Some(total)), 0);
        let tick = &mut || {
            done += 1;
            running.reach(done)
        };
        let mut likenesses = Vec::new();
        for batch in Vec::from_iter((0..count).map(|it| images.get(it))).chunks(self.batch_size) {
            likenesses.extend(self.project_batch(&batch.concat(), tick)?);
        }
        Ok(likenesses)
    }

    fn trial_steps(&self) -> u64 {
        self.steps / STARTS as u64
    }

    fn project_batch(&self, images: &[u8], tick: &mut Tick<'_>) -> Result<Vec<Likeness>> {
        let shape = self.model.dims();
        let dims = shape.stacked(images.len() / shape.values());
        let values = Vec::from_iter(images.iter().copied().map(transfer::from_byte));
        let targets =
            self.views(Tensor::from_data(TensorData::new(values, dims), &self.model.device()));

        let trial = self.trial_steps();
        let (mut ends, mut distances) = (Vec::new(), Vec::new());
        for start in self.starts(&targets)? {
            let end = self.descend(start, &targets, 0..trial, tick)?;
            distances.push(device::read(self.losses(end.clone(), &targets))?);
            ends.push(end);
        }
        let best = (0..dims[0]).map(|image| {
            let best =
                (0..STARTS).min_by(|&a, &b| distances[a][image].total_cmp(&distances[b][image]));
            ends[best.expect("there are starts")].clone().narrow(0, image, 1)
        });
        let latents = Tensor::cat(best.collect(), 0);
        let latents = self.descend(latents, &targets, trial..self.steps, tick)?;

        let ([_, width], samples) = (latents.dims(), self.model.render(latents.clone())?);
        let pairs = zip(images.chunks(shape.values()), samples.chunks(shape.values()));
        let latents = device::read(latents)?;
        let likenesses = zip(latents.chunks(width), pairs).map(|(latent, (image, sample))| {
            let errors = zip(image, sample).map(|(a, b)| f64::from(a.abs_diff(*b)));
            let error = errors.sum::<f64>() / image.len() as f64;
            let class =
                latent[width - self.model.classes().len()..].iter().position(|&it| it == 1.0);
            Likeness { latent: latent.into(), pixels: sample.into(), class, error }
        });
        Ok(likenesses.collect())
    }

    /// For each of the targets, the latents of its nearest candidate; then of the second nearest...
    fn starts(&self, targets: &Views) -> Result<[Tensor<2>; STARTS]> {
        let count = CANDIDATES + CANDIDATES_PER_CLASS * self.model.classes().len();
        let mut nearest = vec![Vec::new(); targets.len()];
        for first in (0..count).step_by(self.batch_size) {
            let candidates = first..count.min(first + self.batch_size);
            let views = self.views_of(self.model.draw(self.seed, candidates.clone()));
            for (image, nearest) in nearest.iter_mut().enumerate() {
                let distances = device::read(targets.row(image).distances(&views))?;
                nearest.extend(zip(distances, candidates.clone()));
            }
        }
        nearest.iter_mut().for_each(|all| all.sort_by(|a, b| a.0.total_cmp(&b.0)));
        Ok(std::array::from_fn(|place| {
            let chosen = nearest.iter().map(|all| all[place].1);
            Tensor::cat(chosen.map(|it| self.model.draw(self.seed, it..it + 1)).collect(), 0)
        }))
    }

    /// Moves the latent vector that begins each row. Its class and any noise for pixels stay.
    fn descend(
        &self,
        latents: Tensor<2>,
        targets: &Views,
        steps: Range<u64>,
        tick: &mut Tick<'_>,
    ) -> Result<Tensor<2>> {
        let ([rows, width], free) = (latents.dims(), self.model.description.model.latent);
        let rest = (free < width).then(|| latents.clone().narrow(1, free, width - free));
        let whole = |z: Tensor<1>| {
            Tensor::cat([z.reshape([rows, free])].into_iter().chain(rest.clone()).collect(), 1)
        };
        let z: Tensor<1> = latents.narrow(1, 0, free).reshape([rows * free]);
        let mut state =
            [z.clone(), z.zeros_like(), z.zeros_like()].map(|it| Packed::from(vec![it]));
        for (count, step) in (1..).zip(steps) {
            let z = state[0][0].clone().autodiff().require_grad();
            let mut gradients = self.losses(whole(z.clone()), targets).sum().backward();
            let gradient = z.grad_remove(&mut gradients).expect("it feeds the distance");
            let learning_rate = RATE * (1.0 + (PI * step as f64 / self.steps as f64).cos()) / 2.0;
            let settings = AdamStep { learning_rate, betas: [0.9, 0.99], epsilon: 1e-8, count };
            let table = Tensor::from_floats(settings.numbers(), &gradient.device());
            adam(state.each_mut(), vec![gradient], table, 0.0);
            tick()?;
        }
        Ok(whole(state[0][0].clone()))
    }

    /// What descent lowers, for each row.
    fn losses(&self, latents: Tensor<2>, targets: &Views) -> Tensor<2> {
        let z = latents.clone().narrow(1, 0, self.model.description.model.latent);
        targets.distances(&self.views_of(latents)) * (z.square().mean_dim(1) * PRIOR + 1.0)
    }

    fn views_of(&self, latents: Tensor<2>) -> Views {
        self.views(self.model.generate(latents))
    }

    fn views(&self, images: Tensor<4>) -> Views {
        let [first, second, third] = self.backbone.maps(images.clone());
        Views([images, first, second, third].map(|view| view.flatten(1, 3)))
    }
}

impl Views {
    fn len(&self) -> usize {
        self.0[0].dims()[0]
    }

    fn row(&self, image: usize) -> Self {
        Self(self.0.clone().map(|view| view.narrow(0, image, 1)))
    }

    /// From each of these images to the same row of `others`, or from one to all.
    fn distances(&self, others: &Self) -> Tensor<2> {
        let [pixels, features @ ..] =
            [0, 1, 2, 3].map(|view| (others.0[view].clone() - self.0[view].clone()).abs());
        let pixels = ((pixels / DAMAGE).atan() * DAMAGE).mean_dim(1);
        let stages = zip(features, &self.0[1..]).map(|(apart, own)| {
            apart.mean_dim(1) / (own.clone().abs().mean_dim(1) + 1e-6) * (FEATURE_WEIGHT / 3.0)
        });
        stages.fold(pixels, |sum, stage| sum + stage)
    }
}
