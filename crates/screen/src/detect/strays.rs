//! Foreign groups that are too small to show in the reference of a large set.

use std::collections::HashMap;

use rayon::prelude::*;

use super::graph::{Graph, NEIGHBOURS};
use super::limits::{DETACHED, Limits};
use super::{Finding, Group};
use crate::appearance::{Appearance, BLOCK};
use crate::statistics::{median, smallest};

const MOST_SUSPECTS: usize = 2000;

/// The far groups among the images that have a wide gap and no group, each with its members.
pub(super) fn far_groups(
    images: &Appearance,
    findings: &[Finding],
    scales: &[f32],
    limits: Limits,
) -> Vec<(Group, Vec<usize>)> {
    let is_suspect = |it: &Finding| it.group.is_none() && it.gap > limits.for_member();
    let suspects = findings.iter().enumerate().filter(|(_, finding)| is_suspect(finding));
    let widest = smallest(suspects.map(|(image, finding)| (image, -finding.gap)), MOST_SUSPECTS);
    let suspects: Vec<_> = widest.into_iter().map(|(image, _)| image).collect();
    if suspects.is_empty() {
        return Vec::new();
    }

    let graph = graph_of(&suspects, images, scales);
    let judge = |cluster: Vec<usize>| {
        let limit = limits.for_group(cluster.len(), graph.conductance(&cluster));
        let members: Vec<_> = cluster.into_iter().map(|place| suspects[place]).collect();
        (Group { gap: median(members.iter().map(|&image| findings[image].gap)), limit }, members)
    };
    let is_group = |cluster: &Vec<usize>| graph.conductance(cluster) < DETACHED;
    let clusters = graph.clusters().into_iter().filter(is_group);
    clusters.map(judge).filter(|(group, _)| group.is_far()).collect()
}

/// The neighbours that `suspects` have among all `images`. Among themselves alone, the fringe of an
/// ordinary cluster would look detached.
fn graph_of(suspects: &[usize], images: &Appearance, scales: &[f32]) -> Graph {
    let (own, all) = (images.select(suspects), Vec::from_iter(0..images.len()));
    let mut nearest = vec![Vec::new(); suspects.len()];
    for block in all.chunks(BLOCK) {
        let distances = own.distances(&images.select(block));
        (distances.rows(), &mut nearest, suspects).into_par_iter().for_each(
            |(row, nearest, own)| {
                let met = block.iter().copied().zip(row.blend(scales)).filter(|(it, _)| it != own);
                *nearest = smallest(nearest.iter().copied().chain(met), NEIGHBOURS);
            },
        );
    }
    let places: HashMap<usize, usize> = suspects.iter().copied().zip(0..).collect();
    let place = |(image, _)| places.get(&image).copied().unwrap_or(suspects.len() + image);
    Graph(nearest.into_iter().map(|it| it.into_iter().map(place).collect()).collect())
}
