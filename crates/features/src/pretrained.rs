//! Which networks there are.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use rwgan_base::Cache;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, hub};

/// A network, and the size at which it sees images. Each has a name of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum Pretrained {
    /// The last pooling of the Inception-v3 that FID is defined on.
    #[default]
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

    const ALL: [Self; 9] = [
        Self::Inception,
        Self::Dinov2(Dinov2Size::Small),
        Self::Dinov2Coarse,
        Self::Dinov2(Dinov2Size::Base),
        Self::Dinov2(Dinov2Size::Large),
        Self::Dinov2(Dinov2Size::Giant),
        Self::Siglip,
        Self::ResNet18,
        Self::Digits,
    ];

    pub(crate) fn names() -> String {
        Self::ALL.map(String::from).join(", ")
    }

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

    /// Whether its published weights have yet to be downloaded into `cache`.
    pub fn is_missing(self, cache: &Cache) -> bool {
        hub::weights(self, &cache.offline()).is_some_and(|file| file.is_err())
    }

    /// The file of its weights in a `folder` of the user's.
    pub fn file_in(self, folder: &Path) -> PathBuf {
        folder.join(format!("{}.safetensors", self.weights_name()))
    }

    /// The name of its weights, which are the same at every size of input.
    pub fn weights_name(self) -> &'static str {
        match self {
            Self::Inception => "inception",
            Self::Dinov2(Dinov2Size::Small) | Self::Dinov2Coarse => "dinov2-small",
            Self::Dinov2(Dinov2Size::Base) => "dinov2-base",
            Self::Dinov2(Dinov2Size::Large) => "dinov2-large",
            Self::Dinov2(Dinov2Size::Giant) => "dinov2-giant",
            Self::ResNet18 => "resnet18",
            Self::Digits => "digits",
            Self::Siglip => "siglip",
        }
    }

    /// What the Fréchet distance is called in its features. Only Inception's is FID.
    pub fn distance_name(self) -> &'static str {
        match self {
            Self::Inception => "FID",
            Self::Dinov2(_) => "FD-DINOv2",
            Self::Dinov2Coarse => "FD-DINOv2-98",
            Self::ResNet18 => "FD-ResNet18",
            Self::Digits => "FD-digits",
            Self::Siglip => "FD-SigLIP",
        }
    }
}

impl fmt::Display for Pretrained {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Dinov2Coarse { "dinov2-small-98" } else { self.weights_name() })
    }
}

/// Its own name, or that of its repository on Hugging Face.
impl FromStr for Pretrained {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = match text {
            "dinov2" => "dinov2-small",
            "google/siglip-base-patch16-224" => "siglip",
            _ if text.starts_with("facebook/dinov2") => text.trim_start_matches("facebook/"),
            _ => text,
        };
        let found = Self::ALL.into_iter().find(|network| network.to_string() == name);
        found.ok_or_else(|| Error::UnknownNetwork(text.into()))
    }
}

impl From<Pretrained> for String {
    fn from(network: Pretrained) -> Self {
        network.to_string()
    }
}

impl TryFrom<String> for Pretrained {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

/// A network with particular weights. Only features of one space can be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    /// The network.
    pub network: Pretrained,
    /// A hash of the weights' values, whatever format they were stored in.
    pub weights: u64,
}

impl Space {
    /// The inverse of `to_string`.
    pub fn parse(text: &str) -> Option<Self> {
        let (network, weights) = text.split_once('@')?;
        Some(Self {
            network: network.parse().ok()?,
            weights: u64::from_str_radix(weights, 16).ok()?,
        })
    }
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{:016x}", self.network, self.weights)
    }
}
