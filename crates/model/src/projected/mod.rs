//! The critic of Projected GAN (Sauer et al. 2021), which looks at the features of a frozen network.
//!
//! A [`Mixer`] turns that network's maps into one tensor of features. The critic takes this tensor
//! where the other critics take images, so objectives and penalties apply to it unchanged.
//!
//! The ensemble has more views of an image, after Kumari et al. (2022). Their features follow in the
//! same tensor: those of a crop, if [it sees one](crate::Architecture::sees_crops), then a
//! [`TokenMixer`]'s.

mod heads;
mod mixer;
mod spectral;

pub(crate) use heads::ProjectedCritic;
pub use mixer::{Mixer, TokenMixer};

/// How many stages of the frozen network the critic sees.
const STAGES: usize = 3;

/// The side of each stage's map, for a frozen network that sees images of `size` pixels.
fn sides(size: usize) -> [usize; STAGES] {
    [size / 4, size / 8, size / 16]
}
