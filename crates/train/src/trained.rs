//! A trained generator, and its file.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use rwgan_data::ImageShape;
use rwgan_model::{Architecture, GeneratorKind, Mode, Networks, Weights};
use serde::{Deserialize, Serialize};

use crate::device::transfer;
use crate::gan::batch::sample_latents;
use crate::run::evaluation::BestDistance;
use crate::store::tensors::{Header, Tensors, damaged};
use crate::{Error, Gan, Result, RunDir, device};

/// About how many activations one pass may hold.
const PASS_VALUES: usize = 1 << 22;
/// About how many frames an interpolation takes from one sample to the next.
const FRAMES_PER_STOP: usize = 30;

/// A generator that is ready to sample.
pub struct TrainedGenerator {
    description: Description,
    networks: Arc<Networks>,
    weights: Weights,
    truncation: f32,
}

#[derive(Serialize, Deserialize)]
struct Description {
    model: Architecture,
    size: usize,
    channels: usize,
    step: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    best: Option<BestDistance>,
}

impl Header for Description {
    const FORMAT: &'static str = "generator";
    const VERSION: u32 = 2;

    fn version(&self) -> u32 {
        if self.model.generator == GeneratorKind::Paper { 1 } else { 2 }
    }
}

impl TrainedGenerator {
    /// The generator of `gan` as it stands: its average, if it keeps one.
    pub fn of(gan: &Gan) -> Self {
        let ImageShape { size, channels } = gan.config.shape();
        Self {
            description: Description {
                model: gan.config.model.clone(),
                size,
                channels,
                step: gan.steps,
                best: None,
            },
            networks: Arc::clone(&gan.networks),
            weights: gan.average.as_ref().unwrap_or(&gan.generator.weights).clone(),
            truncation: 1.0,
        }
    }

    /// Opens a `generator.safetensors`, or the one in a run directory.
    pub fn load(path: &Path, device: &Device) -> Result<Self> {
        let file = if path.is_dir() { RunDir::new(path).generator() } else { path.into() };
        if path.is_dir() && !file.exists() {
            let reason = "it has no generator.safetensors, which a run writes at each checkpoint";
            return Err(Error::NotAModel { path: path.into(), reason });
        }
        let (description, mut tensors) = Tensors::load::<Description>(&file)?;
        let Description { model, size, channels, .. } = &description;
        ImageShape { size: *size, channels: *channels }
            .check()
            .map_err(|error| damaged(&file, error))?;
        let networks = model.networks(*size, *channels).map_err(|error| damaged(&file, error))?;
        let weights = tensors.take_weights("", networks.generator.layout(), device)?;
        Ok(Self { description, networks: Arc::new(networks), weights, truncation: 1.0 })
    }

    /// Writes a file that holds all that sampling needs.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut tensors = Tensors::default();
        tensors.put_weights("", self.networks.generator.layout(), &self.weights)?;
        tensors.save(path, &self.description)
    }

    /// The shape of its images.
    pub fn shape(&self) -> ImageShape {
        ImageShape { size: self.description.size, channels: self.description.channels }
    }

    /// The step of training that it comes from.
    pub fn step(&self) -> u64 {
        self.description.step
    }

    /// Pulls samples toward the average one: 1 changes nothing, and less trades variety for quality.
    pub fn truncated(self, truncation: f32) -> Self {
        Self { truncation, ..self }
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

    /// All the random input behind those samples, before truncation: a row each, a batch at a time.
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

    /// The bytes of `count` images in each of `frames` frames. They start as the first samples of
    /// `seed`, and travel through later ones back to the start.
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
                    self.draw(seed, stop * count + indices.start..stop * count + indices.end)
                };
                self.render(at(stop) * cos + at((stop + 1) % stops) * sin)
            });
            Ok(batches.collect::<Result<Vec<_>>>()?.concat())
        })
    }

    fn batches(&self, indices: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let size = (PASS_VALUES / self.networks.generator.layout().activations).clamp(1, 256);
        indices.clone().step_by(size).map(move |start| start..start + size.min(indices.end - start))
    }

    fn draw(&self, seed: u64, indices: Range<usize>) -> Tensor<2> {
        sample_latents(
            &*self.networks.generator,
            seed,
            indices,
            &self.weights.parameters[0].device(),
        )
    }

    fn render(&self, latents: Tensor<2>) -> Result<Vec<u8>> {
        let Weights { parameters, statistics } = &self.weights;
        let mode = Mode::Sample { statistics, truncation: self.truncation };
        let images = self.networks.generator.generate(parameters, mode, latents);
        Ok(device::read(images)?.into_iter().map(transfer::to_byte).collect())
    }
}
