//! Dividing the data into kinds, and finding those that the samples lack.

mod colours;
mod rarity;
mod subjects;

use std::iter::zip;

use rayon::prelude::*;
use rwgan_metrics::Result;
use serde::{Deserialize, Serialize};

use self::rarity::Tally;
use crate::Seen;
use crate::pictures::{COLUMNS, Sheet};

/// A bound on the chance that a flawless generator is said to lack any kind.
const FALSE_ALARM: f64 = 0.02;
/// There is a subject for so many images, on the side that has fewer.
const IMAGES_PER_SUBJECT: usize = 30;
const MOST_SUBJECTS: usize = 20;
/// A class with fewer images than this, in the data or the samples, has no kinds of its own.
const FEWEST_IN_CLASS: usize = 30;

/// Images of the data that have their subject or their colour in common.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Kind {
    /// A colour, or `like` and the name of its most typical image.
    pub name: String,
    /// What its images have in common.
    pub by: Division,
    /// The class that it is a part of, unless it is a part of all the data.
    pub class: Option<String>,
    /// Its share of the data, or of that class.
    pub data: f64,
    /// Its share of the samples, likewise.
    pub samples: f64,
    /// Whether it is drawn significantly, and at least twofold, too rarely, and no other missing
    /// kind explains that.
    pub missing: bool,
    /// The names of its most typical images in the data.
    pub examples: Vec<String>,
}

/// A way to divide images into kinds. The shares of each add up to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Division {
    /// By what they show, as the network sees it.
    Subject,
    /// By the commonest colour in their middle.
    Colour,
}

/// The kinds of all the data, and then those of each class. In each, the largest come first.
pub(crate) struct Census {
    pub kinds: Vec<Kind>,
    pub sheets: Vec<Option<Sheet>>,
    pub smallest_kind: f64,
    pub small_classes: Vec<String>,
}

/// The kind that an image is of, in one division.
#[derive(Clone, Copy)]
struct Member {
    kind: usize,
    typicality: f32,
}

impl Member {
    fn highest(scores: impl IntoIterator<Item = f32>) -> Self {
        let all = scores.into_iter().enumerate().map(|(kind, it)| Self { kind, typicality: it });
        all.max_by(|a, b| a.typicality.total_cmp(&b.typicality)).expect("there are kinds")
    }
}

impl Census {
    pub(crate) fn take(data: &Seen, samples: &Seen) -> Result<Self> {
        let (sets, mut small_classes) = ([data, samples], Vec::new());
        let mut groups = vec![Group::new(None, sets, sets.map(|it| (0..it.rows()).collect()))?];
        for class in data.images.labels().iter().flat_map(|labels| labels.names()) {
            match sets.map(|set| set.rows_in(class)) {
                [own, _] if own.is_empty() => {}
                rows if rows.iter().any(|rows| rows.len() < FEWEST_IN_CLASS) => {
                    small_classes.push(class.clone());
                }
                rows => groups.push(Group::new(Some(class), sets, rows)?),
            }
        }
        let level = FALSE_ALARM / groups.iter().map(|it| it.count).sum::<usize>() as f64;
        let (kinds, sheets) = groups.iter().flat_map(|group| group.kinds(level)).unzip();
        let least = level / subjects::TRIES as f64;
        let smallest_kind = rarity::smallest_share(data.rows(), samples.rows(), least);
        Ok(Self { kinds, sheets, smallest_kind, small_classes })
    }
}

/// All the images, or those of a class. Its kinds are numbered: the colours, and then the subjects.
struct Group<'a> {
    class: Option<&'a String>,
    count: usize,
    data: Side<'a>,
    samples: Side<'a>,
}

struct Side<'a> {
    set: &'a Seen,
    rows: Vec<usize>,
    members: Vec<[Member; 2]>,
}

impl<'a> Group<'a> {
    fn new(class: Option<&'a String>, sets: [&'a Seen; 2], rows: [Vec<usize>; 2]) -> Result<Self> {
        let ([data, samples], [data_rows, sample_rows]) = (sets, rows);
        let fewer = data_rows.len().min(sample_rows.len());
        let count = (fewer / IMAGES_PER_SUBJECT).clamp(2, MOST_SUBJECTS);
        let features = [data.select(&data_rows), samples.select(&sample_rows)];
        let [of_data, of_samples] = subjects::divide(features, count)?;
        Ok(Self {
            class,
            count: colours::NAMES.len() + count,
            data: Side::new(data, data_rows, of_data),
            samples: Side::new(samples, sample_rows, of_samples),
        })
    }

    fn kinds(&self, level: f64) -> Vec<(Kind, Option<Sheet>)> {
        let [data, samples] = [&self.data, &self.samples].map(Side::kinds);
        let mut levels = vec![level; colours::NAMES.len()];
        levels.resize(self.count, level / subjects::TRIES as f64);
        let missing = rarity::missing(&data, &samples, &levels);
        let describe = |number: usize| {
            let typical = self.data.most_typical(number);
            let examples = Vec::from_iter(typical.iter().map(|&row| self.data.set.name(row)));
            let (by, name) = match (colours::NAMES.get(number), examples.first()?) {
                (Some(&colour), _) => (Division::Colour, colour.into()),
                (None, first) => (Division::Subject, format!("like {first}")),
            };
            let [data, samples] = Tally::of(number, &data, &samples).shares();
            let (class, missing) = (self.class.cloned(), missing.contains(&number));
            let sheet = (missing || class.is_none()).then(|| {
                let drawn = self.samples.most_typical(number).into_iter();
                Sheet::of(
                    typical.iter().map(|&row| self.data.set.picture(row)),
                    drawn.map(|row| self.samples.set.picture(row)),
                )
            });
            Some((Kind { name, by, class, data, samples, missing, examples }, sheet))
        };
        let mut kinds = Vec::from_iter((0..self.count).filter_map(describe));
        kinds.sort_by(|(a, _), (b, _)| b.data.total_cmp(&a.data));
        kinds
    }
}

impl<'a> Side<'a> {
    fn new(set: &'a Seen, rows: Vec<usize>, subjects: Vec<Member>) -> Self {
        let both = |(&row, subject): (&usize, Member)| {
            let subject = Member { kind: colours::NAMES.len() + subject.kind, ..subject };
            [subject, colours::of(set.picture(row))]
        };
        let members = rows.par_iter().zip(subjects).map(both).collect();
        Self { set, rows, members }
    }

    fn kinds(&self) -> Vec<rarity::Kinds> {
        self.members.iter().map(|both| both.map(|member| member.kind)).collect()
    }

    /// The rows that show a kind best.
    fn most_typical(&self, kind: usize) -> Vec<usize> {
        let own = |(&row, both): (&usize, &[Member; 2])| {
            Some((row, both.iter().find(|member| member.kind == kind)?.typicality))
        };
        let mut own = Vec::from_iter(zip(&self.rows, &self.members).filter_map(own));
        own.sort_by(|a, b| b.1.total_cmp(&a.1));
        own.into_iter().take(COLUMNS).map(|(row, _)| row).collect()
    }
}
