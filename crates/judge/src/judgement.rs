//! All that is said of a generator's samples.

use rwgan_base::Cancel;
use rwgan_features::Pretrained;
use rwgan_metrics::{Result, nearer_to_outliers};
use serde::{Deserialize, Serialize};

use crate::copies::Copies;
use crate::kinds::Census;
use crate::pictures::{Pictures, Sheet};
use crate::{Closeness, Error, Kind, Pair, Seen};

/// A distance must change by this share to count as changed. Chance moves it by less.
const NOISE: f64 = 0.03;

/// How good samples are. Its fields are those of `rwgan judge --json`, and names in it are users'
/// text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Judgement {
    /// The images in the data.
    pub images: usize,
    /// The samples that were judged.
    pub samples: usize,
    /// The network that saw them.
    pub features: String,
    /// What the distance is called in those features.
    pub metric: String,
    /// Whether that network also trained the generator, and so flatters it.
    pub flattered: bool,
    /// The metrics, beside those of real images.
    #[serde(flatten)]
    pub closeness: Closeness,
    /// The kinds of all the data, and then those of each class.
    pub kinds: Vec<Kind>,
    /// A kind with less than this share of the data could be absent unnoticed.
    pub smallest_kind: f64,
    /// The classes that have too few images or samples to be divided into kinds.
    pub small_classes: Vec<String>,
    /// The share of the samples that copy an image of the data.
    pub copies: f64,
    /// The share of real images that repeat another.
    pub real_copies: f64,
    /// The samples that are closest to an image of the data, the closest first.
    pub pairs: Vec<Pair>,
    /// For a run that has outliers, how much of them it draws.
    pub dirt: Option<Dirt>,
    /// For a run, whether more training would help.
    pub progress: Option<Progress>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) pictures: Option<Pictures>,
}

/// How many images are nearer to an outlier than to any kept image.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dirt {
    /// The outliers: images that were left out, dropped or injected.
    pub outliers: usize,
    /// The share of the samples. Malformed ones can count too.
    pub samples: f64,
    /// The share of other kept images.
    pub real: f64,
}

/// Where a run stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    /// The step of the generator that was judged.
    pub step: u64,
    /// The steps that its config asks for.
    pub planned: u64,
    /// How its distance was moving, if the run's records show that.
    pub change: Option<Change>,
    /// The run's `best.safetensors`, if that is closer to the data.
    pub best: Option<Best>,
    /// The command that trains it further.
    pub command: String,
}

/// How a distance moved between two steps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// The earlier step and the later one.
    pub steps: [u64; 2],
    /// The later distance, over the earlier one.
    pub ratio: f64,
    /// What that means.
    pub trend: Trend,
}

/// Which way a run was going.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Trend {
    /// Its distance fell.
    Improving,
    /// It moved no more than chance would.
    Level,
    /// It rose.
    Worsening,
}

/// An earlier generator that is better than the one that was judged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Best {
    /// Its file.
    pub path: String,
    /// Its step.
    pub step: u64,
    /// Its distance, measured in the same way.
    pub distance: f64,
}

impl Best {
    /// The generator of `step`, in the file at `path`.
    pub fn new(path: String, step: u64, distance: f64) -> Self {
        Self { path, step, distance }
    }
}

impl Change {
    /// From a step and its distance to a later pair.
    pub fn between((then, before): (u64, f64), (now, after): (u64, f64)) -> Self {
        let ratio = after / before.max(f64::EPSILON);
        let trend = match ratio - 1.0 {
            rise if rise < -NOISE => Trend::Improving,
            rise if rise > NOISE => Trend::Worsening,
            _ => Trend::Level,
        };
        Self { steps: [then, now], ratio, trend }
    }
}

impl Progress {
    /// A run at `step` of the `planned` ones, of which nothing more is known.
    pub fn new(step: u64, planned: u64, command: String) -> Self {
        Self { step, planned, change: None, best: None, command }
    }
}

impl Judgement {
    /// Judges `samples` against the `data` that they were to be like, and any `outliers` that they
    /// were not. `network` has seen all three. If data and samples have labels, so does each class.
    ///
    /// # Panics
    /// If the data or the samples are fewer than [`FEWEST_IMAGES`](crate::FEWEST_IMAGES), or the
    /// sets differ in dimensions.
    pub fn of(
        data: &Seen,
        samples: &Seen,
        outliers: Option<&Seen>,
        network: Pretrained,
        cancel: &Cancel,
    ) -> Result<Self, Error> {
        assert!(data.rows().min(samples.rows()) >= crate::FEWEST_IMAGES, "too few images");
        assert_eq!(data.images.dims(), samples.images.dims(), "images of different sizes");
        let copies = Copies::find(data, samples, cancel)?;
        let Census { kinds, sheets, smallest_kind, small_classes } = Census::take(data, samples)?;
        let (dirt, dirt_sheet) = outliers.map(|outliers| dirt(data, samples, outliers)).unzip();
        let [real, drawn] = [data, samples].map(|set| (0..set.rows()).map(|row| set.picture(row)));
        let random = Sheet::of(real, drawn);
        Ok(Self {
            images: data.images.len(),
            samples: samples.rows(),
            features: network.to_string(),
            metric: network.distance_name().into(),
            flattered: false,
            closeness: data.closeness(samples)?,
            kinds,
            smallest_kind,
            small_classes,
            copies: copies.share,
            real_copies: copies.real_share,
            pairs: copies.pairs,
            dirt,
            progress: None,
            pictures: Some(Pictures {
                random,
                pairs: copies.sheet,
                kinds: sheets,
                dirt: dirt_sheet,
            }),
        })
    }

    /// The kinds that are missing.
    pub fn missing(&self) -> impl Iterator<Item = &Kind> {
        self.kinds.iter().filter(|kind| kind.missing)
    }

    /// The same without the pictures for its page, which are most of its size.
    #[must_use]
    pub fn without_pictures(self) -> Self {
        Self { pictures: None, ..self }
    }
}

/// Half of the data faces the outliers, and the other half shows what real images read.
fn dirt(data: &Seen, samples: &Seen, outliers: &Seen) -> (Dirt, Sheet) {
    let rows = Vec::from_iter(0..data.rows());
    let (kept, real) = rows.split_at(rows.len() / 2);
    let (kept, real) = (data.select(kept), data.select(real));
    let [drawn, others] =
        [&samples.features, &real].map(|set| nearer_to_outliers(set, &kept, &outliers.features));
    let dirt = Dirt {
        outliers: outliers.images.len(),
        samples: drawn.len() as f64 / samples.rows() as f64,
        real: others.len() as f64 / real.len() as f64,
    };
    let upper = (0..outliers.rows()).map(|row| outliers.picture(row));
    (dirt, Sheet::of(upper, drawn.into_iter().map(|row| samples.picture(row))))
}
