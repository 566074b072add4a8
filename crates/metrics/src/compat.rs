//! Names of earlier releases, whose features were all those of a [`Network`].

use std::fmt;

use crate::{Extractor, Network, Space, Statistics};

/// A [`Space`] whose network is a [`Network`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FeatureSpace {
    /// The architecture.
    pub network: Network,
    /// A hash of the weights' values, whatever format they were stored in.
    pub weights: u64,
}

impl FeatureSpace {
    fn of(Space { network, weights }: Space) -> Option<Self> {
        Some(Self { network: Network::of(network).ok()?, weights })
    }
}

impl fmt::Display for FeatureSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Space { network: self.network.into(), weights: self.weights }.fmt(f)
    }
}

impl Extractor {
    /// As [`Self::origin`].
    ///
    /// # Panics
    /// For SigLIP, which only [`Self::from_zoo`] loads.
    pub fn space(&self) -> FeatureSpace {
        FeatureSpace::of(self.origin()).expect("it was loaded as a `Network`")
    }
}

impl Statistics {
    /// As [`Self::origin`], unless that is SigLIP.
    pub fn space(&self) -> Option<FeatureSpace> {
        self.origin().and_then(FeatureSpace::of)
    }
}
