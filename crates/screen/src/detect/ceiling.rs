//! The most that a set's usual distance counts for.
//!
//! Distances between directions level off once images are unrelated. Two random photos of a varied
//! set are already that far apart, so beside them nothing foreign could look far.

use super::core::{SPREAD_SAMPLE, nearest_hundredth};
use super::limits::{LARGE_SHARE, NEIGHBOURHOOD_REACH, UNRELATED};
use super::reference::Reference;
use super::tree::Node;
use crate::statistics::{median, spaced};

/// The ceiling on the squared spread in each view.
///
/// It is higher where that much distance is ordinary: in a set so varied that no image has close
/// neighbours, or in one that is made of many unrelated classes.
pub(super) fn ceilings(reference: &Reference, nodes: &[Node]) -> Vec<f32> {
    let all = Vec::from_iter(0..reference.len());
    // Larger unions come later, so each image ends with the largest that could be foreign.
    let mut class_of = vec![None; all.len()];
    for (id, Node { members, .. }) in nodes.iter().enumerate() {
        if members.len() as f32 <= LARGE_SHARE * all.len() as f32 {
            members.iter().for_each(|&member| class_of[member] = Some(id));
        }
    }
    let in_view = |view: usize| {
        let usual = |counts: &dyn Fn(usize, usize) -> bool| {
            median(spaced(&all, SPREAD_SAMPLE).map(|image| {
                let row = reference.distances.row(image).view(view);
                let others = all.iter().filter(|&&other| counts(image, other));
                nearest_hundredth(others.map(|&other| row[other]).collect())
            }))
        };
        let to_neighbours = usual(&|_, _| true);
        let to_other_classes = usual(&|a, b| class_of[a].is_none() || class_of[a] != class_of[b]);
        UNRELATED.max(NEIGHBOURHOOD_REACH * to_neighbours).max(to_other_classes)
    };
    (0..reference.scales.len()).map(in_view).collect()
}
