//! What images show: clusters of the data's features, by k-means on the sphere.

use std::iter::zip;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rwgan_features::Features;

use super::Member;

const STARTS: u64 = 4;
const ITERATIONS: usize = 12;

/// The centres of the clusters, each of length 1.
pub(super) struct Subjects(Vec<Vec<f32>>);

impl Subjects {
    /// The tightest `count` clusters of `data`, of several tries.
    pub(super) fn of(data: &Features, count: usize) -> Self {
        let tightness = |it: &Self| it.members(data).iter().map(|it| it.typicality).sum::<f32>();
        let tries = (0..STARTS).map(|seed| {
            let first = Self::scattered(data, count, seed);
            let last = (0..ITERATIONS).fold(first, |subjects, _| subjects.recentred(data));
            (tightness(&last), last)
        });
        tries.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are tries").1
    }

    /// The cluster of each of `images`, and its cosine with the centre.
    pub(super) fn members(&self, images: &Features) -> Vec<Member> {
        let member = |image: &[f32]| {
            let length = dot(image, image).sqrt().max(f32::MIN_POSITIVE);
            Member::highest(self.0.iter().map(|centre| dot(centre, image) / length))
        };
        images.values().par_chunks(images.dimensions()).map(member).collect()
    }

    /// Images that are likely to lie far apart, as in k-means++.
    fn scattered(data: &Features, count: usize, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (mut centres, mut gaps) = (Vec::new(), vec![1.0_f32; data.len()]);
        for _ in 0..count {
            let mut rest = random.random::<f32>() * gaps.iter().sum::<f32>();
            let chosen = gaps.iter().position(|gap| {
                rest -= gap;
                rest < 0.0
            });
            let centre = Self(vec![direction(data.row(chosen.unwrap_or(0)).into())]);
            zip(&mut gaps, centre.members(data))
                .for_each(|(gap, member)| *gap = gap.min(1.0 - member.typicality));
            centres.extend(centre.0);
        }
        Self(centres)
    }

    fn recentred(&self, data: &Features) -> Self {
        let mut sums = vec![vec![0.0; data.dimensions()]; self.0.len()];
        for (image, member) in zip(data.rows(), self.members(data)) {
            zip(&mut sums[member.kind], image).for_each(|(sum, value)| *sum += value);
        }
        Self(sums.into_iter().map(direction).collect())
    }
}

fn direction(mut vector: Vec<f32>) -> Vec<f32> {
    let length = dot(&vector, &vector).sqrt().max(f32::MIN_POSITIVE);
    vector.iter_mut().for_each(|value| *value /= length);
    vector
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    zip(a, b).map(|(a, b)| a * b).sum()
}
