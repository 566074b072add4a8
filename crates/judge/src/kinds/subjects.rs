//! What images show: clusters of the data's features, by k-means on the sphere.
//!
//! The features are whitened first, or else the few strongest directions, such as the floor that a
//! garment lies on, would decide. Clusters still mix subjects, so several divisions are tried.

use std::iter::zip;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rwgan_features::Features;
use rwgan_metrics::{Result, Statistics};

use super::Member;
use super::rarity::Tally;

/// The divisions that are tried. Each is another chance of a false alarm.
pub(super) const TRIES: u64 = 24;
const ITERATIONS: usize = 12;
const MOST_DIMENSIONS: usize = 32;
const IMAGES_PER_DIMENSION: usize = 10;

/// The subject of each image of the data and of the samples, in the division of the data into
/// `count` that shows the surest gap in the samples.
pub(super) fn divide(sets: [Features; 2], count: usize) -> Result<[Vec<Member>; 2]> {
    let dimensions = (sets[0].len() / IMAGES_PER_DIMENSION).min(MOST_DIMENSIONS);
    let whiten = Statistics::of(&sets[0])?.whitener(dimensions)?;
    let sets = sets.each_ref().map(|set| {
        let white = whiten(set);
        Vec::from_iter(white.rows().map(|row| direction(row.into())))
    });
    let tries = (0..TRIES).into_par_iter().map(|seed| {
        let first = Subjects::scattered(&sets[0], count, seed);
        let last = (0..ITERATIONS).fold(first, |subjects, _| subjects.recentred(&sets[0]));
        let members = sets.each_ref().map(|set| last.members(set));
        let gaps = (0..count).map(|kind| {
            let [data, samples] = members
                .each_ref()
                .map(|all| [all.iter().filter(|it| it.kind == kind).count(), all.len()]);
            Tally { data, samples }.chance_of_gap()
        });
        (gaps.fold(1.0, f64::min), members)
    });
    Ok(tries.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are tries").1)
}

/// A vector of length 1.
type Direction = Vec<f32>;

/// The centres of the clusters.
struct Subjects(Vec<Direction>);

impl Subjects {
    /// The cluster of each of `images`, and its cosine with the centre.
    fn members(&self, images: &[Direction]) -> Vec<Member> {
        let member = |image: &Direction| Member::highest(self.0.iter().map(|it| dot(it, image)));
        images.iter().map(member).collect()
    }

    /// Images that are likely to lie far apart, as in k-means++.
    fn scattered(data: &[Direction], count: usize, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (mut centres, mut gaps) = (Vec::new(), vec![1.0_f32; data.len()]);
        for _ in 0..count {
            let mut rest = random.random::<f32>() * gaps.iter().sum::<f32>();
            let chosen = gaps.iter().position(|gap| {
                rest -= gap;
                rest < 0.0
            });
            let centre = Self(vec![data[chosen.unwrap_or(0)].clone()]);
            zip(&mut gaps, centre.members(data))
                .for_each(|(gap, member)| *gap = gap.min(1.0 - member.typicality));
            centres.extend(centre.0);
        }
        Self(centres)
    }

    fn recentred(&self, data: &[Direction]) -> Self {
        let mut sums = vec![vec![0.0; data[0].len()]; self.0.len()];
        for (image, member) in zip(data, self.members(data)) {
            zip(&mut sums[member.kind], image).for_each(|(sum, value)| *sum += value);
        }
        Self(sums.into_iter().map(direction).collect())
    }
}

fn direction(mut vector: Vec<f32>) -> Direction {
    let length = dot(&vector, &vector).sqrt().max(f32::MIN_POSITIVE);
    vector.iter_mut().for_each(|value| *value /= length);
    vector
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    zip(a, b).map(|(a, b)| a * b).sum()
}
