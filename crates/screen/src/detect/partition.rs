//! Divides the reference into a core and the groups that are detached from it.
//!
//! A foreign group in the core would make its own members look ordinary. So each set is measured
//! against the core without it, the far ones leave the core, and this repeats until nothing moves.

use rayon::prelude::*;

use super::Group;
use super::core::Core;
use super::graph::majority;
use super::limits::{DETACHED, LARGE_GAP, LARGE_SHARE, Limits, RIVAL_SHARE};
use super::reference::Reference;
use super::tree::Node;

const MOST_ROUNDS: usize = 8;
/// How often groups take in the images whose neighbours they hold.
const VOTES: usize = 3;
/// An image in no cluster stays out of the core beyond this gap.
const CORE_GAP: f32 = 1.0;
/// Two parts of a group are shown as two groups beyond this gap between them.
const APART_GAP: f32 = 1.0;
/// A smaller set is not shown as a near group, nor split from a far one.
const SMALLEST_SHOWN: usize = 8;
/// A set that holds a tenth of its share of the trusted images is vouched for.
const VOUCHING_PART: f32 = 0.1;

/// The reference, divided.
pub(super) struct Partition {
    pub core: Core,
    pub groups: Vec<Group>,
    /// The group of each image of the reference.
    pub labels: Vec<Option<usize>>,
    /// Whether the images are of two kinds, and neither is clearly the foreign one.
    pub has_two_kinds: bool,
}

/// How a node stands to the core.
#[derive(Clone, Copy)]
struct Standing {
    gap: f32,
    /// Infinite if it cannot be foreign.
    limit: f32,
    /// Its share of itself and the images that are not foreign.
    share: f32,
}

impl Standing {
    fn is_far(self) -> bool {
        self.gap > self.limit
    }
}

struct Search<'a> {
    reference: &'a Reference,
    limits: Limits,
    nodes: &'a [Node],
    /// One for each node.
    standings: Vec<Standing>,
    core: Core,
    is_foreign: Vec<bool>,
}

impl Partition {
    pub(super) fn of(reference: &Reference, nodes: &[Node], limits: Limits) -> Self {
        let settle = |core| Search::new(reference, limits, nodes, core).settle();
        if !reference.trusted.is_empty() {
            return settle(reference.trusted.clone().collect()).finish();
        }
        let has_rival = |search: &Search| {
            search.images(true).len() as f32 > RIVAL_SHARE * reference.len() as f32
        };
        let first = settle(reference.central_half());
        if !has_rival(&first) {
            return first.finish();
        }
        // A tight group can take the centre from a looser majority, so try from the other side.
        let second = settle(first.images(true));
        if has_rival(&second) { first.draw() } else { second.finish() }
    }

    /// The group of an image with these `neighbours` and this `gap`.
    pub(super) fn vote(&self, neighbours: &[usize], gap: f32, limits: Limits) -> Option<usize> {
        let group = majority(neighbours, &self.labels)?;
        (!self.groups[group].is_far() || gap > limits.for_member()).then_some(group)
    }
}

impl<'a> Search<'a> {
    fn new(reference: &'a Reference, limits: Limits, nodes: &'a [Node], core: Vec<usize>) -> Self {
        let core = Core::new(core, &reference.distances);
        let is_foreign = vec![false; reference.len()];
        Self { reference, limits, nodes, standings: Vec::new(), core, is_foreign }
    }

    fn settle(mut self) -> Self {
        for _ in 0..MOST_ROUNDS {
            let before = self.core.members.clone();
            self.revise();
            if self.core.members == before {
                break;
            }
        }
        self
    }

    /// The images that are foreign, or those that are not.
    fn images(&self, foreign: bool) -> Vec<usize> {
        (0..self.reference.len()).filter(|&image| self.is_foreign[image] == foreign).collect()
    }

    /// Judges every node against the core, then makes the core of what is not far.
    fn revise(&mut self) {
        let Reference { distances, trusted, .. } = self.reference;
        self.standings = self.nodes.par_iter().map(|node| self.standing(node)).collect();
        self.is_foreign.fill(false);
        let mut is_clustered = self.is_foreign.clone();
        for (node, standing) in self.nodes.iter().zip(&self.standings) {
            for &member in &node.members {
                is_clustered[member] = true;
                self.is_foreign[member] |= standing.is_far();
            }
        }
        let belongs = |&image: &usize| match is_clustered[image] {
            _ if trusted.contains(&image) => true,
            true => !self.is_foreign[image],
            false => self.core.gap(distances.row(image)) < CORE_GAP,
        };
        let members: Vec<_> = (0..self.reference.len()).into_par_iter().filter(belongs).collect();
        if members.len() >= self.core.members.len() / 3 {
            self.core = Core::new(members, distances);
        }
    }

    fn standing(&self, Node { members, conductance, .. }: &Node) -> Standing {
        let Reference { distances, trusted, .. } = self.reference;
        let is_outside = |image: &usize| members.binary_search(image).is_err();
        let mut others = self.images(false);
        others.retain(is_outside);
        let share = members.len() as f32 / (members.len() + others.len()) as f32;

        let rest: Vec<_> = self.core.members.iter().copied().filter(is_outside).collect();
        // A set that is most of the core is measured against all else that may belong.
        let rest = if 3 * rest.len() < self.core.members.len() { others } else { rest };
        let gap = match rest.len() {
            ..4 => 0.0,
            _ => Core::new(rest, distances).gap_of_all(members, distances),
        };

        let limit = self.limits.for_group(members.len(), *conductance);
        if trusted.is_empty() {
            let limit = match share {
                ..=LARGE_SHARE => limit,
                ..=RIVAL_SHARE => LARGE_GAP,
                _ => f32::INFINITY,
            };
            return Standing { gap, limit, share };
        }
        let held = members.iter().filter(|it| trusted.contains(it)).count() as f32;
        let is_vouched_for = held >= VOUCHING_PART * share * trusted.len() as f32;
        Standing { gap, limit: if is_vouched_for { f32::INFINITY } else { limit }, share }
    }

    /// Where each half of the images finds the other foreign, both stay. The smaller is a group.
    fn draw(self) -> Partition {
        let distances = &self.reference.distances;
        let mut halves = [true, false].map(|foreign| self.images(foreign));
        halves.sort_by_key(Vec::len);
        let [smaller, larger] = halves;
        let all = 0..self.reference.len();
        let gap = Core::new(larger, distances).gap_of_all(&smaller, distances);
        Partition {
            core: Core::new(all.clone().collect(), distances),
            groups: vec![Group { gap, limit: gap }],
            labels: all.map(|image| smaller.binary_search(&image).is_ok().then_some(0)).collect(),
            has_two_kinds: true,
        }
    }

    fn finish(self) -> Partition {
        let Reference { distances, graph, trusted, .. } = self.reference;
        let is_detached = |id: usize| {
            let Node { members, conductance, .. } = &self.nodes[id];
            *conductance < DETACHED
                && members.len() >= SMALLEST_SHOWN
                && !members.iter().any(|&member| self.is_foreign[member])
        };
        let is_rival = |id: usize| {
            let Standing { gap, share, .. } = self.standings[id];
            let is_half = (RIVAL_SHARE..1.0 - RIVAL_SHARE).contains(&share);
            trusted.is_empty() && is_half && gap > LARGE_GAP && is_detached(id)
        };
        let is_near =
            |id| is_rival(id) || (is_detached(id) && self.standings[id].limit.is_finite());
        let has_two_kinds = (0..self.nodes.len()).any(is_rival);

        let (mut groups, mut labels) = (Vec::new(), vec![None; self.reference.len()]);
        let (far, near) =
            (self.outermost(&|id| self.standings[id].is_far()), self.outermost(&is_near));
        for id in far.into_iter().chain(near) {
            let standing @ Standing { gap, limit, .. } = self.standings[id];
            // A far union can hold a cluster that is not far at all.
            let fits = |cluster: &&Node| {
                let gap = self.core.gap_of_all(&cluster.members, distances);
                !standing.is_far() || gap > self.limits.for_member()
            };
            for cluster in self.clusters_of(id).into_iter().filter(fits) {
                cluster.members.iter().for_each(|&member| labels[member] = Some(groups.len()));
            }
            groups.push(Group { gap, limit });
        }

        let gaps: Vec<_> = distances.rows().map(|row| self.core.gap(row)).collect();
        let mut partition = Partition { core: self.core, groups, labels, has_two_kinds };
        for _ in 0..VOTES {
            let vote = |image: usize| partition.vote(&graph.0[image], gaps[image], self.limits);
            let labels = partition.labels.iter().enumerate();
            partition.labels = labels.map(|(image, label)| label.or_else(|| vote(image))).collect();
        }
        partition
    }

    /// The largest nodes that `qualify`. One whose halves both do, and differ, gives way to them.
    fn outermost(&self, qualify: &dyn Fn(usize) -> bool) -> Vec<usize> {
        let distances = &self.reference.distances;
        let are_apart = |[a, b]: [usize; 2]| {
            let gap = |from: usize, to: usize| {
                let core = Core::new(self.nodes[to].members.clone(), distances);
                core.gap_of_all(&self.nodes[from].members, distances)
            };
            let stands_alone =
                |id: usize| qualify(id) && self.nodes[id].members.len() >= SMALLEST_SHOWN;
            stands_alone(a) && stands_alone(b) && gap(a, b).min(gap(b, a)) > APART_GAP
        };
        let mut found = Vec::new();
        let mut waiting = Vec::from_iter(self.nodes.len().checked_sub(1));
        while let Some(id) = waiting.pop() {
            let children = self.nodes[id].children;
            if qualify(id) && !children.is_some_and(are_apart) {
                found.push(id);
            } else {
                waiting.extend(children.into_iter().flatten());
            }
        }
        found
    }

    fn clusters_of(&self, id: usize) -> Vec<&Node> {
        match self.nodes[id].children {
            Some(children) => children.into_iter().flat_map(|it| self.clusters_of(it)).collect(),
            None => vec![&self.nodes[id]],
        }
    }
}
