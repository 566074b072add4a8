//! Moving many tensors into the regions of one, or out of them, in one launch.

use std::iter::{repeat_n, zip};

use burn::tensor::Tensor;
use burn_cubecl::kernel::into_contiguous;
use cubecl::prelude::*;

use super::buffer::{ALIGNMENT, BLOCK, Buffer, Values, blocks};
use super::node::node;

/// The values that a block copies.
const CHUNK: usize = 8 * BLOCK;
/// The words that describe a [`Move`].
const WORDS: usize = 9;
/// The most buffers that one launch reads. Metal binds 31 in all.
const MOST_SOURCES: usize = 24;

/// A matrix within a dense buffer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Region {
    pub(crate) start: usize,
    pub(crate) sides: [usize; 2],
    pub(crate) pitch: usize,
    /// The sides up to which zeros follow it.
    pub(crate) padded: [usize; 2],
}

impl Region {
    pub(crate) fn new(start: usize, sides: [usize; 2], pitch: usize) -> Self {
        Self { start, sides, pitch, padded: sides }
    }

    /// Runs of these lengths, each of which begins where a view can.
    pub(super) fn aligned(lens: impl IntoIterator<Item = usize>) -> Vec<Self> {
        let run = |end: &mut usize, len: usize| {
            let (start, pitch) = (*end, len.next_multiple_of(ALIGNMENT));
            *end += pitch;
            Some(Self { start, sides: [1, len], pitch, padded: [1, pitch] })
        };
        lens.into_iter().scan(0, run).collect()
    }

    pub(super) fn end(self) -> usize {
        self.start + self.padded[0] * self.pitch
    }
}

/// A tensor of `dims` whose `regions`, which cover it, hold the `parts`.
pub(crate) fn assemble<const D: usize, const E: usize>(
    parts: Vec<Tensor<D>>,
    regions: Vec<Region>,
    dims: [usize; E],
) -> Tensor<E> {
    let shapes = Vec::from_iter(parts.iter().map(Tensor::dims));
    let mut whole = node(parts.into_iter().map(Into::into).collect(), |parts, _| {
        let whole = parts[0].empty(&dims);
        fill(&whole, zip(parts.into_iter().map(Some), regions.clone()));
        (vec![whole], move |mut gradients| {
            let gradient = gradients.remove(0).expect("the loss has reached it");
            cut(gradient, &regions, &shapes).into_iter().map(Some).collect()
        })
    });
    whole.remove(0)
}

/// The inverse of [`assemble`], for parts of these `shapes`.
pub(crate) fn extract<const D: usize, const E: usize>(
    whole: Tensor<E>,
    regions: Vec<Region>,
    shapes: &[[usize; D]],
) -> Vec<Tensor<D>> {
    let dims = whole.dims();
    node(vec![whole.into()], |mut whole, _| {
        (cut(whole.remove(0), &regions, shapes), move |gradients| {
            let whole =
                gradients.iter().flatten().next().expect("the loss has reached one").empty(&dims);
            fill(&whole, zip(gradients, regions));
            vec![Some(whole)]
        })
    })
}

/// Writes each part into its region of `whole`, or zeros for `None`.
pub(super) fn fill(whole: &Buffer, parts: impl IntoIterator<Item = (Option<Buffer>, Region)>) {
    let moves = parts.into_iter().map(|(part, to)| Move {
        pitch: to.sides[1],
        start: 0,
        from: part.map(into_contiguous),
        to,
    });
    copy(whole, moves.collect());
}

/// Dense copies of some regions, which are views of one new buffer.
fn cut<const D: usize>(whole: Buffer, regions: &[Region], shapes: &[[usize; D]]) -> Vec<Buffer> {
    let (whole, runs) =
        (into_contiguous(whole), Region::aligned(shapes.iter().map(|it| it.iter().product())));
    let parts = whole.empty(&[runs.last().map_or(0, |run| run.end())]);
    let moves = zip(regions, &runs).map(|(&Region { start, sides, pitch, .. }, run)| Move {
        from: Some(whole.clone()),
        start,
        pitch,
        to: Region::new(run.start, sides, sides[1]),
    });
    copy(&parts, moves.collect());
    zip(runs, shapes).map(|(run, dims)| parts.view(run.start, dims)).collect()
}

struct Move {
    from: Option<Buffer>,
    start: usize,
    pitch: usize,
    to: Region,
}

fn copy(target: &Buffer, moves: Vec<Move>) {
    let most =
        MOST_SOURCES.min((target.client.properties().hardware.max_bindings as usize - 3) / 4 * 4);
    let (mut sources, mut words, mut chunks) = (Vec::<Buffer>::new(), Vec::new(), Vec::new());
    for Move { from, mut start, pitch, to } in moves {
        let (mut source, mut sides) = (0, [0; 2]);
        if let Some(mut from) = from {
            // Views of one buffer share its binding.
            start += from.handle.offset_start.take().unwrap_or(0) as usize / 4;
            from.handle.offset_end = None;
            let id = |it: &Buffer| it.handle.memory.clone().binding().id();
            let known = sources.iter().position(|it| id(it) == id(&from));
            if known.is_none() && sources.len() == most {
                launch(target, &mut sources, &mut words, &mut chunks);
            }
            (source, sides) = (known.unwrap_or(sources.len()), to.sides);
            sources.extend(known.is_none().then_some(from));
        }
        let count = to.padded[0] * to.padded[1];
        chunks.extend((0..count).step_by(CHUNK).flat_map(|first| [words.len(), first]));
        words.extend::<[_; WORDS]>([
            source,
            start,
            pitch,
            sides[0],
            sides[1],
            to.start,
            to.pitch,
            to.padded[1],
            count,
        ]);
    }
    launch(target, &mut sources, &mut words, &mut chunks);
}

/// Launches the moves that have been collected, and forgets them.
fn launch(
    target: &Buffer,
    sources: &mut Vec<Buffer>,
    words: &mut Vec<usize>,
    chunks: &mut Vec<usize>,
) {
    let count = chunks.len() / 2;
    let [moves, chunks] =
        [words, chunks].map(|words| target.table(words.drain(..).map(|it| it as u32)));
    // With only a few numbers of bindings, there are only a few kernels to compile.
    let spare = sources.len().next_multiple_of(4).max(4) - sources.len();
    let sources = sources.drain(..).chain(repeat_n(moves.clone(), spare));
    // SAFETY: each region lies within its buffer.
    unsafe {
        copy_regions::launch_unchecked(
            &target.client,
            blocks(&target.client, count),
            CubeDim::new_1d(BLOCK as u32),
            sources.map(|it| it.argument()).collect(),
            moves.argument(),
            chunks.argument(),
            target.argument(),
            count as u32,
        );
    }
}

#[cube(launch_unchecked)]
fn copy_regions(
    sources: Sequence<Box<[f32]>>,
    moves: &[u32],
    chunks: &[u32],
    target: &mut [f32],
    count: u32,
) {
    if (CUBE_POS as u32) < count {
        let words = chunks[2 * CUBE_POS] as usize;
        let (source, start, pitch) = (moves[words], moves[words + 1], moves[words + 2]);
        let (rows, columns) = (moves[words + 3], moves[words + 4]);
        let (target_start, target_pitch, width) =
            (moves[words + 5], moves[words + 6], moves[words + 7]);
        let first = chunks[2 * CUBE_POS + 1];
        let end = u32::min(first + CHUNK as u32, moves[words + 8]);
        for at in range_stepped(first + UNIT_POS, end, BLOCK as u32) {
            let (row, column) = (at / width, at % width);
            let mut value = 0.0f32;
            if row < rows && column < columns {
                #[unroll]
                for number in 0..sources.len() {
                    if source == comptime!(number as u32) {
                        value = sources[number][(start + row * pitch + column) as usize];
                    }
                }
            }
            target[(target_start + row * target_pitch + column) as usize] = value;
        }
    }
}
