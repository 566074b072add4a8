//! A network simplex for partial transport, which starts from its last solution.
//!
//! The nodes are the rows, a spare row, the columns and a spare column. What a point exchanges with
//! the other side's spare node, at no cost, is its removed mass. Few of the other arcs ever matter,
//! so most pivots come from a short list of candidates. The whole matrix is read only to renew that
//! list and, in the end, to show that no arc is missing from it.

use std::iter::zip;

use rwgan_base::Cancel;

use crate::limits::NEGLIGIBLE_MASS;
use crate::tree::{Arc, Tree};
use crate::{Error, Move, Radii, Result};

/// The integers that stand for the mass of a plan and for the largest cost.
const UNIT_MASS: f64 = (1u128 << 64) as f64;
const UNIT_COST: f64 = (1u128 << 80) as f64;
/// A gain below this share of the potentials is rounding error in the costs.
const NEGLIGIBLE_GAIN: f64 = 1e-14;
/// The matrix is read in bands of rows with pivots in between, or all rows would want the same
/// columns.
const BANDS: usize = 24;
/// For each node, the candidates that a reading of the matrix adds at most, and those that it keeps.
const NEW_CANDIDATES: usize = 3;
const OLD_CANDIDATES: usize = 4;

/// The cost of each pair, row by row.
#[derive(Clone, Copy)]
pub(crate) struct Costs<'a> {
    pub values: &'a [f64],
    /// Pairs that cost more than this cannot be used.
    pub limit: f64,
}

pub(crate) struct Simplex {
    rows: usize,
    columns: usize,
    tree: Tree,
    candidates: Vec<Arc>,
}

impl Simplex {
    pub fn new(rows: usize, columns: usize) -> Self {
        Self { rows, columns, tree: Tree::new(rows + columns + 2), candidates: Vec::new() }
    }

    /// Finds the cheapest plan, and says whether there is any.
    pub fn solve(
        &mut self,
        masses: &[Vec<f64>; 2],
        radii: Radii,
        costs: Costs<'_>,
        cancel: &Cancel,
    ) -> Result<bool> {
        let network = Network { rows: self.rows, columns: self.columns, costs };
        // More than any path of real arcs costs.
        let penalty = (self.rows.min(self.columns) as i128 + 2) * UNIT_COST as i128;
        self.tree.restart(&supplies(masses, radii), |tail, head| network.cost(tail, head), penalty);
        let renewed = |arc: &Arc| network.arc(arc.tail as usize, arc.head as usize);
        self.candidates = self.candidates.iter().filter_map(renewed).collect();
        loop {
            cancel.check().or(Err(Error::Cancelled))?;
            exhaust(&mut self.tree, &self.candidates, network.imbalance());
            let found = self.read_matrix(&network);
            if found.is_empty() {
                return Ok(self.tree.is_feasible());
            }
            let kept = OLD_CANDIDATES * (self.rows + self.columns);
            if self.candidates.len() > kept {
                self.candidates.select_nth_unstable_by_key(kept, |arc| self.tree.reduced_cost(arc));
                self.candidates.truncate(kept);
            }
            self.candidates.extend(found);
        }
    }

    /// Pivots on the arcs that gain most in each part of each row, and returns them.
    fn read_matrix(&mut self, network: &Network<'_>) -> Vec<Arc> {
        let Network { rows, columns, costs } = *network;
        let part = columns.div_ceil(NEW_CANDIDATES * (rows + columns) / rows);
        let lowered = |potential: f64| potential - NEGLIGIBLE_GAIN * potential.abs();
        let mut found = Vec::new();
        for band in 0..BANDS.min(rows + 1) {
            let start = found.len();
            let g: Vec<_> = (0..columns).map(|column| lowered(self.g(column, costs))).collect();
            for row in (band..=rows).step_by(BANDS) {
                let mut offer = |column| {
                    let arc = network.arc(row, rows + 1 + column);
                    found.extend(arc.filter(|arc| self.tree.reduced_cost(arc) < 0));
                };
                if row == rows {
                    (0..columns).for_each(offer);
                    continue;
                }
                offer(columns);
                let (f, values) = (lowered(self.f(row, costs)), &costs.values[row * columns..]);
                zip(values[..columns].chunks(part), g.chunks(part))
                    .enumerate()
                    .filter_map(|(index, (values, g))| {
                        Some(index * part + least_below(f, values, g, costs.limit)?)
                    })
                    .for_each(offer);
            }
            exhaust(&mut self.tree, &found[start..], network.imbalance());
        }
        found
    }

    /// `f` for the rows and `g` for the columns. After a solve, no pair costs less than `f + g`.
    pub fn potentials(&self, costs: Costs<'_>) -> [Vec<f64>; 2] {
        [
            (0..self.rows).map(|row| self.f(row, costs)).collect(),
            (0..self.columns).map(|column| self.g(column, costs)).collect(),
        ]
    }

    fn f(&self, node: usize, costs: Costs<'_>) -> f64 {
        let (potentials, spare_column) = (self.tree.potentials(), self.rows + 1 + self.columns);
        (potentials[node] - potentials[spare_column]) as f64 / UNIT_COST * costs.limit
    }

    fn g(&self, column: usize, costs: Costs<'_>) -> f64 {
        -self.f(self.rows + 1 + column, costs)
    }

    /// After a solve that found no plan, the least limit that could change that: the cost of the
    /// cheapest pair from where supply is stranded to where demand is.
    pub fn next_limit(&self, costs: Costs<'_>) -> f64 {
        let in_want = |column: &usize| !self.tree.is_above_root(self.rows + 1 + column);
        let columns: Vec<_> = (0..self.columns).filter(in_want).collect();
        (0..self.rows)
            .filter(|&row| self.tree.is_above_root(row))
            .flat_map(|row| columns.iter().map(move |column| row * self.columns + column))
            .map(|pair| costs.values[pair])
            .fold(f64::INFINITY, f64::min)
    }

    /// The plan, including negligible masses.
    pub fn moves(&self) -> impl Iterator<Item = Move> {
        self.tree.flows().filter_map(|(from, head, flow)| {
            let (to, mass) = (head - self.rows - 1, flow as f64 / UNIT_MASS);
            (from < self.rows && to < self.columns).then_some(Move { from, to, mass })
        })
    }
}

/// The arcs between the nodes, with their costs as integers.
struct Network<'a> {
    rows: usize,
    columns: usize,
    costs: Costs<'a>,
}

impl Network<'_> {
    fn imbalance(&self) -> usize {
        self.rows.max(self.columns) / self.rows.min(self.columns)
    }

    fn arc(&self, tail: usize, head: usize) -> Option<Arc> {
        Some(Arc { cost: self.cost(tail, head)?, tail: tail as u32, head: head as u32 })
    }

    fn cost(&self, row: usize, head: usize) -> Option<i128> {
        let (column, Costs { values, limit }) = (head - self.rows - 1, self.costs);
        if row == self.rows || column == self.columns {
            return Some(0);
        }
        match values[row * self.columns + column] {
            0.0 => Some(0),
            value => (value <= limit).then(|| (value / limit * UNIT_COST) as i128),
        }
    }
}

/// Pivots on the best arc of one block after another, until no arc gains anything.
///
/// A pivot moves all the points that hang from one of the smaller side, so the greater the
/// `imbalance`, the longer it pays to look for a good one.
fn exhaust(tree: &mut Tree, arcs: &[Arc], imbalance: usize) {
    let blocks = arcs.chunks(arcs.len().isqrt() / 2 + imbalance);
    let (mut idle, count) = (0, blocks.len());
    for block in blocks.cycle() {
        match block.iter().map(|arc| (tree.reduced_cost(arc), arc)).min_by_key(|&(cost, _)| cost) {
            Some((..0, arc)) => {
                tree.pivot(arc);
                idle = 0;
            }
            _ if idle == count => break,
            _ => idle += 1,
        }
    }
}

/// Among values up to `limit`, the place of the least `value - g`, if that is below `bar`.
fn least_below(mut bar: f64, values: &[f64], g: &[f64], limit: f64) -> Option<usize> {
    const LANES: usize = 16;
    let beats = |bar, (&value, g): (&f64, &f64)| (value - g < bar) & (value <= limit);
    let mut best = None;
    for (index, (values, g)) in zip(values.chunks(LANES), g.chunks(LANES)).enumerate() {
        // Nearly every group fails this test, which has no branch and so is vectorised.
        if zip(values, g).fold(false, |any, pair| any | beats(bar, pair)) {
            for (lane, pair) in zip(values, g).enumerate() {
                if beats(bar, pair) {
                    (bar, best) = (pair.0 - pair.1, Some(index * LANES + lane));
                }
            }
        }
    }
    best
}

/// What each node sends, or takes if negative.
///
/// Capacities are rounded up and the plan's mass down, so that rounding never forces a crumb of
/// mass along a costly arc. That would decide the distance when `p` is large.
fn supplies(masses: &[Vec<f64>; 2], radii: Radii) -> Vec<i128> {
    let moved = UNIT_MASS as i128 - (UNIT_MASS * NEGLIGIBLE_MASS / 10.0) as i128;
    let [rows, columns] = [0, 1].map(|side| {
        let capacity = |mass: &f64| (mass / (1.0 - radii.0[side]) * UNIT_MASS) as i128 + 1;
        masses[side].iter().map(capacity).collect::<Vec<_>>()
    });
    let [row_surplus, column_surplus] =
        [&rows, &columns].map(|side| side.iter().sum::<i128>() - moved);
    let demands = columns.into_iter().chain([row_surplus]).map(|demand| -demand);
    rows.into_iter().chain([column_surplus]).chain(demands).collect()
}
