//! Divides a formula into groups of nodes that one kernel can compute.

use std::collections::BTreeSet;

use super::Known;
use super::launch::Group;
use crate::formula::Graph;
use crate::formula::graph::{Id, Node, Op};

/// The nodes that `results` depend on, in order, without going past those at which it `stops`.
pub(super) fn reached(nodes: &[Node], results: &[Id], stops: impl Fn(Id) -> bool) -> Vec<Id> {
    let mut reached = BTreeSet::from_iter(results.iter().copied());
    for id in (0..nodes.len()).rev() {
        if reached.contains(&id) && !stops(id) {
            reached.extend(nodes[id].op.operands());
        }
    }
    reached.into_iter().collect()
}

/// Adds the nodes `wanted` to those that are `known`.
///
/// The first reduction that is missing decides which axes a kernel sums over. Every other node
/// that fits those axes joins it, and what is left goes to the next.
pub(in crate::gpu) fn evaluate(graph: &Graph, known: &mut Known, wanted: &[Id]) {
    let nodes = &*graph.nodes.borrow();
    loop {
        let missing = Vec::from_iter(wanted.iter().copied().filter(|id| !known.contains_key(id)));
        let Some(&first) = missing.first() else { return };
        let mut unknown = reached(nodes, &missing, |id| known.contains_key(&id));
        unknown.retain(|id| !known.contains_key(id));
        let shapes = |id: Id| match nodes[id].op {
            Op::Reduce { of, .. } => Some([nodes[of].dims, nodes[id].dims]),
            _ => None,
        };
        let own = unknown.iter().find_map(|&id| shapes(id)).unwrap_or([nodes[first].dims; 2]);

        // How many passes over the values must come first, unless a node needs another kernel.
        let mut passes = vec![Some(0); nodes.len()];
        for &id in &unknown {
            let before =
                nodes[id].op.operands().try_fold(0, |most, of| Some(passes[of]?.max(most)));
            passes[id] = match shapes(id) {
                Some(shapes) => before.filter(|_| shapes == own).map(|passes| passes + 1),
                None => before,
            };
        }
        let fits = |&id: &Id| passes[id].is_some() && own.contains(&nodes[id].dims);
        let (mut results, later): (BTreeSet<_>, BTreeSet<_>) = missing.into_iter().partition(fits);
        let is_summed_here = |id: Id| unknown.contains(&id) && shapes(id).is_some() && fits(&id);
        let stops = |id| known.contains_key(&id) || results.contains(&id) || is_summed_here(id);
        let read_later = reached(nodes, &Vec::from_iter(later), stops);
        results.extend(read_later.into_iter().filter(|&id| is_summed_here(id)));

        let (results, [whole, kept]) = (Vec::from_iter(results), own);
        let values = Group { nodes, known, passes: &passes, whole, kept, results: &results }.run();
        known.extend(results.into_iter().zip(values));
    }
}
