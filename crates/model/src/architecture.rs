//! The settings that choose and size a pair of networks.

use serde::{Deserialize, Serialize};

use crate::conditional::Conditional;
use crate::dcgan::{DcganCritic, DcganGenerator};
use crate::layout::Init;
use crate::light::LightGenerator;
use crate::mlp::{MlpCritic, MlpGenerator};
use crate::projected::ProjectedCritic;
use crate::stylegan2::{StyleCritic, StyleGenerator};
use crate::{Critic, Generator};

/// The sides of the images that the convolutional networks take.
const CONVOLUTIONAL_SIZES: [usize; 5] = [16, 32, 64, 128, 256];

/// A family of networks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// The fully connected networks of the paper's MNIST experiment.
    #[default]
    Mlp,
    /// The convolutional networks of its CIFAR-10 experiment.
    Dcgan,
    /// The StyleGAN2 of its CelebA experiment.
    Stylegan2,
}

/// Which generator is trained.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GeneratorKind {
    /// That of the [`Kind`].
    #[default]
    Paper,
    /// A small network after FastGAN, whose images never depend on their batch.
    Light,
}

/// Which critic is trained.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CriticKind {
    /// That of the [`Kind`].
    #[default]
    Paper,
    /// Small heads on the features of a frozen ResNet-18.
    Projected,
    /// The same, with more heads: on the tokens of a frozen DINOv2, and on a crop of a large image.
    /// Its cost hardly depends on the size of the images.
    Ensemble,
}

impl CriticKind {
    /// Whether it looks at the features of frozen networks, and not at pixels.
    pub fn is_projected(self) -> bool {
        self != Self::Paper
    }
}

/// The `[model]` table of a config.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Architecture {
    /// The family.
    pub kind: Kind,
    /// A generator to train in place of the family's.
    #[serde(default)]
    pub generator: GeneratorKind,
    /// A critic to train in place of the family's.
    #[serde(default)]
    pub critic: CriticKind,
    /// The number of latent dimensions.
    pub latent: usize,
    /// The units or channels of the generator's narrowest layer. The others are multiples of it.
    pub width: usize,
    /// Added to the variance in batch normalisation, which StyleGAN2 does not use.
    pub batch_norm_epsilon: f64,
    /// The depth of StyleGAN2's mapping network.
    pub mapping_layers: usize,
    /// The share of StyleGAN2's training samples that mix two styles.
    pub style_mixing: f64,
    /// How many of the light generator's first blocks are followed by a residual one.
    #[serde(default)]
    pub residual_blocks: usize,
    /// The size at which the light generator draws a whole image, or 0 for the full size. Beyond
    /// it, each block only adds detail.
    #[serde(default)]
    pub base_size: usize,
    /// The channels of the projected critic's features and heads.
    #[serde(default = "sixty_four")]
    pub critic_width: usize,
    /// The side that smaller images are enlarged to for the frozen ResNet-18. The ensemble also
    /// reduces larger ones to it.
    #[serde(default = "sixty_four")]
    pub critic_size: usize,
}

fn sixty_four() -> usize {
    64
}

/// A generator and its critic.
pub struct Networks {
    /// Makes images.
    pub generator: Box<dyn Generator>,
    /// Scores them.
    pub critic: Box<dyn Critic>,
}

/// The networks cannot be built at this size.
#[derive(Debug, thiserror::Error)]
pub enum SizeError {
    /// A setting is zero or absurdly large.
    #[error("must be between 1 and {most}, not {value}")]
    Units {
        /// The field of [`Architecture`].
        field: &'static str,
        /// Its value.
        value: usize,
        /// Its limit.
        most: usize,
    },
    /// The images have a side that the networks cannot take.
    #[error("must be a power of two from 16 to 256 for this model, not {0}; use {nearest}", nearest = nearest_sizes(*.0))]
    Side(usize),
}

fn nearest_sizes(size: usize) -> String {
    let below = CONVOLUTIONAL_SIZES.iter().rfind(|&&valid| valid < size);
    let above = CONVOLUTIONAL_SIZES.iter().find(|&&valid| valid > size);
    below.into_iter().chain(above).map(usize::to_string).collect::<Vec<_>>().join(" or ")
}

impl Architecture {
    /// The largest `latent` and `width`.
    pub const MAX_UNITS: usize = 1 << 16;

    /// The paper's settings for a family.
    pub fn paper(kind: Kind) -> Self {
        let (latent, width, batch_norm_epsilon) = match kind {
            // The authors' code passes 0.8 where PyTorch expects the epsilon.
            Kind::Mlp => (100, 128, 0.8),
            Kind::Dcgan => (128, 64, 1e-5),
            Kind::Stylegan2 => (512, 32, 1e-5),
        };
        Self {
            kind,
            generator: GeneratorKind::Paper,
            critic: CriticKind::Paper,
            latent,
            width,
            batch_norm_epsilon,
            mapping_layers: 8,
            style_mixing: 0.9,
            residual_blocks: 0,
            base_size: 0,
            critic_width: sixty_four(),
            critic_size: sixty_four(),
        }
    }

    /// The side at which the projected critic's frozen network sees images of `size` pixels.
    pub(crate) fn seen_size(&self, size: usize) -> usize {
        let least = if self.critic == CriticKind::Ensemble { 64 } else { size.max(64) };
        self.critic_size.max(least).next_power_of_two()
    }

    /// Whether the critic also sees a crop of images of `size` pixels, since it reduces them.
    pub fn sees_crops(&self, size: usize) -> bool {
        size > self.seen_size(size)
    }

    /// The size at which the light generator draws a whole image, on its way to `size`.
    pub fn base_size_for(&self, size: usize) -> usize {
        if self.base_size == 0 { size } else { self.base_size.min(size) }
    }

    /// Whether its images may be other than square.
    pub fn draws_rectangles(&self) -> bool {
        self.generator == GeneratorKind::Light && self.critic.is_projected()
    }

    /// Describes networks for square images of `size` pixels. No weights are allocated.
    pub fn networks(&self, size: usize, channels: usize) -> Result<Networks, SizeError> {
        self.conditional_networks(size, channels, 0)
    }

    /// As [`Self::networks`], which are told which of so many `classes` each image is of, unless
    /// that is 0. Their other weights are the same either way.
    pub fn conditional_networks(
        &self,
        size: usize,
        channels: usize,
        classes: usize,
    ) -> Result<Networks, SizeError> {
        self.networks_for([size, size, channels], classes)
    }

    /// As [`Self::conditional_networks`], for images of any proportions if the networks
    /// [draw them](Self::draws_rectangles). The others take the square of the longer side.
    pub fn networks_for(
        &self,
        dims @ [height, width, channels]: [usize; 3],
        classes: usize,
    ) -> Result<Networks, SizeError> {
        let size = height.max(width);
        let limits = [
            ("latent", self.latent, Self::MAX_UNITS),
            ("width", self.width, Self::MAX_UNITS),
            ("mapping_layers", self.mapping_layers, 64),
            ("critic_width", self.critic_width, Self::MAX_UNITS),
            ("critic_size", self.critic_size, 256),
        ];
        for (field, value, most) in limits {
            if !(1..=most).contains(&value) {
                return Err(SizeError::Units { field, value, most });
            }
        }
        let takes_any_size = self.kind == Kind::Mlp && self.generator == GeneratorKind::Paper;
        if !takes_any_size && !CONVOLUTIONAL_SIZES.contains(&size) {
            return Err(SizeError::Side(size));
        }
        let mut generator: Box<dyn Generator> = match (self.generator, self.kind) {
            (GeneratorKind::Light, _) => Box::new(LightGenerator::new(self, dims)),
            (_, Kind::Mlp) => Box::new(MlpGenerator::new(self, size, channels)),
            (_, Kind::Dcgan) => Box::new(DcganGenerator::new(self, size, channels)),
            (_, Kind::Stylegan2) => Box::new(StyleGenerator::new(self, size, channels)),
        };
        if classes > 0 {
            // Style mixing takes a second latent vector.
            let mixes = (self.generator, self.kind) == (GeneratorKind::Paper, Kind::Stylegan2);
            let vectors = if mixes { 2 } else { 1 };
            // Against a projected critic, classes that differ from the start collapse to an image each.
            let init = match self.critic {
                CriticKind::Paper => Init::Normal { mean: 0.0, deviation: 1.0 },
                _ => Init::Constant(0.0),
            };
            generator = Box::new(Conditional::new(generator, classes, self.latent, vectors, init));
        }
        let critic: Box<dyn Critic> = match (self.critic, self.kind) {
            (CriticKind::Projected | CriticKind::Ensemble, _) => {
                Box::new(ProjectedCritic::new(self, size, classes))
            }
            (_, Kind::Mlp) => Box::new(MlpCritic::new(self, size, channels, classes)),
            (_, Kind::Dcgan) => Box::new(DcganCritic::new(self, size, channels, classes)),
            (_, Kind::Stylegan2) => Box::new(StyleCritic::new(self, size, channels, classes)),
        };
        Ok(Networks { generator, critic })
    }
}
