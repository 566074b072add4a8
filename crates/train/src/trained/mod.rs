//! A trained generator: from latents to images, and back.

mod latents;
mod projector;

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_data::{Fit, ImageDims};
use rwgan_features::ImageSet;
use rwgan_kernels::{GpuPrecision, batch_factor};
use rwgan_model::{Architecture, Mode, Networks, Random, Weights, onnx};

pub use self::latents::LatentFile;
pub use self::projector::{Likeness, Projector};
use crate::device::{self, transfer};
use crate::error::{Error, Result};
use crate::gan::Gan;
use crate::gan::batch::stack;
use crate::store::Classes;
use crate::store::generator::{BestDistance, Description, ModelFile};
use crate::store::tensors::Tensors;

/// About how many activations one pass may hold on the CPU.
const PASS_VALUES: usize = 1 << 22;
/// About how many frames an interpolation takes from one sample to the next.
const FRAMES_PER_STOP: usize = 30;
/// The rows and the columns of a grid, unless it has a row for each class.
pub(crate) const GRID: usize = 8;
/// A grid of more classes than this would be too tall to look at.
const MOST_ROWS: usize = 100;

/// A generator that is ready to sample. If it has [classes](Self::classes), they take turns.
#[derive(Clone)]
pub struct TrainedGenerator {
    description: Description,
    networks: Arc<Networks>,
    weights: Weights,
    truncation: f32,
    choice: ClassChoice,
    gpu_precision: GpuPrecision,
}

/// Which class the sample at each index is of.
#[derive(Clone, Copy, PartialEq)]
enum ClassChoice {
    InTurns,
    InProportion,
    Only(usize),
}

impl TrainedGenerator {
    fn new(description: Description, networks: Arc<Networks>, weights: Weights) -> Self {
        Self {
            description,
            networks,
            weights,
            truncation: 1.0,
            choice: ClassChoice::InTurns,
            gpu_precision: GpuPrecision::default(),
        }
    }

    /// The generator of `gan` as it stands: its average, if it keeps one.
    pub fn of(gan: &Gan) -> Self {
        let description = Description::new(&gan.config, gan.steps, gan.classes.clone());
        let weights = gan.average.as_ref().unwrap_or(&gan.generator.weights);
        Self::new(description, Arc::clone(&gan.networks), weights.clone())
            .in_precision(gan.config.gpu_precision.at_least_tf32())
    }

    /// The same, with a GPU's products in this precision instead of TF32.
    #[must_use]
    pub fn in_precision(self, gpu_precision: GpuPrecision) -> Self {
        Self { gpu_precision, ..self }
    }

    /// Opens a `generator.safetensors`, the one in a run directory, or that of a checkpoint.
    pub fn load(path: &Path, device: &Device) -> Result<Self> {
        let mut file = ModelFile::open(path)?;
        let networks = file.networks(file.description.classes.len())?;
        let (_, prefix) = file.generator_prefixes();
        let weights =
            transfer::take_weights(&mut file.tensors, prefix, networks.generator.layout(), device)?;
        Ok(Self::new(file.description, Arc::new(networks), weights))
    }

    /// Writes a file that holds all that sampling needs.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut tensors = Tensors::default();
        transfer::put_weights(&mut tensors, "", self.networks.generator.layout(), &self.weights)?;
        tensors.save(path, &self.description)
    }

    /// The bytes of an ONNX file that draws the same images, [truncated](Self::truncated) likewise.
    pub fn to_onnx(&self) -> Result<Vec<u8>> {
        let (generator, dims) = (&*self.networks.generator, self.dims());
        let classes = serde_json::Value::from_iter(self.classes().names()).to_string();
        let dims = [dims.channels, dims.height, dims.width];
        let file =
            onnx::file(generator, &self.weights, self.truncation, dims, &[("classes", classes)]);
        let too_large = "an ONNX file holds at most 2 GB; train with a smaller model.width";
        Some(file.expect("every architecture can be exported"))
            .filter(|bytes| i32::try_from(bytes.len()).is_ok())
            .ok_or_else(|| Error::Usage(too_large.into()))
    }

    /// The dimensions of its images.
    pub fn dims(&self) -> ImageDims {
        self.description.dims()
    }

    /// How its training images were brought to those. Files of version 3 or older do not say, and
    /// count as cropped.
    pub fn fit(&self) -> Fit {
        self.description.fit
    }

    /// Its networks.
    pub fn architecture(&self) -> &Architecture {
        &self.description.model
    }

    /// If it was the best of its run, a text that is equal for two runs exactly when their logged
    /// distances can be compared.
    pub fn evaluation_basis(&self) -> Option<&str> {
        Some(&self.description.best.as_ref()?.basis)
    }

    /// The step of training that it comes from.
    pub fn step(&self) -> u64 {
        self.description.step
    }

    /// Pulls samples toward the average one: 1 changes nothing, and less trades variety for quality.
    pub fn truncated(self, truncation: f32) -> Self {
        Self { truncation, ..self }
    }

    /// The classes that it can draw.
    pub fn classes(&self) -> &Classes {
        &self.description.classes
    }

    /// Draws only the class called `name`.
    pub fn of_class(self, name: &str) -> Result<Self> {
        Ok(Self { choice: ClassChoice::Only(self.classes().find(name)?), ..self })
    }

    /// Draws each class as often as the training data had it, unless one has been chosen.
    pub fn in_proportion(mut self) -> Self {
        if self.choice == ClassChoice::InTurns {
            self.choice = ClassChoice::InProportion;
        }
        self
    }

    /// The rows of a grid of its samples, if classes take turns and are few enough for one each.
    pub fn grid_rows(&self) -> Option<usize> {
        let classes = self.classes().len();
        (self.choice == ClassChoice::InTurns && (2..=MOST_ROWS).contains(&classes))
            .then_some(classes)
    }

    /// How many samples a grid has by default: 64, or whole rows for the classes.
    pub fn grid_count(&self) -> usize {
        self.grid_rows()
            .map_or(GRID * GRID, |rows| rows * (GRID * GRID).div_ceil(rows).clamp(GRID, 2 * GRID))
    }

    /// The same generator, whose file says what made it the best of its run.
    pub(crate) fn with_best_distance(mut self, distance: BestDistance) -> Self {
        self.description.best = Some(distance);
        self
    }

    pub(crate) fn into_best_distance(self) -> Option<BestDistance> {
        self.description.best
    }

    /// The bytes of the samples with these indices, a batch at a time.
    ///
    /// A sample depends on `seed` and its index alone.
    pub fn samples(
        &self,
        seed: u64,
        indices: Range<usize>,
    ) -> impl Iterator<Item = Result<Vec<u8>>> {
        self.batches(indices).map(move |indices| self.render(self.draw(seed, indices)))
    }

    /// The first `count` samples of `seed`, for the metrics, with any classes
    /// [in proportion](Self::in_proportion). `name` is for messages.
    pub fn image_set(&self, name: &str, seed: u64, count: usize) -> ImageSet<'_> {
        let model = self.clone().in_proportion();
        ImageSet::drawn(name, self.dims(), count, move |indices| {
            let runs = indices.chunk_by(|index, next| index + 1 == *next);
            let batches = runs.flat_map(|run| model.samples(seed, run[0]..run[0] + run.len()));
            Ok(batches.collect::<Result<Vec<_>>>()?.concat())
        })
    }

    /// All the random input behind those samples, before truncation: a row each, a batch at a time.
    /// With classes, a row ends in a 1 for its class among zeros.
    pub fn latents(
        &self,
        seed: u64,
        indices: Range<usize>,
    ) -> impl Iterator<Item = Result<Vec<f32>>> {
        self.batches(indices).map(move |indices| device::read(self.draw(seed, indices)))
    }

    /// The length of a row of [`latents`](Self::latents).
    pub fn latent_width(&self) -> usize {
        self.draw(0, 0..1).dims()[1]
    }

    /// The bytes of the images of these rows of [`latents`](Self::latents), a batch at a time.
    ///
    /// # Panics
    /// Unless there is a whole number of rows.
    pub fn samples_of(&self, latents: &[f32]) -> impl Iterator<Item = Result<Vec<u8>>> {
        let width = self.latent_width();
        assert_eq!(latents.len() % width, 0, "not a whole number of rows");
        self.batches(0..latents.len() / width).map(move |rows| {
            self.render(self.upload(&latents[rows.start * width..rows.end * width], width))
        })
    }

    /// The bytes of `count` images in each of `frames` frames. They start as the first samples of
    /// `seed`, and travel through later ones back to the start. Each keeps its class.
    pub fn interpolation(
        &self,
        seed: u64,
        count: usize,
        frames: usize,
    ) -> impl Iterator<Item = Result<Vec<u8>>> {
        let stops = (frames / FRAMES_PER_STOP).max(2);
        (0..frames).map(move |frame| {
            let (stop, part) =
                (frame * stops / frames, (frame * stops % frames) as f32 / frames as f32);
            // On this arc a mixture of standard normals is itself standard normal.
            let (sin, cos) = (part * FRAC_PI_2).sin_cos();
            let batches = self.batches(0..count).map(|indices| {
                let at = |stop: usize| {
                    self.noise(seed, stop * count + indices.start..stop * count + indices.end)
                };
                let noise = at(stop) * cos + at((stop + 1) % stops) * sin;
                self.render(self.with_classes(noise, indices))
            });
            Ok(batches.collect::<Result<Vec<_>>>()?.concat())
        })
    }

    fn batches(&self, indices: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let size = (PASS_VALUES / self.networks.generator.layout().activations).clamp(1, 256)
            * batch_factor(&self.device());
        indices.clone().step_by(size).map(move |start| start..start + size.min(indices.end - start))
    }

    fn device(&self) -> Device {
        self.weights.parameters[0].device()
    }

    fn upload(&self, rows: &[f32], width: usize) -> Tensor<2> {
        Tensor::from_data(
            TensorData::new(rows.to_vec(), [rows.len() / width, width]),
            &self.device(),
        )
    }

    fn draw(&self, seed: u64, indices: Range<usize>) -> Tensor<2> {
        self.with_classes(self.noise(seed, indices.clone()), indices)
    }

    fn noise(&self, seed: u64, indices: Range<usize>) -> Tensor<2> {
        let draw =
            |index| self.networks.generator.draw(&mut Random::new(seed, "sample", index as u64));
        Tensor::from_data(stack(indices.map(draw)), &self.device())
    }

    /// `noise`, followed by the classes of the samples at `indices`.
    fn with_classes(&self, noise: Tensor<2>, indices: Range<usize>) -> Tensor<2> {
        let classes = self.classes();
        if classes.is_empty() {
            return noise;
        }
        let chosen = indices.map(|index| match self.choice {
            ClassChoice::InTurns => index % classes.len(),
            ClassChoice::InProportion => classes.in_proportion(index),
            ClassChoice::Only(class) => class,
        });
        Tensor::cat(vec![noise, transfer::one_hots(classes, chosen, &self.device())], 1)
    }

    fn generate(&self, latents: Tensor<2>) -> Tensor<4> {
        let Weights { parameters, statistics } = &self.weights;
        let mode = Mode::Sample { statistics, truncation: self.truncation };
        self.gpu_precision.scope(|| self.networks.generator.generate(parameters, mode, latents))
    }

    fn render(&self, latents: Tensor<2>) -> Result<Vec<u8>> {
        Ok(device::read(self.generate(latents))?.into_iter().map(transfer::to_byte).collect())
    }
}
