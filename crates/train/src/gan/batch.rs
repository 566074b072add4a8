//! The inputs of each step, which depend only on the seed and the step's number.

use std::ops::{Range, RangeInclusive};
use std::sync::{Arc, mpsc};
use std::thread::Scope;

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_data::{Labels, Mixture};
use rwgan_kernels::{pack_pixels, pixels, unpack_pixels};
use rwgan_model::{Networks, Random};

use super::Gan;
use super::pairing::Places;
use crate::config::Config;
use crate::store::Classes;

/// Batches prepared ahead of the step.
const AHEAD: usize = 4;

/// Everything random that one step uses.
#[derive(Clone, Debug)]
pub struct Batch {
    /// The data, scaled to `[-1, 1]`.
    pub images: Tensor<4>,
    /// The latents of the samples that the critic sees. With classes, each row of latents ends in
    /// the one-hot class of its sample, which is also that of the image in the same row.
    pub latents: Tensor<2>,
    /// Where the penalty applies, between each image and its sample.
    pub mix: Tensor<1>,
    /// The latents for the generator's update, on the steps that have one. Under
    /// `train.reuse_samples` they only mark those steps.
    pub generator_latents: Option<Tensor<2>>,
    /// The noise that measures path length, on the updates that do. It is shaped like the images.
    pub probe: Option<Tensor<4>>,
}

/// A [`Batch`] as flat lists of numbers `T`, on the host or on the device.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Drawn<T> {
    /// [Packed](pack_pixels) bytes.
    images: T,
    dims: [usize; 4],
    latents: T,
    mix: T,
    generator_latents: Option<T>,
    probe: Option<T>,
}

impl<T> Drawn<T> {
    pub(super) fn map<U>(self, convert: &mut impl FnMut(T) -> U) -> Drawn<U> {
        Drawn {
            images: convert(self.images),
            dims: self.dims,
            latents: convert(self.latents),
            mix: convert(self.mix),
            generator_latents: self.generator_latents.map(&mut *convert),
            probe: self.probe.map(convert),
        }
    }

    #[cfg(feature = "gpu")]
    pub(super) fn updates_generator(&self) -> bool {
        self.generator_latents.is_some()
    }
}

impl Drawn<Tensor<1>> {
    pub(super) fn into_batch(self) -> Batch {
        let rows = |latents: Tensor<1>| latents.reshape([self.dims[0] as isize, -1]);
        Batch {
            images: unpack_pixels(self.images, self.dims),
            latents: rows(self.latents),
            mix: self.mix,
            generator_latents: self.generator_latents.map(rows),
            probe: self.probe.map(|noise| noise.reshape(self.dims) / self.dims[1] as f32),
        }
    }
}

/// Makes this process's rows of the batch of any step.
pub(crate) struct Batches {
    data: Mixture,
    classes: Classes,
    labels: Option<Labels>,
    /// The indices of the images that have not been dropped.
    kept: Vec<usize>,
    places: Option<Places>,
    rows: Range<usize>,
    networks: Arc<Networks>,
    config: Config,
    /// The latest epoch, and the order of its images.
    epoch: Option<(u64, Vec<usize>)>,
}

impl Batches {
    pub(crate) fn new(gan: &Gan, data: &Mixture) -> Self {
        let labels = gan.classes.labels_of(data).expect("the classes are those of this data");
        let (kept, is_paired) = (gan.dropped.kept(data.len()), gan.palette.is_some());
        Self {
            data: data.clone(),
            classes: gan.classes.clone(),
            places: is_paired.then(|| Places::new(data, labels.as_ref(), &kept, gan.config.seed)),
            labels,
            kept,
            rows: gan.rows(),
            networks: Arc::clone(&gan.networks),
            config: gan.config.clone(),
            epoch: None,
        }
    }

    /// The batches of `steps`, drawn on another thread.
    pub(crate) fn ahead<'scope>(
        mut self,
        steps: RangeInclusive<u64>,
        scope: &'scope Scope<'scope, '_>,
    ) -> mpsc::IntoIter<Drawn<Vec<f32>>> {
        let (sender, receiver) = mpsc::sync_channel(AHEAD);
        scope.spawn(move || steps.into_iter().all(|step| sender.send(self.draw(step)).is_ok()));
        receiver.into_iter()
    }

    /// The batch of `step`, counted from 1.
    pub(crate) fn draw(&mut self, step: u64) -> Drawn<Vec<f32>> {
        // The rows before these are drawn too, so that a batch is the same however it is divided.
        // They cannot be skipped: a normal number takes a random count of uniform ones.
        let (seed, Range { start, end }) = (self.config.seed, self.rows.clone());
        let indices = self.indices(step);
        let latents = |purpose| {
            let (generator, mut random) =
                (&self.networks.generator, Random::new(seed, purpose, step));
            let mut rows: Vec<_> =
                (0..end).map(|_| generator.draw_for_training(&mut random)).collect();
            for (row, &index) in rows[start..].iter_mut().zip(&indices) {
                if let Some(places) = &self.places {
                    places.steer(&mut row[..self.config.model.latent], index);
                }
                if let Some(labels) = &self.labels {
                    row.extend(self.classes.one_hot(labels.classes()[index]));
                }
            }
            rows[start..].concat()
        };
        let mut random = Random::new(seed, "mix", step);
        let mix: Vec<f32> = (0..end).map(|_| random.uniform()).collect();
        let ends_cycle = step.is_multiple_of(self.config.train.critic_steps);
        Drawn {
            images: pack_pixels(&bytes(&self.data, indices.iter().copied())),
            dims: self.data.dims().stacked(indices.len()),
            latents: latents("critic"),
            mix: mix[start..].into(),
            generator_latents: ends_cycle.then(|| latents("generator")),
            probe: ends_cycle.then(|| self.probe(step)).flatten(),
        }
    }

    fn probe(&self, step: u64) -> Option<Vec<f32>> {
        let Config { seed, penalty, train, .. } = &self.config;
        let update = step / train.critic_steps;
        let is_due =
            update > penalty.path_length_after && update.is_multiple_of(penalty.path_length_every);
        (penalty.path_length > 0.0 && is_due).then(|| {
            let values = self.data.dims().values();
            let mut noise = Random::new(*seed, "probe", step).normals(self.rows.end * values);
            noise.split_off(self.rows.start * values)
        })
    }

    /// Batches are consecutive stretches of one endless sequence of shuffled epochs.
    fn indices(&mut self, step: u64) -> Vec<usize> {
        let (first, len) = ((step - 1) * self.config.train.batch_size as u64, self.kept.len());
        let indices = self.rows.clone().map(|row| {
            let position = first + row as u64;
            let epoch = position / len as u64;
            self.epoch.take_if(|(current, _)| *current != epoch);
            let (_, order) = self.epoch.get_or_insert_with(|| {
                (epoch, Random::new(self.config.seed, "epoch", epoch).permutation(len))
            });
            self.kept[order[(position % len as u64) as usize]]
        });
        indices.collect()
    }
}

/// The images at these indices, scaled to `[-1, 1]`.
pub(crate) fn images(
    data: &Mixture,
    indices: impl ExactSizeIterator<Item = usize>,
    device: &Device,
) -> Tensor<4> {
    let dims = data.dims().stacked(indices.len());
    pixels(bytes(data, indices), dims, device)
}

fn bytes(data: &Mixture, indices: impl ExactSizeIterator<Item = usize>) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(indices.len() * data.dims().values());
    indices.for_each(|index| bytes.extend_from_slice(data.get(index)));
    bytes
}

pub(crate) fn stack(rows: impl ExactSizeIterator<Item = Vec<f32>>) -> TensorData {
    let count = rows.len();
    let values = rows.collect::<Vec<_>>().concat();
    let dims = [count, values.len() / count];
    TensorData::new(values, dims)
}
