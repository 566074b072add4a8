//! A screening in a few numbers and sentences.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{FEWEST_IMAGES, Flaw, Reason, Screening};

/// Copies are worth a warning if they are more than one in so many images.
const COPIES_PART: usize = 4;

/// How many images were left out and why, and what else was noticed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The images in the set.
    pub images: usize,
    /// Those that are left out.
    pub outliers: usize,
    /// Their share, which estimates the share that does not belong.
    pub share: f64,
    /// How many are left out for each reason.
    pub reasons: BTreeMap<Reason, usize>,
    /// The size of each group that is far from the rest.
    pub far_groups: Vec<usize>,
    /// The size of each group that stands apart from the rest, but near enough to be kept.
    pub near_groups: Vec<usize>,
    /// How many images have each flaw.
    pub flaws: BTreeMap<Flaw, usize>,
    /// The images that repeat an earlier one exactly.
    pub exact_duplicates: usize,
    /// The images that nearly repeat an earlier one.
    pub near_duplicates: usize,
    /// Why the verdicts may not be what is wanted.
    pub doubts: Vec<Doubt>,
}

/// A reason to look at the verdicts before using them. It displays as a complete message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Doubt {
    /// There are only so many different images, too few to compare.
    TooFew(usize),
    /// About half of the images are of one kind, and half of another.
    TwoKinds,
    /// So many images are exact copies.
    ManyCopies(usize),
    /// The description alone draws no clear line between the images.
    WordsUnclear,
}

/// How many mistakes are probably left among the images that have no answer: the least and the
/// most. It rests on the learner's own odds, so it cannot count a kind of outlier that it has never
/// seen. It displays as a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Remaining {
    /// Outliers that are kept.
    pub missed: [usize; 2],
    /// Wanted images that are left out.
    pub lost: [usize; 2],
}

impl Remaining {
    /// From the learner's expectations, which are seldom off by more than these factors.
    pub(crate) fn around(missed: f32, lost: f32) -> Self {
        let range = |expected: f32| [(expected / 4.0) as usize, (2.5 * expected + 2.0) as usize];
        Self { missed: range(missed), lost: range(lost) }
    }
}

impl fmt::Display for Remaining {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { missed: [a, b], lost: [c, d] } = self;
        write!(
            f,
            "Probably {a} to {b} outliers are still kept, and {c} to {d} wanted images are left out."
        )
    }
}

impl Screening {
    /// The counts.
    pub fn summary(&self) -> Summary {
        let mut summary = Summary { images: self.verdicts.len(), ..Summary::default() };
        let mut sizes = vec![0; self.groups.len()];
        for verdict in &self.verdicts {
            if verdict.is_outlier {
                summary.outliers += 1;
                *summary.reasons.entry(verdict.finding.reason).or_default() += 1;
            }
            if let Some(group) = verdict.finding.group {
                sizes[group] += 1;
            }
            if let Some(flaw) = verdict.flaw {
                *summary.flaws.entry(flaw).or_default() += 1;
            }
            match verdict.duplicate {
                Some(duplicate) if duplicate.is_exact => summary.exact_duplicates += 1,
                Some(_) => summary.near_duplicates += 1,
                None => {}
            }
        }
        summary.share = summary.outliers as f64 / summary.images as f64;
        summary.near_groups = sizes.split_off(self.groups.partition_point(|group| group.is_far()));
        summary.far_groups = sizes;
        summary.doubts.extend(&self.doubts);
        if COPIES_PART * summary.exact_duplicates > summary.images {
            summary.doubts.push(Doubt::ManyCopies(summary.exact_duplicates));
        }
        summary
    }
}

impl Summary {
    /// How many images are left out for each reason, with the reason in words.
    pub fn left_out(&self) -> Vec<(usize, String)> {
        let words = |reason| match (reason, self.far_groups.len()) {
            (Reason::FarGroup, 1) => "in a group that is far from the rest".into(),
            (Reason::FarGroup, count) => format!("in {count} groups that are far from the rest"),
            (Reason::Far, _) => "far from the rest, in no group".into(),
            (Reason::UnlikeTrusted, _) => "unlike the trusted images".into(),
            (Reason::WrongLabel, _) => "with a wrong label".into(),
            (Reason::Share, _) => "to make up the share that was asked for".into(),
            (Reason::Answer, _) => "that you rejected".into(),
            (Reason::Learned, _) => "that your answers speak against".into(),
            (Reason::UnlikeWords, _) => "that do not fit the description".into(),
            (reason, _) => reason.to_string(),
        };
        self.reasons.iter().map(|(&reason, &count)| (count, words(reason))).collect()
    }

    /// The same for what was noticed, but is no reason to leave an image out.
    pub fn noticed(&self) -> Vec<(usize, String)> {
        let groups = match self.near_groups.len() {
            1 => "in a group that stands a little apart, and may be a rare class".into(),
            count => {
                format!("in {count} groups that stand a little apart, and may be rare classes")
            }
        };
        let mut lines = vec![
            (self.near_groups.iter().sum(), groups),
            (self.exact_duplicates, "the same as another image".into()),
            (self.near_duplicates, "nearly the same as another image".into()),
        ];
        let flaws = self.flaws.iter().filter(|&(&flaw, _)| flaw != Flaw::Blank);
        lines.extend(flaws.map(|(flaw, &count)| (count, flaw.to_string())));
        lines.retain(|&(count, _)| count > 0);
        lines
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooFew(count) => write!(
                f,
                "telling what belongs takes at least {FEWEST_IMAGES} different images that are not \
                 blank, and this source has {count}, so they were not compared"
            ),
            Self::TwoKinds => f.write_str(
                "about half of the images are of one kind and half of another, so neither kind is \
                 taken for outliers; give trusted images of the kind that you want, or answer a \
                 few questions with `rwgan review`",
            ),
            Self::WordsUnclear => f.write_str(
                "the description alone draws no clear line, so it marks few images or none. The set \
                 may be clean, its outliers may fit the words too, or its images may be too small \
                 (under 64 px); about 20 answers will tell, with `rwgan review` or --answers",
            ),
            Self::ManyCopies(count) => write!(
                f,
                "{count} of the images are exact copies of others, and a model would favour what \
                 they show; the review page can leave them out"
            ),
        }
    }
}
