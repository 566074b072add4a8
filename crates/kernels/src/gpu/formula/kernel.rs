//! The kernel of a formula.
//!
//! Its values are *lines* of *terms*, and each reduction adds up the terms of a line. A line is
//! shared by some threads of a block, its *lanes*. If there are few long lines, each is also cut
//! into *parts* for several blocks, and every pass is then a launch of its own.

use cubecl::prelude::*;

use super::program::{Program, run};
use crate::formula::graph::Reduction;
use crate::gpu::buffer::{BLOCK, Divisor, divide, write};

/// All that is fixed when the kernel is compiled.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Code {
    /// The buffer that each operand reads. Without one, it is a position.
    pub(super) operands: Vec<Option<usize>>,
    pub(super) passes: Vec<Pass>,
    /// Gives the outputs that have one value for each line.
    pub(super) ending: Pass,
    /// If the lines are cut into parts, the one pass that this launch makes.
    pub(super) only: Option<usize>,
}

/// One loop over the terms. Its program gives a term of each reduction, then each output.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Pass {
    pub(super) program: Program,
    pub(super) reductions: Vec<Reduction>,
    pub(super) outputs: Vec<usize>,
}

/// The lines or the terms, which may run over several axes.
#[derive(CubeLaunch, CubeType)]
pub(super) struct Axes {
    pub(super) len: u32,
    /// Those of all axes but the slowest, from the fastest on.
    pub(super) extents: Sequence<Divisor>,
    /// For each operand and then for the outputs, the stride of each axis.
    pub(super) strides: Sequence<Sequence<u32>>,
}

/// How the threads of a block share its lines. Neighbouring threads read neighbouring values.
#[derive(CubeLaunch, CubeType)]
pub(super) struct Sharing {
    pub(super) lanes: u32,
    /// How far apart the threads of neighbouring lanes are, and those of neighbouring lines.
    pub(super) lane_step: u32,
    pub(super) line_step: u32,
    pub(super) parts: u32,
    /// The blocks of a line in this launch: its parts, or one if only the ending is left.
    pub(super) blocks: u32,
}

#[cube(launch_unchecked)]
#[allow(clippy::collapsible_if, reason = "the outer test is made when the kernel is compiled")]
pub(super) fn formula(
    inputs: Sequence<Box<[f32]>>,
    outputs: &mut Sequence<Box<[f32]>>,
    scalars: Sequence<f32>,
    lines: Axes,
    terms: Axes,
    sharing: Sharing,
    #[comptime] code: Code,
) {
    let block_lines = BLOCK as u32 / sharing.lanes;
    let line =
        CUBE_POS as u32 / sharing.blocks * block_lines + UNIT_POS / sharing.line_step % block_lines;
    let part = CUBE_POS as u32 % sharing.blocks;
    let lane = UNIT_POS / sharing.lane_step % sharing.lanes;
    // A thread past the last line has no terms, but must still reach the barriers.
    let len = select(line < lines.len, terms.len, 0u32);
    let is_writer = line < lines.len && lane == 0;
    let starts = offsets(&lines, line);
    // The sums of the parts come last, as `[reduction, line, part]`.
    let of_parts = comptime!(outputs.len() - 1);

    let mut totals = Sequence::<f32>::new();
    #[unroll]
    for number in
        0..comptime!(code.only.map_or(code.passes.len(), |only| code.passes.len().min(only + 1)))
    {
        let pass = comptime!(&code.passes[number]);
        let count = comptime!(pass.reductions.len());
        let mut sums = Array::<f32>::new(comptime!(count.max(1)));
        #[unroll]
        for at in 0..count {
            sums[at] = neutral(comptime!(pass.reductions[at]));
        }

        if comptime!(code.only.is_some_and(|only| number < only)) {
            for part in range_stepped(lane, u32::min(sharing.parts, len), sharing.lanes) {
                #[unroll]
                for at in 0..count {
                    let row = comptime!((totals.len() + at) as u32) * lines.len + line;
                    let sum = outputs[of_parts][(row * sharing.parts + part) as usize];
                    sums[at] = combine(comptime!(pass.reductions[at]), sums[at], sum);
                }
            }
        } else {
            for term in
                range_stepped(part * sharing.lanes + lane, len, sharing.parts * sharing.lanes)
            {
                let steps = offsets(&terms, term);
                let operands = load(&inputs, &starts, &steps, comptime!(&code), pass);
                let values = run(&operands, &scalars, &totals, comptime!(&pass.program));
                #[unroll]
                for at in 0..count {
                    sums[at] = combine(comptime!(pass.reductions[at]), sums[at], values[at]);
                }
                let last = comptime!(code.operands.len());
                #[unroll]
                for at in 0..comptime!(pass.outputs.len()) {
                    let value = values[comptime!(count + at)];
                    write(outputs, comptime!(pass.outputs[at]), starts[last] + steps[last], value);
                }
            }
        }

        #[unroll]
        for at in 0..count {
            let how = comptime!(pass.reductions[at]);
            let total = across_lanes(how, sums[at], lane, &sharing);
            if comptime!(code.only == Some(number)) {
                if is_writer {
                    let row = comptime!(totals.len() as u32) * lines.len + line;
                    write(outputs, of_parts, row * sharing.parts + part, total);
                }
            }
            totals.push(if comptime!(how == Reduction::Mean) {
                total / terms.len as f32
            } else {
                total
            });
        }
    }

    if comptime!(!code.ending.outputs.is_empty()) {
        if is_writer && part == 0 {
            let operands = load(
                &inputs,
                &starts,
                &offsets(&terms, 0u32),
                comptime!(&code),
                comptime!(&code.ending),
            );
            let values = run(&operands, &scalars, &totals, comptime!(&code.ending.program));
            #[unroll]
            for at in 0..comptime!(code.ending.outputs.len()) {
                write(outputs, comptime!(code.ending.outputs[at]), line, values[at]);
            }
        }
    }
}

/// How far each operand, and then a dense output, has moved at this `index`.
#[cube]
fn offsets(axes: &Axes, index: u32) -> Sequence<u32> {
    let mut digits = Sequence::<u32>::new();
    let mut rest = index;
    #[unroll]
    for axis in 0..axes.extents.len() {
        let (quotient, digit) = divide(rest, &axes.extents[axis]);
        digits.push(digit);
        rest = quotient;
    }
    digits.push(rest);

    let mut offsets = Sequence::<u32>::new();
    #[unroll]
    for operand in 0..axes.strides.len() {
        let mut offset = 0u32;
        #[unroll]
        for axis in 0..digits.len() {
            offset += digits[axis] * axes.strides[operand][axis];
        }
        offsets.push(offset);
    }
    offsets
}

#[cube]
fn load(
    inputs: &Sequence<Box<[f32]>>,
    starts: &Sequence<u32>,
    steps: &Sequence<u32>,
    #[comptime] code: &Code,
    #[comptime] pass: &Pass,
) -> Sequence<f32> {
    let mut operands = Sequence::<f32>::new();
    #[unroll]
    for at in 0..comptime!(code.operands.len()) {
        let offset = starts[at] + steps[at];
        let input = comptime!(code.operands[at].filter(|_| pass.program.reads(at)));
        if comptime!(input.is_some()) {
            operands.push(inputs[comptime!(input.unwrap())][offset as usize]);
        } else {
            operands.push(offset as f32);
        }
    }
    operands
}

#[cube]
fn neutral(#[comptime] how: Reduction) -> f32 {
    f32::new(comptime!(if how == Reduction::Max { f32::MIN } else { 0.0 }))
}

#[cube]
fn combine(#[comptime] how: Reduction, sum: f32, term: f32) -> f32 {
    if comptime!(how == Reduction::Max) { f32::max(sum, term) } else { sum + term }
}

/// Combines the `own` values of a line's lanes as a tree, and gives each of them the result.
#[cube]
fn across_lanes(#[comptime] how: Reduction, own: f32, lane: u32, sharing: &Sharing) -> f32 {
    let mut values = Shared::<[f32]>::new_slice(BLOCK);
    values[UNIT_POS as usize] = own;
    sync_cube();
    let mut half = sharing.lanes / 2;
    while half > 0 {
        if lane < half {
            let other = values[(UNIT_POS + half * sharing.lane_step) as usize];
            values[UNIT_POS as usize] = combine(how, values[UNIT_POS as usize], other);
        }
        sync_cube();
        half /= 2;
    }
    let total = values[(UNIT_POS - lane * sharing.lane_step) as usize];
    // The compiler may give the next reduction the same memory.
    sync_cube();
    total
}
