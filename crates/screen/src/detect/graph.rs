//! The graph of nearest neighbours, and its clusters.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::mem::take;

/// The neighbours of each image.
pub(super) const NEIGHBOURS: usize = 7;
/// A cluster joins another if more than this share of its links lead there.
const JOINING_SHARE: f32 = 0.05;
const SMALLEST_CLUSTER: usize = 3;

/// The neighbours of each image, nearest first. One with an index past the end is outside the graph.
pub(super) struct Graph(pub Vec<Vec<usize>>);

/// A cluster while it grows.
#[derive(Default)]
struct Growing {
    members: Vec<usize>,
    /// The weight of all its members' links.
    volume: f32,
    /// The weight of its links to each other cluster.
    links: BTreeMap<usize, f32>,
}

impl Graph {
    /// Sets of images with few links between them. An image that fits nowhere is in none.
    pub(super) fn clusters(&self) -> Vec<Vec<usize>> {
        let mut clusters = self.merged();
        clusters.retain(|members| members.len() >= SMALLEST_CLUSTER);

        let mut cluster_of = vec![None; self.0.len()];
        for (cluster, members) in clusters.iter().enumerate() {
            members.iter().for_each(|&member| cluster_of[member] = Some(cluster));
        }
        for (image, neighbours) in self.0.iter().enumerate() {
            if let (None, Some(cluster)) = (cluster_of[image], majority(neighbours, &cluster_of)) {
                clusters[cluster].push(image);
            }
        }
        clusters.iter_mut().for_each(|members| members.sort_unstable());
        clusters
    }

    /// Merges the smallest cluster with the one that it is most linked to, again and again.
    fn merged(&self) -> Vec<Vec<usize>> {
        let mut clusters: Vec<_> = (0..self.0.len()).map(|image| self.singleton(image)).collect();
        let mut queue: BinaryHeap<_> = (0..clusters.len()).map(|id| Reverse((1, id))).collect();
        while let Some(Reverse((size, id))) = queue.pop() {
            let Growing { members, volume, links } = &clusters[id];
            let strongest = links.iter().max_by(|a, b| a.1.total_cmp(b.1));
            let Some((&into, &weight)) = strongest else { continue };
            if size != members.len() || weight <= JOINING_SHARE * volume {
                continue;
            }
            let Growing { members, volume, links } = take(&mut clusters[id]);
            for (other, weight) in links {
                clusters[other].links.remove(&id);
                if other != into {
                    *clusters[other].links.entry(into).or_default() += weight;
                    *clusters[into].links.entry(other).or_default() += weight;
                }
            }
            clusters[into].members.extend(members);
            clusters[into].volume += volume;
            queue.push(Reverse((clusters[into].members.len(), into)));
        }
        clusters.into_iter().map(|cluster| cluster.members).collect()
    }

    /// Two images are linked if each is a neighbour of the other, and more strongly for each
    /// neighbour that they share.
    fn singleton(&self, image: usize) -> Growing {
        let own = &self.0[image];
        let link = |&other: &usize| {
            let theirs = self.0.get(other).filter(|theirs| theirs.contains(&image))?;
            Some((other, 1.0 + own.iter().filter(|it| theirs.contains(it)).count() as f32))
        };
        let links: BTreeMap<_, _> = own.iter().filter_map(link).collect();
        Growing { members: vec![image], volume: links.values().sum(), links }
    }

    /// The share of the neighbours of `members`, which are sorted, that are not members.
    ///
    /// Fewer neighbours count in a set that is too small to supply them all.
    pub(super) fn conductance(&self, members: &[usize]) -> f32 {
        let counted = (members.len() / 2).clamp(1, NEIGHBOURS);
        let neighbours = members.iter().flat_map(|&member| self.0[member].iter().take(counted));
        let outside = neighbours.filter(|it| members.binary_search(it).is_err()).count();
        outside as f32 / (counted * members.len()) as f32
    }
}

/// The commonest label among `neighbours`, if more than half of them have one.
pub(super) fn majority(neighbours: &[usize], labels: &[Option<usize>]) -> Option<usize> {
    let votes: Vec<usize> = neighbours.iter().filter_map(|&it| *labels.get(it)?).collect();
    let support = |label: &usize| votes.iter().filter(|&vote| vote == label).count();
    votes.iter().copied().rev().max_by_key(support).filter(|_| 2 * votes.len() > neighbours.len())
}
