//! The sets of images that might be groups: the graph's clusters, and unions of similar ones.

use kodama::{Method, linkage};

use super::reference::Reference;
use crate::statistics::spaced;

/// The images that stand for a cluster when clusters are compared.
const SAMPLE: usize = 64;

/// A set of images of the reference.
pub(super) struct Node {
    /// In ascending order.
    pub members: Vec<usize>,
    /// The two earlier nodes that it unites, unless it is a cluster.
    pub children: Option<[usize; 2]>,
    pub conductance: f32,
}

/// The clusters, and then their unions by average linkage. The last node is the root.
pub(super) fn grow(reference: &Reference) -> Vec<Node> {
    let node = |members: Vec<usize>, children| Node {
        conductance: reference.graph.conductance(&members),
        members,
        children,
    };
    let clusters = reference.graph.clusters();
    let dendrogram =
        linkage(&mut centre_distances(&clusters, reference), clusters.len(), Method::Average);
    let mut nodes: Vec<_> = clusters.into_iter().map(|members| node(members, None)).collect();
    for step in dendrogram.steps() {
        let children = [step.cluster1, step.cluster2];
        let mut members = children.map(|child| &*nodes[child].members).concat();
        members.sort_unstable();
        nodes.push(node(members, Some(children)));
    }
    nodes
}

/// The distance between the centres of each pair of clusters, row by row above the diagonal.
fn centre_distances(clusters: &[Vec<usize>], reference: &Reference) -> Vec<f32> {
    let samples: Vec<Vec<_>> = clusters.iter().map(|it| spaced(it, SAMPLE).collect()).collect();
    let mean_square = |a: usize, b: usize| {
        let views = reference.distances.between(&samples[a], &samples[b]).zip(&reference.scales);
        let sums = views.map(|(view, scale)| view.filter(|it| it.is_finite()).sum::<f32>() / scale);
        sums.sum::<f32>() / (samples[a].len() * samples[b].len()) as f32
    };
    let count = clusters.len();
    let within: Vec<_> = (0..count).map(|cluster| mean_square(cluster, cluster)).collect();
    let pairs = (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b)));
    pairs
        .map(|(a, b)| (mean_square(a, b) - (within[a] + within[b]) / 2.0).max(0.0).sqrt())
        .collect()
}
