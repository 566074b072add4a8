//! Plans and launches the [kernel](super::kernel) for one group of nodes.

use std::iter::zip;

use cubecl::prelude::*;

use super::Known;
use super::kernel::{AxesLaunch, Code, Pass, SharingLaunch, formula};
use super::program::{Leaves, Program};
use super::schedule::reached;
use crate::formula::graph::{Dims, Id, Node, Op, RANK, Reduction, padded};
use crate::gpu::buffer::{BLOCK, Buffer, Values, blocks, divisor, multiprocessors};
use crate::gpu::proof;

/// Threads that keep a multiprocessor's memory busy.
const BUSY_THREADS: usize = 1024;
/// Lines are cut into parts only if a thread would add up more terms than this.
const MOST_TERMS: usize = 32;
/// Values that memory delivers together.
const SECTOR: usize = 8;

/// Nodes that one kernel can compute. Its reductions all go from the shape `whole` to `kept`.
pub(super) struct Group<'a> {
    pub(super) nodes: &'a [Node],
    pub(super) known: &'a Known,
    /// For each node, how many passes must be over before it has a value.
    pub(super) passes: &'a [Option<usize>],
    pub(super) whole: Dims,
    pub(super) kept: Dims,
    pub(super) results: &'a [Id],
}

impl Group<'_> {
    pub(super) fn run(&self) -> Vec<Buffer> {
        let (plan, inputs) = self.plan();
        let device = self.known.values().next().expect("a formula has an input");
        let key = (&plan.code, plan.parts > 1, plan.lines.0.len(), plan.terms.0.len());
        proof::require(device, key, |noise| plan.trial(device, &inputs, noise));
        plan.launch(device, &inputs)
    }

    fn plan(&self) -> (Plan, Vec<Buffer>) {
        let Self { nodes, known, whole, kept, results, .. } = *self;
        let used = reached(nodes, results, |id| known.contains_key(&id));
        let is_operand = |id: &Id| known.contains_key(id) || nodes[*id].op == Op::Position;
        let (operands, computed): (Vec<_>, Vec<_>) = used.into_iter().partition(is_operand);
        let reduction = |id: Id| match nodes[id].op {
            Op::Reduce { how, of, .. } => Some((how, of)),
            _ => None,
        };
        let passes_before = |id: Id| self.passes[id].expect("it belongs to this group");
        let mut totals = Vec::from_iter(computed.into_iter().filter(|&id| reduction(id).is_some()));
        totals.sort_by_key(|&id| passes_before(id));

        let inputs = Vec::from_iter(operands.iter().filter_map(|id| known.get(id).cloned()));
        let strides =
            operands.iter().map(|id| known.get(id).map_or(dense(nodes[*id].dims), strides));
        let strides = Vec::from_iter(strides.chain([dense(whole)]));
        let mut buffers = 0..;
        let buffers =
            operands.iter().map(|id| known.get(id).and_then(|_| buffers.next())).collect();

        let (of_terms, of_lines): (Vec<_>, Vec<_>) =
            (0..results.len()).partition(|&output| nodes[results[output]].dims == whole);
        let last_passes = of_terms.iter().map(|&output| passes_before(results[output]) + 1);
        let count =
            last_passes.chain(totals.iter().map(|&id| passes_before(id))).max().unwrap_or(0);
        let mut leaves = Leaves { operands, totals: totals.clone(), scalars: Vec::new() };
        let mut pass = |sums: Vec<(Reduction, Id)>, outputs: Vec<usize>| {
            let (reductions, mut values): (_, Vec<_>) = sums.into_iter().unzip();
            values.extend(outputs.iter().map(|&output| results[output]));
            Pass { program: leaves.program(nodes, &values), reductions, outputs }
        };
        let passes = (0..count).map(|number| {
            let sums = totals.iter().filter(|&&id| passes_before(id) == number + 1);
            let outputs =
                of_terms.iter().filter(|&&output| passes_before(results[output]) == number);
            pass(sums.filter_map(|&id| reduction(id)).collect(), outputs.copied().collect())
        });
        let code = Code {
            operands: buffers,
            passes: passes.collect(),
            ending: pass(Vec::new(), of_lines),
            only: None,
        };

        let axes = |are_terms| {
            Axes::merged(whole, &strides, |axis| (whole[axis] != kept[axis]) == are_terms)
        };
        let (lines, terms) = (axes(false), axes(true));
        let is_along_terms =
            (0..RANK).rfind(|&axis| whole[axis] > 1).is_some_and(|axis| kept[axis] == 1);
        let client = &known.values().next().expect("a formula has an input").client;
        let [lanes, parts] =
            share([lines.len(), terms.len()], is_along_terms, multiprocessors(client));
        let (shapes, scalars) =
            (results.iter().map(|&id| nodes[id].dims).collect(), leaves.scalars);
        (Plan { code, scalars, lines, terms, is_along_terms, lanes, parts, shapes }, inputs)
    }
}

/// The lanes and the parts of each line.
fn share([lines, terms]: [usize; 2], is_along_terms: bool, multiprocessors: usize) -> [usize; 2] {
    let wanted = (multiprocessors * BUSY_THREADS).div_ceil(lines);
    // A subgroup reads along a line, or else a block reads whole sectors of neighbouring lines.
    let (fewest, most) = match is_along_terms {
        true => (32, BLOCK),
        false => (SECTOR, BLOCK / lines.next_power_of_two().min(SECTOR)),
    };
    let useful = if is_along_terms { terms } else { terms.div_ceil(2) };
    let lanes = wanted.clamp(fewest, most).min(useful).next_power_of_two();
    let parts = match terms / lanes {
        ..=MOST_TERMS => 1,
        each => (wanted / lanes).clamp(1, each / SECTOR).min(SECTOR * lanes),
    };
    [lanes, parts]
}

fn dense(dims: Dims) -> Dims {
    std::array::from_fn(|axis| if dims[axis] == 1 { 0 } else { dims[axis + 1..].iter().product() })
}

fn strides(buffer: &Buffer) -> Dims {
    let (dims, strides) = (padded(buffer.dims()), padded(buffer.meta.strides()));
    std::array::from_fn(|axis| if dims[axis] == 1 { 0 } else { strides[axis] })
}

/// From the fastest on, the extent of each axis and the stride of each operand along it.
#[derive(Clone)]
pub(super) struct Axes(Vec<(usize, Vec<usize>)>);

impl Axes {
    /// The `chosen` axes. Neighbours become one where every operand allows that.
    fn merged(dims: Dims, strides: &[Dims], chosen: impl Fn(usize) -> bool) -> Self {
        let mut axes: Vec<(usize, Vec<usize>)> = Vec::new();
        for axis in (0..RANK).rev().filter(|&axis| dims[axis] > 1 && chosen(axis)) {
            let own = Vec::from_iter(strides.iter().map(|strides| strides[axis]));
            match axes.last_mut() {
                Some((extent, steps))
                    if zip(&*steps, &own).all(|(step, own)| step * *extent == *own) =>
                {
                    *extent *= dims[axis];
                }
                _ => axes.push((dims[axis], own)),
            }
        }
        axes.extend(axes.is_empty().then(|| (1, vec![0; strides.len()])));
        Self(axes)
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|(extent, _)| extent).product()
    }

    /// Keeps about `len` of its values.
    pub(super) fn shorten(&mut self, mut len: usize) {
        for (extent, _) in &mut self.0 {
            *extent = len.clamp(1, *extent);
            len /= *extent;
        }
    }

    pub(super) fn offset(&self, operand: usize, mut index: usize) -> usize {
        let digit = |(extent, strides): &(usize, Vec<usize>)| {
            let digit = index % extent;
            index /= extent;
            digit * strides[operand]
        };
        self.0.iter().map(digit).sum()
    }

    fn argument(&self) -> AxesLaunch {
        let extents = self.0[..self.0.len() - 1].iter().map(|&(extent, _)| divisor(extent));
        let strides = |operand: usize| self.0.iter().map(|(_, it)| it[operand] as u32).collect();
        AxesLaunch::new(
            self.len() as u32,
            extents.collect(),
            (0..self.0[0].1.len()).map(strides).collect(),
        )
    }
}

#[derive(Clone)]
pub(super) struct Plan {
    pub(super) code: Code,
    pub(super) scalars: Vec<f32>,
    pub(super) lines: Axes,
    pub(super) terms: Axes,
    /// Whether neighbouring terms are neighbours in memory, rather than neighbouring lines.
    pub(super) is_along_terms: bool,
    pub(super) lanes: usize,
    pub(super) parts: usize,
    pub(super) shapes: Vec<Dims>,
}

impl Plan {
    pub(super) fn launch(&self, device: &Buffer, inputs: &[Buffer]) -> Vec<Buffer> {
        let Self { code, lines, terms, lanes, parts, .. } = self;
        let outputs = Vec::from_iter(self.shapes.iter().map(|dims| device.empty(dims)));
        let reductions: usize = code.passes.iter().map(|pass| pass.reductions.len()).sum();
        let of_parts = (*parts > 1).then(|| device.empty(&[reductions, lines.len(), *parts]));
        let block_lines = BLOCK / lanes;
        let [lane_step, line_step] =
            if self.is_along_terms { [1, *lanes] } else { [block_lines, 1] };
        let launch = |code: Code, line_blocks: usize| {
            let [lanes, lane_step, line_step, parts, blocks_of_a_line] =
                [*lanes, lane_step, line_step, *parts, line_blocks].map(|it| it as u32);
            // SAFETY: every offset comes from the extents and strides of the buffer that it is for.
            unsafe {
                formula::launch_unchecked(
                    &device.client,
                    blocks(&device.client, lines.len().div_ceil(block_lines) * line_blocks),
                    CubeDim::new_1d(BLOCK as u32),
                    inputs.iter().map(Values::argument).collect(),
                    outputs.iter().chain(&of_parts).map(Values::argument).collect(),
                    self.scalars.iter().copied().collect(),
                    lines.argument(),
                    terms.argument(),
                    SharingLaunch::new(lanes, lane_step, line_step, parts, blocks_of_a_line),
                    code,
                );
            }
        };
        if *parts == 1 {
            launch(code.clone(), 1);
            return outputs;
        }
        let last = code.passes.iter().take_while(|pass| !pass.reductions.is_empty()).count();
        let no_ending =
            Pass { program: Program::default(), reductions: Vec::new(), outputs: Vec::new() };
        for only in 0..last {
            launch(Code { only: Some(only), ending: no_ending.clone(), ..code.clone() }, *parts);
        }
        launch(
            Code { only: Some(last), ..code.clone() },
            if last < code.passes.len() { *parts } else { 1 },
        );
        outputs
    }
}
