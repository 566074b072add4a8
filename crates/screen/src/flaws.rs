//! Images that are blank, dark, washed out or blurred.

use std::fmt;

use rayon::prelude::*;
use rwgan_data::{Mixture, Picture};
use serde::{Deserialize, Serialize};

use crate::statistics::median;

/// No channel of a blank image spans more levels than this.
const BLANK_SPAN: u8 = 8;
/// The highlights of a dark image are below this level.
const DARK_LEVEL: u8 = 48;
/// The shadows and highlights of a washed-out image are fewer levels apart than this.
const WASHED_OUT_SPAN: u8 = 48;
/// The share of the pixels that are shadows, and the share that are highlights.
const TAIL: f64 = 0.005;
/// A blurred image has less than this share of the set's median sharpness.
const BLURRED_SHARE: f32 = 0.3;

/// Something wrong with an image, whatever it shows. An image has the first that applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Flaw {
    /// It is one colour all over.
    Blank,
    /// Even its highlights are dark.
    Dark,
    /// It has very little contrast.
    WashedOut,
    /// It has far less fine detail than most of the set.
    Blurred,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// The flaw of each image.
pub(crate) fn find(images: &Mixture) -> Vec<Option<Flaw>> {
    let measure = |index| {
        let picture = images.picture(index);
        let grey = picture.clone().with_channels(1);
        let flaw = if is_blank(&picture) { Some(Flaw::Blank) } else { exposure(&grey) };
        (flaw, sharpness(&grey))
    };
    let measured: Vec<_> = (0..images.len()).into_par_iter().map(measure).collect();
    let limit = BLURRED_SHARE * median(measured.iter().map(|&(_, sharpness)| sharpness));
    let judge = |(flaw, sharpness)| Option::or(flaw, (sharpness < limit).then_some(Flaw::Blurred));
    measured.into_iter().map(judge).collect()
}

fn is_blank(Picture { pixels, channels, .. }: &Picture) -> bool {
    (0..*channels).all(|channel| {
        let levels = pixels.iter().skip(channel).step_by(*channels);
        levels.clone().max().zip(levels.min()).is_none_or(|(high, low)| high - low <= BLANK_SPAN)
    })
}

fn exposure(grey: &Picture) -> Option<Flaw> {
    let mut levels = grey.pixels.clone();
    let (tail, last) = ((TAIL * levels.len() as f64) as usize, levels.len() - 1);
    let [shadows, highlights] = [tail, last - tail].map(|rank| *levels.select_nth_unstable(rank).1);
    match highlights {
        ..DARK_LEVEL => Some(Flaw::Dark),
        _ => (highlights - shadows < WASHED_OUT_SPAN).then_some(Flaw::WashedOut),
    }
}

/// The size of the second differences beside that of the first, which contrast does not change.
fn sharpness(Picture { pixels, width, height, .. }: &Picture) -> f32 {
    let (mut slopes, mut bends) = (0.0, 0.0);
    for at in (1..height - 1).flat_map(|y| (1..width - 1).map(move |x| y * width + x)) {
        for step in [1, *width] {
            let [before, here, after] = [at - step, at, at + step].map(|at| f32::from(pixels[at]));
            slopes += (after - before).powi(2);
            bends += (after - 2.0 * here + before).powi(2);
        }
    }
    (bends / f32::max(slopes, 1.0)).sqrt()
}
