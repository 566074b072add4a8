//! A quick look at a source, to choose the shape to load it in.

use crate::contents::Contents;
use crate::event::Listener;
use crate::{Loader, Originals, Picture, Result, Source};

/// The most images that are looked at.
const SAMPLED: usize = 200;
/// JPEG leaves the channels of a grey picture up to so many levels apart.
const GREY_TOLERANCE: u8 = 6;

/// What most images of a source are like.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// The median of their shorter sides, in pixels.
    pub side: usize,
    /// The share that show no colour, however they are stored.
    pub grey: f64,
}

impl Loader {
    /// Looks at 200 image files from all over `source`, or at the first 200 images of an array.
    pub fn survey(&self, source: &Source) -> Result<Survey> {
        // A thin choice of files may be all unreadable where others are not.
        self.sample(source, true).or_else(|error| match error {
            crate::Error::Read { .. } => self.sample(source, false),
            error => Err(error),
        })
    }

    fn sample(&self, source: &Source, spread_out: bool) -> Result<Survey> {
        let mut contents = Contents::of(self.tree(source)?, &self.cache)?;
        if spread_out && contents.packs.is_none() {
            let files = std::mem::take(&mut contents.tree.entries);
            let step = files.len().div_ceil(SAMPLED);
            contents.tree.entries = files.into_iter().step_by(step).collect();
        }
        let look = |picture: Picture| (picture.width.min(picture.height), is_grey(&picture));
        let looks = Originals::new(contents, look, 0, false, Listener::default())?;
        let mut looks = looks.take(SAMPLED).collect::<Result<Vec<_>>>()?;
        looks.sort_unstable();
        let grey = looks.iter().filter(|(_, is_grey)| *is_grey).count() as f64 / looks.len() as f64;
        Ok(Survey { side: looks[looks.len() / 2].0, grey })
    }
}

fn is_grey(picture: &Picture) -> bool {
    let is_neutral = |&[r, g, b]: &[u8; 3]| r.abs_diff(g).max(g.abs_diff(b)) <= GREY_TOLERANCE;
    picture.channels == 1 || picture.pixels.as_chunks().0.iter().all(is_neutral)
}
