//! The pretrained networks that distances are measured in.

use std::fmt;
use std::str::FromStr;

use rwgan_features::Pretrained;
use serde::{Deserialize, Serialize};

use crate::{Dinov2Size, Error, Result};

/// The choice of features, as configs and logs store it. It only points to a
/// [`Pretrained`] network, which has the name and all other facts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Network {
    /// The Inception-v3 that FID is defined on.
    #[default]
    Inception,
    /// The class token of a DINOv2 vision transformer.
    Dinov2(Dinov2Size),
    /// The hidden layer of a small MNIST classifier, which is built in.
    Digits,
}

/// A network with particular weights. Only features of one space can be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Space {
    /// The architecture.
    pub network: Pretrained,
    /// A hash of the weights' values, whatever format they were stored in.
    pub weights: u64,
}

/// The network that `name` means, of all that distances can be measured in.
pub fn features_named(name: &str) -> Result<Pretrained> {
    match name {
        "siglip" | "google/siglip-base-patch16-224" => Ok(Pretrained::Siglip),
        _ => {
            name.parse::<Network>().map(Into::into).map_err(|_| Error::UnknownFeatures(name.into()))
        }
    }
}

/// What the Fréchet distance is called in the features of `network`. Only Inception's is FID.
pub fn distance_name(network: Pretrained) -> &'static str {
    match network {
        Pretrained::Inception => "FID",
        Pretrained::Dinov2(_) | Pretrained::Dinov2Coarse => "FD-DINOv2",
        Pretrained::Digits => "FD-digits",
        Pretrained::Siglip => "FD-SigLIP",
        _ => "FD",
    }
}

impl Network {
    const ALL: [Self; 6] = [
        Self::Inception,
        Self::Dinov2(Dinov2Size::Small),
        Self::Dinov2(Dinov2Size::Base),
        Self::Dinov2(Dinov2Size::Large),
        Self::Dinov2(Dinov2Size::Giant),
        Self::Digits,
    ];

    /// The one that has the weights of `network`, if the metrics can use that.
    pub(crate) fn of(network: Pretrained) -> Result<Self> {
        network.to_string().parse()
    }

    /// The number of features, with the published weights.
    pub fn dimensions(self) -> usize {
        Pretrained::from(self).dimensions()
    }

    /// About how many bytes it takes while it runs on the CPU, with the published weights.
    pub fn memory(self) -> u64 {
        Pretrained::from(self).memory()
    }

    /// What the Fréchet distance is called in these features. Only Inception's is FID.
    pub fn distance_name(self) -> &'static str {
        distance_name(self.into())
    }

    pub(crate) fn names() -> String {
        Self::ALL.map(String::from).join(", ").replace("dinov2-small", "dinov2")
    }
}

impl From<Network> for Pretrained {
    fn from(network: Network) -> Self {
        match network {
            Network::Inception => Self::Inception,
            Network::Dinov2(size) => Self::Dinov2(size),
            Network::Digits => Self::Digits,
        }
    }
}

impl FromStr for Network {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let wanted = match text {
            "dinov2" => "dinov2-small",
            _ if text.starts_with("facebook/dinov2") => text.trim_start_matches("facebook/"),
            _ => text,
        };
        let found = Self::ALL.into_iter().find(|network| network.to_string() == wanted);
        found.ok_or_else(|| Error::UnknownNetwork(text.into()))
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Pretrained::from(*self).fmt(f)
    }
}

impl From<Network> for String {
    fn from(network: Network) -> Self {
        network.to_string()
    }
}

impl TryFrom<String> for Network {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl Space {
    /// The inverse of `to_string`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (network, weights) = text.split_once('@')?;
        Some(Self {
            network: features_named(network).ok()?,
            weights: u64::from_str_radix(weights, 16).ok()?,
        })
    }
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{:016x}", self.network, self.weights)
    }
}
