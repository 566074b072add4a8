//! The samples that repeat an image of the data.

use rwgan_base::Cancel;
use rwgan_data::Result;
use rwgan_screen::{Closest, closest_in};
use serde::{Deserialize, Serialize};

use crate::Seen;
use crate::pictures::{COLUMNS, Sheet};

/// The most images of the data that are held out, to see how often real images repeat another.
const HELD_OUT: usize = 300;

/// A sample, and the image of the data that it is most like.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pair {
    /// The sample's name, or its index if a model drew it.
    pub sample: String,
    /// The image's name.
    pub data: String,
    /// Whether the two are one image.
    pub copy: bool,
}

pub(crate) struct Copies {
    pub share: f64,
    pub real_share: f64,
    /// The closest first.
    pub pairs: Vec<Pair>,
    pub sheet: Sheet,
}

impl Copies {
    /// Searches all of the data, and not only its rows.
    pub(crate) fn find(data: &Seen, samples: &Seen, cancel: &Cancel) -> Result<Self> {
        let pictures = (0..samples.rows()).map(|row| samples.picture(row));
        let closest = closest_in(&data.images, pictures, cancel)?;
        let held_out = &data.indices[..HELD_OUT.min(data.rows() / 5)];
        let real = held_out.iter().map(|&index| data.images.picture(index));
        let real = closest_in(&data.images.without(held_out), real, cancel)?;

        let mut rows = Vec::from_iter(0..samples.rows());
        rows.sort_by(|&a, &b| closest[a].difference.total_cmp(&closest[b].difference));
        rows.truncate(COLUMNS);
        let pair = |&row: &usize| Pair {
            sample: samples.name(row),
            data: data.images.listed_name(closest[row].index),
            copy: closest[row].is_copy(),
        };
        Ok(Self {
            share: share(&closest),
            real_share: share(&real),
            pairs: rows.iter().map(pair).collect(),
            sheet: Sheet::of(
                rows.iter().map(|&row| data.images.picture(closest[row].index)),
                rows.iter().map(|&row| samples.picture(row)),
            ),
        })
    }
}

fn share(closest: &[Closest]) -> f64 {
    closest.iter().filter(|it| it.is_copy()).count() as f64 / closest.len() as f64
}
