//! Moves images into and out of the transformed domain, tile by tile.

use std::array;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;

use super::TILE;
use super::matrices::{Transform, transform};
use super::points::Points;
use crate::cpu::gemm::offsets;
use crate::cpu::parallel;
use crate::cpu::simd::{Vector, with_vector};

/// Channels must be a multiple of this, the widest vector.
pub(super) const LANES: usize = 16;
/// The most channels in one task. A weight is a single image with very many.
const TASK_CHANNELS: usize = 2048;

/// How images are cut into windows of `N` x `N` pixels, which `T` turns into `A` x `A` points.
///
/// Each point is a matrix with a row for each tile. With a stride, a tile has one window for each
/// phase of it, and their channels lie side by side in that row.
pub(super) struct Tiling<T, const N: usize, const A: usize> {
    pub(super) size: [usize; 2],
    pub(super) channels: usize,
    pub(super) tiles: [usize; 2],
    pub(super) stride: usize,
    pub(super) padding: [usize; 2],
    pub(super) transform: PhantomData<T>,
}

/// Memory of which each task writes a part that no slice can describe.
#[derive(Clone, Copy)]
struct Shared(*mut f32);

// SAFETY: tasks write to disjoint parts only.
unsafe impl Sync for Shared {}

impl Shared {
    fn at(self, offset: usize) -> *mut f32 {
        self.0.wrapping_add(offset)
    }
}

impl<T: Transform<N, A>, const N: usize, const A: usize> Tiling<T, N, A> {
    /// The values of one image.
    pub(super) fn image_len(&self) -> usize {
        self.size[0] * self.size[1] * self.channels
    }

    /// The values of one tile at one point.
    pub(super) fn depth(&self) -> usize {
        self.stride * self.stride * self.channels
    }

    pub(super) fn tile_count(&self) -> usize {
        self.tiles[0] * self.tiles[1]
    }

    /// Where the row of each tile of so many `images` starts in a point.
    pub(super) fn rows(&self, images: usize) -> Vec<usize> {
        offsets(images * self.tile_count(), self.depth())
    }

    /// The values of one point of so many `images`.
    pub(super) fn point_len(&self, images: usize) -> usize {
        images * self.tile_count() * self.depth()
    }

    /// The points of `images`.
    pub(super) fn spread(&self, images: &[f32]) -> Points {
        let count = images.len() / self.image_len();
        let fill = |points: &mut [MaybeUninit<f32>], pitch: usize| {
            let points = Shared(points.as_mut_ptr().cast());
            self.for_each_window(count, |window| {
                // SAFETY: a window's pixels lie in its image, whole vectors fit in the channels,
                // and no other task has this part of the row.
                unsafe {
                    with_vector!(V => for channel in window.channels.clone().step_by(V::LANES) {
                        let from = images.as_ptr().add(channel);
                        let to = points.at(window.row + channel);
                        transform::<V, N, A>(
                            |output, input| T::MATRIX[output][input],
                            #[inline(always)]
                            |y, x| match window.pixel(y, x) {
                                Some(pixel) => V::load(from.add(pixel)),
                                None => V::splat(0.0),
                            },
                            #[inline(always)]
                            |y, x, values| values.store(to.add((y * A + x) * pitch)),
                        );
                    })
                }
            });
        };
        // SAFETY: the windows cover every row of every point.
        unsafe { Points::build(A * A, self.point_len(count), fill) }
    }

    /// The transpose of [`Self::spread`]. It writes all of `images`.
    pub(super) fn collect(&self, points: &Points, images: &mut [MaybeUninit<f32>]) {
        let count = images.len() / self.image_len();
        assert_eq!(points.dims(), [A * A, self.point_len(count)]);
        if !self.covers_images() {
            images.fill(MaybeUninit::new(0.0));
        }
        let ((points, pitch), images) = (points.with_pitch(), Shared(images.as_mut_ptr().cast()));
        self.for_each_window(count, |window| {
            // SAFETY: as in `spread`. One task has all the windows of these channels of this
            // image, so it has itself written the pixels that it adds to.
            unsafe {
                with_vector!(V => for channel in window.channels.clone().step_by(V::LANES) {
                    let from = points.as_ptr().add(window.row + channel);
                    transform::<V, A, N>(
                        |output, input| T::MATRIX[input][output],
                        #[inline(always)]
                        |y, x| V::load(from.add((y * A + x) * pitch)),
                        #[inline(always)]
                        |y, x, mut values| {
                            let Some(pixel) = window.pixel(y, x) else { return };
                            let to = images.at(pixel + channel);
                            if window.overlaps(y, x) {
                                values = values.add(V::load(to));
                            }
                            values.store(to);
                        },
                    );
                })
            }
        });
    }

    /// Whether every pixel is in a window. A stride may leave the last row or column over.
    fn covers_images(&self) -> bool {
        let reach = |axis: usize| self.stride * (TILE * (self.tiles[axis] - 1) + N);
        (0..2).all(|axis| reach(axis) >= self.padding[axis] + self.size[axis])
    }

    /// Visits the windows of so many `images`. A task takes some channels of one image, in order.
    fn for_each_window(&self, images: usize, visit: impl Fn(Window<N>) + Sync) {
        assert!(self.channels.is_multiple_of(LANES));
        let parts = self.channels.div_ceil(TASK_CHANNELS);
        parallel::for_each(0..images * parts, |task| {
            let (image, start) = (task / parts, task % parts * TASK_CHANNELS);
            let channels = start..self.channels.min(start + TASK_CHANNELS);
            for tile in 0..self.tile_count() {
                for phase in 0..self.stride * self.stride {
                    visit(self.window(image, tile, phase, channels.clone()));
                }
            }
        });
    }

    fn window(&self, image: usize, tile: usize, phase: usize, channels: Range<usize>) -> Window<N> {
        let row = (image * self.tile_count() + tile) * self.depth() + phase * self.channels;
        let tile = [tile / self.tiles[1], tile % self.tiles[1]];
        let phase = [phase / self.stride, phase % self.stride];
        let lines = |axis: usize, start: usize, pitch: usize| {
            array::from_fn(|index| {
                let padded = self.stride * (TILE * tile[axis] + index) + phase[axis];
                let position = padded.checked_sub(self.padding[axis]);
                position.filter(|&it| it < self.size[axis]).map(|it| start + it * pitch)
            })
        };
        let down = lines(0, image * self.image_len(), self.size[1] * self.channels);
        let follows = tile.map(|index| index > 0);
        Window { lines: [down, lines(1, 0, self.channels)], follows, channels, row }
    }
}

/// Some channels of the pixels under one phase of one tile.
struct Window<const N: usize> {
    /// The offset of each of its rows and of each of its columns, unless that is outside the image.
    lines: [[Option<usize>; N]; 2],
    /// Whether there is a tile above it, and one to its left.
    follows: [bool; 2],
    channels: Range<usize>,
    /// The offset of its phase of its tile's row, in every point.
    row: usize,
}

impl<const N: usize> Window<N> {
    #[inline(always)]
    fn pixel(&self, y: usize, x: usize) -> Option<usize> {
        Some(self.lines[0][y]? + self.lines[1][x]?)
    }

    /// Whether an earlier window has this pixel too.
    #[inline(always)]
    fn overlaps(&self, y: usize, x: usize) -> bool {
        (self.follows[0] && y + TILE < N) || (self.follows[1] && x + TILE < N)
    }
}
