//! Which networks there are.

use std::fmt;
use std::path::{Path, PathBuf};

use rwgan_data::Loader;

use crate::hub;

/// A network, and how images are shown to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Pretrained {
    /// The last pooling of the Inception-v3 that FID is defined on.
    Inception,
    /// The class token of a DINOv2 vision transformer, on images of 224 pixels.
    Dinov2(Dinov2Size),
    /// The class token of DINOv2-small on images of 98 pixels, for a fifth of the work.
    Dinov2Coarse,
    /// The mean of each channel in the four stages of timm's `resnet18.a1_in1k`, on images of 96
    /// pixels. See [`Self::RESNET_STAGES`].
    ResNet18,
    /// The hidden layer of a small MNIST classifier, embedded in this crate.
    Digits,
    /// The image tower of `google/siglip-base-patch16-224`, whose features can be compared with
    /// [those of words](crate::text_features).
    Siglip,
}

/// The published sizes of DINOv2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dinov2Size {
    /// ViT-S/14, with 384 features.
    Small,
    /// ViT-B/14, with 768 features.
    Base,
    /// ViT-L/14, with 1024 features.
    Large,
    /// ViT-g/14, with 1536 features.
    Giant,
}

impl Pretrained {
    /// The channels of each stage of ResNet-18, in the order of its features.
    pub const RESNET_STAGES: [usize; 4] = [64, 128, 256, 512];

    /// The number of features, with the published weights.
    pub fn dimensions(self) -> usize {
        match self {
            Self::Inception => 2048,
            Self::Dinov2(Dinov2Size::Small) | Self::Dinov2Coarse => 384,
            Self::Dinov2(Dinov2Size::Base) | Self::Siglip => 768,
            Self::Dinov2(Dinov2Size::Large) => 1024,
            Self::Dinov2(Dinov2Size::Giant) => 1536,
            Self::ResNet18 => Self::RESNET_STAGES.iter().sum(),
            Self::Digits => 128,
        }
    }

    /// About how many bytes it takes while it runs on the CPU, with the published weights.
    pub fn memory(self) -> u64 {
        let [weights, activations] = match self {
            Self::Inception | Self::Dinov2(Dinov2Size::Small) | Self::Dinov2Coarse => [90, 100],
            Self::Dinov2(Dinov2Size::Base) | Self::Siglip => [350, 200],
            Self::Dinov2(Dinov2Size::Large) => [1220, 270],
            Self::Dinov2(Dinov2Size::Giant) => [4550, 400],
            Self::ResNet18 => [150, 50],
            Self::Digits => [1, 30],
        };
        (weights + activations) * 1_000_000
    }

    /// Whether SigLIP's published weights, of 813 MB, have yet to be downloaded by `loader`.
    pub fn siglip_is_missing(loader: &Loader) -> bool {
        hub::weights(Self::Siglip, &loader.clone().offline(true)).is_some_and(|file| file.is_err())
    }

    /// The file of its weights in a `folder` of the user's.
    pub fn file_in(self, folder: &Path) -> PathBuf {
        folder.join(format!("{self}.safetensors"))
    }
}

/// The name of its weights.
impl fmt::Display for Pretrained {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Inception => "inception",
            Self::Dinov2(Dinov2Size::Small) | Self::Dinov2Coarse => "dinov2-small",
            Self::Dinov2(Dinov2Size::Base) => "dinov2-base",
            Self::Dinov2(Dinov2Size::Large) => "dinov2-large",
            Self::Dinov2(Dinov2Size::Giant) => "dinov2-giant",
            Self::ResNet18 => "resnet18",
            Self::Digits => "digits",
            Self::Siglip => "siglip",
        })
    }
}
