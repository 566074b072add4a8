//! The verdicts on a set of images.

use std::collections::HashSet;
use std::iter::successors;

use rwgan_data::write::contact_sheet;
use rwgan_data::{Answers, Mixture};

use crate::statistics::spaced;
use crate::{Doubt, Duplicate, Finding, Flaw, Group, Reason, Remaining};

/// The score of an image that is surely left out: one that is blank, or that the user rejected.
const CERTAIN: f32 = 2.0;
/// The images in each half of the contact sheet.
const SHEET_HALF: usize = 32;

/// A set of images, and the verdict on each.
#[derive(Clone, Debug)]
pub struct Screening {
    pub(crate) images: Mixture,
    pub(crate) verdicts: Vec<Verdict>,
    pub(crate) groups: Vec<Group>,
    pub(crate) doubts: Vec<Doubt>,
    pub(crate) answers: Answers,
    pub(crate) questions: Vec<usize>,
    pub(crate) remaining: Option<Remaining>,
}

/// All that screening says about one image.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether to leave it out.
    pub is_outlier: bool,
    /// Its score, group and reason.
    pub finding: Finding,
    /// What is wrong with it as a picture.
    pub flaw: Option<Flaw>,
    /// The image that it repeats.
    pub duplicate: Option<Duplicate>,
}

impl Verdict {
    /// Only a blank image has no `finding`.
    pub(crate) fn new(
        finding: Option<Finding>,
        flaw: Option<Flaw>,
        duplicate: Option<Duplicate>,
    ) -> Self {
        let finding = finding.unwrap_or(Finding {
            score: CERTAIN,
            reason: Reason::Blank,
            ..Finding::default()
        });
        Self { is_outlier: finding.is_outlier(), finding, flaw, duplicate }
    }

    /// The same image under the user's own word.
    pub(crate) fn settled(self, is_outlier: bool, reason: Reason) -> Self {
        let score = if is_outlier { self.finding.score.max(CERTAIN) } else { 0.0 };
        let suggested = self.finding.suggested.filter(|_| is_outlier);
        Self { is_outlier, finding: Finding { score, reason, suggested, ..self.finding }, ..self }
    }
}

impl Screening {
    /// Leaves out the most suspect `share` of the images, but never against the user's word.
    pub(crate) fn with_share(mut self, share: f64) -> Self {
        let is_settled =
            |it: &Verdict| matches!(it.finding.reason, Reason::Answer | Reason::Trusted);
        let rejected = self.verdicts.iter().filter(|it| is_settled(it) && it.is_outlier).count();
        let count =
            ((share * self.verdicts.len() as f64).round() as usize).saturating_sub(rejected);
        let mut open = self.ranking();
        open.retain(|&index| !is_settled(&self.verdicts[index]));
        for (place, index) in open.into_iter().enumerate() {
            let verdict = &mut self.verdicts[index];
            if place < count && !verdict.is_outlier {
                verdict.finding.reason = Reason::Share;
            }
            verdict.is_outlier = place < count;
        }
        Self { remaining: None, ..self }
    }

    /// The indices of up to ten images whose answers would teach the screen most.
    pub fn questions(&self) -> &[usize] {
        &self.questions
    }

    /// The mistakes that are probably left, once there are enough answers to tell.
    pub fn remaining(&self) -> Option<Remaining> {
        self.remaining
    }

    /// An image's name, as lists and tables have it.
    pub fn name(&self, index: usize) -> String {
        self.images.listed_name(index)
    }

    /// The first of each set of duplicates among the images at `indices`.
    pub fn distinct(&self, indices: &[usize]) -> Vec<usize> {
        let first = |index: usize| {
            successors(Some(index), |&it| Some(self.verdicts[it].duplicate?.of)).last()
        };
        let mut seen = HashSet::new();
        indices.iter().copied().filter(|&index| seen.insert(first(index))).collect()
    }

    /// One for each image, in the order of the images.
    pub fn verdicts(&self) -> &[Verdict] {
        &self.verdicts
    }

    /// The groups that the verdicts refer to.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The name of an image's class and of the one that is suggested instead, if there are any.
    pub fn label_names(&self, index: usize) -> [Option<&str>; 2] {
        let Some(labels) = self.images.labels() else { return [None; 2] };
        let classes = [Some(labels.classes()[index]), self.verdicts[index].finding.suggested];
        classes.map(|class| Some(labels.names()[class?].as_str()))
    }

    /// The indices of the images to leave out, in order.
    pub fn outliers(&self) -> Vec<usize> {
        (0..self.verdicts.len()).filter(|&index| self.verdicts[index].is_outlier).collect()
    }

    /// The indices of all the images, the most suspect first.
    pub fn ranking(&self) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.verdicts.len());
        order.sort_by(|&a, &b| {
            let [a, b] = [a, b].map(|index| self.verdicts[index].finding);
            b.score.total_cmp(&a.score).then(b.gap.total_cmp(&a.gap))
        });
        order
    }

    /// A PNG of 32 images that are left out, then a grey row, then 32 that are kept. Each half is
    /// spread evenly from its most suspect image to its least.
    pub fn contact_sheet(&self) -> Vec<u8> {
        let (out, kept): (Vec<_>, Vec<_>) =
            self.ranking().into_iter().partition(|&index| self.verdicts[index].is_outlier);
        let [out, kept] = [out, kept].map(|half| Vec::from_iter(spaced(&half, SHEET_HALF)));
        contact_sheet(&self.images, &out, &kept)
    }
}
