//! From features to outliers. `docs/method.md` explains the method.
//!
//! 1. Draw a [`reference`] sample, and link each of its images to its neighbours in a [`graph`].
//! 2. Take the graph's clusters and their unions, a [`tree`], as the sets that might be foreign.
//! 3. [`partition`] the reference into a [`core`] and the groups that are far from it or near it.
//! 4. Give every image its gap to the core, and the group of its neighbours.

mod ceiling;
mod classes;
mod core;
mod graph;
mod limits;
mod partition;
mod reference;
mod strays;
mod tree;
mod trusted;

use std::cmp::Reverse;
use std::fmt;

use serde::{Deserialize, Serialize};

pub use self::classes::detect_by_class;
pub(crate) use self::classes::detect_by_class_in;
use self::limits::{LONE_GAP, Limits};
use self::partition::Partition;
use self::reference::{Reference, neighbours};
use crate::{Appearance, Doubt, Error, FEWEST_IMAGES, FEWEST_TRUSTED, LabelCheck, Result};

/// What the features say about a set of images.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detection {
    /// One for each image.
    pub findings: Vec<Finding>,
    /// The far groups and then the near ones, each from the largest to the smallest.
    pub groups: Vec<Group>,
    /// Why the findings may not be what is wanted.
    pub doubt: Option<Doubt>,
}

/// What the features say about one image.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// How suspect it is. Above 1, it is left out.
    /// With labels it is at least twice the chance that the label is wrong.
    pub score: f32,
    /// Its distance to the nearest images that belong, over the usual distance between those.
    pub gap: f32,
    /// Its place in [`Detection::groups`], unless it is among the main body of the images.
    pub group: Option<usize>,
    /// What the score rests on.
    pub reason: Reason,
    /// The likelier class, if its [label is wrong](Reason::WrongLabel).
    pub suggested: Option<usize>,
    pub(crate) label: LabelCheck,
}

/// Images that resemble each other and are detached from the rest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// The median gap between its images and the rest.
    pub gap: f32,
    /// The gap beyond which a group like this one is foreign, which may be infinite.
    pub limit: f32,
}

/// Why an image is kept or left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reason {
    /// It is in a group that is far from the rest.
    FarGroup,
    /// It is far from the rest, and in no such group.
    Far,
    /// It is less like the trusted images than any of them is.
    UnlikeTrusted,
    /// It is one colour all over.
    Blank,
    /// It is left out only to make up the share that was asked for.
    Share,
    /// It is in a group that is detached but near, which may be a rare class.
    NearGroup,
    /// It is like the rest.
    #[default]
    Typical,
    /// It is more like the images of another class than those of its own.
    WrongLabel,
    /// The user has said so.
    Answer,
    /// It is like the images that the user rejected.
    Learned,
    /// It does not fit the description.
    UnlikeWords,
    /// It is one of the trusted images.
    Trusted,
}

/// Finds the outliers among `images`, in time and memory that are linear in their number.
///
/// `trusted` images are known to belong. Exact copies should be given once.
///
/// # Panics
/// If `trusted` has other views than `images`.
pub fn detect(images: &Appearance, trusted: Option<&Appearance>) -> Result<Detection> {
    if let Some(count @ ..FEWEST_TRUSTED) = trusted.map(Appearance::len) {
        return Err(Error::TooFewTrusted(count));
    }
    if images.len() < FEWEST_IMAGES {
        let (findings, doubt) =
            (vec![Finding::default(); images.len()], Doubt::TooFew(images.len()));
        return Ok(Detection { findings, groups: Vec::new(), doubt: Some(doubt) });
    }
    let limits = Limits::new(trusted.is_some());
    let mut reference = Reference::draw(images, trusted);
    let nodes = tree::grow(&reference);
    reference.distances.ceilings = ceiling::ceilings(&reference, &nodes);
    let partition = Partition::of(&reference, &nodes, limits);

    let measured = reference.scan(images, |image, place| {
        let [gap, alone] = partition.core.gap_and_lone_gap(image, images.texture());
        let group = match place {
            Some(place) => partition.labels[place],
            None => partition.vote(&neighbours(image, &reference.scales), gap, limits),
        };
        let finding = Finding::new([gap, alone], group, &partition.groups);
        (finding, if trusted.is_some() { trusted::distance(image, &reference) } else { 0.0 })
    });
    let (mut findings, distances): (Vec<_>, Vec<_>) = measured.into_iter().unzip();

    let Partition { mut groups, has_two_kinds, .. } = partition;
    if reference.sampled.len() < images.len() {
        for (group, members) in
            strays::far_groups(images, &findings, &reference.scales, Limits::new(false))
        {
            groups.push(group);
            for image in members {
                findings[image] =
                    Finding::new([findings[image].gap; 2], Some(groups.len() - 1), &groups);
            }
        }
    }
    if trusted.is_some() {
        trusted::mark_unlike(&mut findings, &distances, &reference);
    }
    let groups = renumber(&groups, &mut findings);
    Ok(Detection { findings, groups, doubt: has_two_kinds.then_some(Doubt::TwoKinds) })
}

impl Finding {
    /// `alone` is its gap as far as that counts outside a far group.
    fn new([gap, alone]: [f32; 2], group: Option<usize>, groups: &[Group]) -> Self {
        let together = group.map(|group| groups[group]);
        let reason = match together {
            Some(group) if group.is_far() => Reason::FarGroup,
            _ if alone > LONE_GAP => Reason::Far,
            Some(_) => Reason::NearGroup,
            None => Reason::Typical,
        };
        let own = if reason == Reason::FarGroup { gap } else { alone };
        let score = together.map_or(0.0, |group| group.gap / group.limit).max(own / LONE_GAP);
        Self { score, gap, group, reason, ..Self::default() }
    }

    /// The same with what was found of its `label`.
    pub(crate) fn with_label(self, label: LabelCheck) -> Self {
        let found =
            Self { score: self.score.max(2.0 * label.chance), label, suggested: None, ..self };
        match label.suggested {
            None => found,
            suggested => Self { reason: Reason::WrongLabel, group: None, suggested, ..found },
        }
    }

    pub(crate) fn is_outlier(self) -> bool {
        self.score > 1.0
    }
}

impl Group {
    /// Whether its images are outliers. A group that is not may be a rare class.
    pub fn is_far(self) -> bool {
        self.gap > self.limit
    }
}

/// Its name in a table, such as `far-group`.
impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Puts the groups that have members in the order of [`Detection::groups`].
fn renumber(groups: &[Group], findings: &mut [Finding]) -> Vec<Group> {
    let mut sizes = vec![0_usize; groups.len()];
    findings.iter().filter_map(|finding| finding.group).for_each(|group| sizes[group] += 1);
    let mut order: Vec<_> = (0..groups.len()).filter(|&group| sizes[group] > 0).collect();
    order.sort_by_key(|&group| Reverse((groups[group].is_far(), sizes[group])));
    for finding in findings {
        finding.group = finding.group.and_then(|old| order.iter().position(|&it| it == old));
    }
    order.into_iter().map(|group| groups[group]).collect()
}
