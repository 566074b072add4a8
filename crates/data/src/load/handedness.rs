//! Whether a set of images can be told from its mirror image, as text and digits can.

use std::iter::zip;

/// The side of the grey squares that are compared.
pub(crate) const SIDE: usize = 64;
/// Edges are summed in a grid of this many cells on a side.
const GRID: usize = 4;

/// How one image differs from its mirror image, in the shapes and edges that it holds.
pub(crate) struct Asymmetry(Vec<f32>);

impl Asymmetry {
    /// Of a grey square of [`SIDE`] pixels.
    pub(crate) fn of(square: &[u8]) -> Self {
        let image: Vec<_> = square.iter().copied().map(f32::from).collect();
        let mirrored: Vec<_> =
            image.chunks(SIDE).flat_map(|row| row.iter().rev().copied()).collect();
        let describe =
            |image: &[f32]| [shapes(image), shapes(&halved(image)), edges(image)].concat();
        Self(zip(describe(&image), describe(&mirrored)).map(|(own, other)| own - other).collect())
    }
}

/// The share of the images whose asymmetry points the same way as that of the others: about a half
/// if mirroring makes no difference to the set, and more if it does.
pub(crate) fn handedness(images: &[&Asymmetry]) -> f64 {
    let column = |at: usize| images.iter().map(move |image| image.0[at]);
    let features = 0..images.first().map_or(0, |image| image.0.len());
    let totals: Vec<(f32, f32)> = features
        .map(|at| (column(at).sum(), column(at).map(|x| x * x).sum::<f32>() + 1e-7))
        .collect();
    let agrees = |image: &&&Asymmetry| {
        zip(&image.0, &totals).map(|(own, (sum, squares))| own * (sum - own) / squares).sum::<f32>()
            > 0.0
    };
    images.iter().filter(agrees).count() as f64 / images.len() as f64
}

/// The root of how often each 3×3 pattern of ink occurs. Ink is the rarer of dark and light.
fn shapes(image: &[f32]) -> Vec<f32> {
    let (side, mean) = (image.len().isqrt(), image.iter().sum::<f32>() / image.len() as f32);
    let ink_is_light = 2 * image.iter().filter(|&&value| value > mean).count() <= image.len();
    let mut counts = vec![0.0f32; 1 << 9];
    for corner in (0..side - 2).flat_map(|y| (0..side - 2).map(move |x| y * side + x)) {
        let is_ink = |at: usize| (image[corner + at / 3 * side + at % 3] > mean) == ink_is_light;
        counts[(0..9).map(|at| usize::from(is_ink(at)) << at).sum::<usize>()] += 1.0;
    }
    counts.into_iter().map(f32::sqrt).collect()
}

/// Each cell's share of the image's edges, and how upright and how slanted they are.
fn edges(image: &[f32]) -> Vec<f32> {
    let mut cells = [[0.0; 3]; GRID * GRID];
    for (y, x) in (1..SIDE - 1).flat_map(|y| (1..SIDE - 1).map(move |x| (y, x))) {
        let at = y * SIDE + x;
        let (dx, dy) = (image[at + 1] - image[at - 1], image[at + SIDE] - image[at - SIDE]);
        let strength = dx.hypot(dy) + 1e-6;
        let terms = [strength, (dx * dx - dy * dy) / strength, 2.0 * dx * dy / strength];
        let cell = &mut cells[y * GRID / SIDE * GRID + x * GRID / SIDE];
        zip(cell, terms).for_each(|(sum, term)| *sum += term);
    }
    let total: f32 = cells.iter().map(|[strength, ..]| strength).sum();
    cells.as_flattened().iter().map(|sum| sum / total).collect()
}

fn halved(image: &[f32]) -> Vec<f32> {
    let corners = (0..SIDE * SIDE / 4).map(|at| at / (SIDE / 2) * 2 * SIDE + at % (SIDE / 2) * 2);
    corners.map(|at| [0, 1, SIDE, SIDE + 1].iter().map(|step| image[at + step]).sum()).collect()
}
