//! The proportions of images.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, ImageDims, Result};

/// The shorter side is a whole number of these parts of the longer. So images of 16 pixels and all
/// their doublings have exactly the same proportions.
const PARTS: usize = 16;

/// Width to height, from 1:2 to 2:1.
///
/// ```
/// let dims = "3:4".parse::<rwgan_data::Aspect>()?.dims(256, 3);
/// assert_eq!((dims.width, dims.height), (192, 256));
/// # Ok::<(), rwgan_data::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Aspect {
    width: usize,
    height: usize,
}

impl Aspect {
    /// 1:1.
    pub const SQUARE: Self = Self { width: 1, height: 1 };

    /// The nearest to that of a picture of `width` by `height` pixels.
    pub fn nearest(width: usize, height: usize) -> Self {
        let longer = width.max(height).max(1);
        let parts = |side: usize| ((2 * PARTS * side + longer) / (2 * longer)).max(PARTS / 2);
        let [width, height] = [width, height].map(parts);
        // One of them is `PARTS`, which is a power of two.
        let common = (width | height).trailing_zeros();
        Self { width: width >> common, height: height >> common }
    }

    /// That of most of these `[width, height]`, or a square if many lie the other way.
    pub(crate) fn typical(mut sizes: Vec<[usize; 2]>) -> Self {
        sizes.sort_by(|[a, b], [c, d]| (a * d).cmp(&(c * b)));
        let Some(&[width, height]) = sizes.get(sizes.len() / 2) else { return Self::SQUARE };
        let turned = sizes.iter().filter(|[across, down]| across.cmp(down) == height.cmp(&width));
        if 3 * turned.count() > sizes.len() { Self::SQUARE } else { Self::nearest(width, height) }
    }

    /// Images of these proportions whose longer side is `size`.
    pub fn dims(self, size: usize, channels: usize) -> ImageDims {
        let Self { width, height } = self;
        let [width, height] =
            [width, height].map(|it| size.saturating_mul(it).div_ceil(width.max(height)));
        ImageDims { width, height, channels }
    }

    /// The longer side of an image whose shorter one is `side`.
    pub fn longer_side(self, side: usize) -> usize {
        side * self.width.max(self.height) / self.width.min(self.height)
    }
}

impl Default for Aspect {
    fn default() -> Self {
        Self::SQUARE
    }
}

impl FromStr for Aspect {
    type Err = Error;

    /// Any two whole numbers, which are taken to the [nearest](Self::nearest) proportions.
    fn from_str(text: &str) -> Result<Self> {
        let number = |text: &str| text.trim().parse::<u16>().ok().map(usize::from);
        match text.split_once(':').and_then(|(width, height)| number(width).zip(number(height))) {
            Some((width @ 1.., height)) if width.max(height) <= 2 * width.min(height) => {
                Ok(Self::nearest(width, height))
            }
            _ => Err(Error::Aspect),
        }
    }
}

impl fmt::Display for Aspect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.width, self.height)
    }
}

impl From<Aspect> for String {
    fn from(aspect: Aspect) -> Self {
        aspect.to_string()
    }
}

impl TryFrom<String> for Aspect {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::Aspect;

    #[test]
    fn any_proportions_in_range_come_within_a_32nd_and_read_back() {
        for (width, height) in (1..60_usize).flat_map(|a| (1..60_usize).map(move |b| (a, b))) {
            let Ok(aspect) = format!("{width}:{height}").parse::<Aspect>() else {
                assert!(width > 2 * height || height > 2 * width);
                continue;
            };
            let (dims, longer) = (aspect.dims(256, 3), width.max(height));
            assert!(dims.width.abs_diff(256 * width / longer) <= 8, "{width}:{height}");
            assert!(dims.height.abs_diff(256 * height / longer) <= 8, "{width}:{height}");
            assert_eq!(aspect.dims(16, 3).width * 16, dims.width);
            assert_eq!(aspect.to_string().parse::<Aspect>().unwrap(), aspect);
        }
        for text in ["", "3", "0:0", "3:4:5", "-3:4", "0.75", "99999:99999"] {
            assert!(text.parse::<Aspect>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_set_has_the_proportions_of_most_unless_many_lie_the_other_way() {
        let typical = |portraits, landscapes| {
            let sizes = [vec![[300, 400]; portraits], vec![[1920, 1080]; landscapes]];
            Aspect::typical(sizes.concat()).to_string()
        };
        assert_eq!([typical(8, 2), typical(2, 8), typical(6, 4)], ["3:4", "16:9", "1:1"]);
        assert_eq!(Aspect::typical(vec![[1000, 10]]).to_string(), "2:1");
    }
}
