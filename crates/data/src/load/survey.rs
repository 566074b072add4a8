//! A quick look at a source, to choose how to load it and train on it.

use crate::load::handedness::{self, Asymmetry, handedness};
use crate::{Aspect, Fit, Framing, ImageDims, Loader, Originals, Picture, Result, Source};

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
    /// Their usual proportions. They are square if over a third of the images lie the other way.
    pub aspect: Aspect,
    /// The share that show no colour, however they are stored.
    pub grey: f64,
    /// The median share of an image that its two commonest shades cover. It is about 0.1 in photos,
    /// and above a half in text, digits and drawings.
    pub flat: f64,
    /// The share whose left can be told from their right by comparing them with the others. Chance
    /// gives a half.
    pub handedness: f64,
    /// How many images were looked at.
    pub sampled: usize,
}

/// What one image is like.
struct Look {
    size: [usize; 2],
    is_grey: bool,
    flat: f64,
    asymmetry: Asymmetry,
}

impl Survey {
    /// How to see all of each image in colour: stretched to the usual proportions, with a shorter
    /// side of at most `side`. It is no larger than most of the images, so that resolution alone
    /// sets no image apart.
    pub fn whole(self, side: usize) -> Framing {
        (self.aspect.dims(self.aspect.longer_side(self.side.min(side)), 3), Fit::Stretch)
    }
}

impl Look {
    fn at(picture: Picture) -> Self {
        let (size, is_grey) = ([picture.width, picture.height], is_grey(&picture));
        let square = picture.fit(ImageDims::square(handedness::SIDE, 1));
        let mut shades = [0; 64];
        square.iter().for_each(|&value| shades[usize::from(value / 4)] += 1);
        shades.sort_unstable();
        let flat = f64::from(shades[62] + shades[63]) / square.len() as f64;
        Self { size, is_grey, flat, asymmetry: Asymmetry::of(&square) }
    }

    fn side(&self) -> usize {
        self.size[0].min(self.size[1])
    }
}

impl Loader {
    /// Looks at 200 image files from all over `source`, or at the first 200 images of other files.
    pub fn survey(&self, source: &Source) -> Result<Survey> {
        // A thin choice of files may be all unreadable where others are not.
        self.sample(source, true).or_else(|error| match error {
            crate::Error::Base(rwgan_base::Error::Read { .. }) => self.sample(source, false),
            error => Err(error),
        })
    }

    fn sample(&self, source: &Source, spread_out: bool) -> Result<Survey> {
        let mut contents = self.contents(source, self.tree(source)?)?;
        if spread_out {
            contents.thin_out(SAMPLED);
        }
        let looks =
            Originals::new(contents, Look::at, 0, &self.clone().on_event(drop).strict(false))?;
        let mut looks = looks.take(SAMPLED).collect::<Result<Vec<_>>>()?;
        let (sampled, middle) = (looks.len(), looks.len() / 2);
        Ok(Survey {
            grey: looks.iter().filter(|look| look.is_grey).count() as f64 / sampled as f64,
            handedness: handedness(&Vec::from_iter(looks.iter().map(|look| &look.asymmetry))),
            aspect: Aspect::typical(looks.iter().map(|look| look.size).collect()),
            side: looks.select_nth_unstable_by_key(middle, Look::side).1.side(),
            flat: looks.select_nth_unstable_by(middle, |a, b| a.flat.total_cmp(&b.flat)).1.flat,
            sampled,
        })
    }
}

fn is_grey(picture: &Picture) -> bool {
    let is_neutral = |&[r, g, b]: &[u8; 3]| r.abs_diff(g).max(g.abs_diff(b)) <= GREY_TOLERANCE;
    picture.channels == 1 || picture.pixels.as_chunks().0.iter().all(is_neutral)
}
