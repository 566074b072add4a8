//! The two sets of points, and which of a source's rows or images they are.

use std::fmt;

use indicatif::HumanCount;
use rwgan_model::Random;
use rwgan_train::{Error, Result};
use rwgan_transport::{Points, limits};

use super::Distance;

/// One set of points. It displays as its name and size.
#[derive(Debug)]
#[non_exhaustive]
pub struct Side {
    /// The argument. This is users' text.
    pub name: String,
    /// What the points are, in the singular.
    pub noun: &'static str,
    /// How many there were to choose from.
    pub available: usize,
    /// Each point's index and name in the source.
    pub origins: Vec<(usize, String)>,
    /// Their coordinates and masses.
    pub points: Points,
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, noun, available, origins, .. } = self;
        write!(f, "{name} (")?;
        if origins.len() < *available {
            write!(f, "{} of ", HumanCount(origins.len() as u64))?;
        }
        write!(
            f,
            "{} {noun}{})",
            HumanCount(*available as u64),
            if *available == 1 { "" } else { "s" }
        )
    }
}

impl Distance {
    /// How many samples a model gives.
    pub(super) fn samples(&self) -> usize {
        self.count.unwrap_or(2_000)
    }

    /// How many points each side gives, unless that is too many.
    pub(super) fn counts(&self, available: [usize; 2]) -> Result<[usize; 2]> {
        let [a, b] = available.map(|all| self.count.map_or(all, |count| all.min(count)));
        if let Err(error) = limits::check(a, b) {
            return Err(Error::Usage(format!(
                "{error}; pass --count 5000 for a random sample of each side, which --seed chooses"
            )));
        }
        Ok([a, b])
    }

    /// The ascending indices of the points of each side.
    pub(super) fn choose(&self, available: [usize; 2]) -> Result<[Vec<usize>; 2]> {
        let counts = self.counts(available)?;
        Ok([0, 1].map(|side| {
            Random::new(self.seed, "distance", side as u64).choose(counts[side], available[side])
        }))
    }
}
