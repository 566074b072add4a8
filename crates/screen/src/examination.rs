//! From what the networks found and what the user answered, to verdicts and the next questions.

use std::collections::{BTreeMap, BTreeSet};

use rwgan_data::{Answers, Mixture};

use crate::learner::logistic::{Example, Logistic, sigmoid};
use crate::learner::{Basis, Learner};
use crate::{Detection, Doubt, Duplicate, Finding, Flaw, Reason, Remaining, Screening, Verdict};

/// The questions of a round.
const QUESTIONS: usize = 10;
/// With fewer answers, without and with a description, the learner underrates what it has missed.
const FEWEST_TO_ESTIMATE: [usize; 2] = [50, 20];
/// An answer is about an image's label, rather than its subject, if the label is this doubtful.
const DOUBTFUL_LABEL: f32 = 0.1;

/// All that screening a set finds before any answer. [Verdicts](Self::screening) take little more.
pub struct Examination {
    pub(crate) images: Mixture,
    pub(crate) flaws: Vec<Option<Flaw>>,
    pub(crate) duplicates: Vec<Option<Duplicate>>,
    /// The images that were compared: neither blank nor copies. Findings are in this order.
    pub(crate) compared: Vec<usize>,
    /// The place there of each image or its original.
    pub(crate) places: Vec<Option<usize>>,
    /// Whether each image is also among the trusted ones.
    pub(crate) is_trusted: Vec<bool>,
    pub(crate) detection: Detection,
    /// None if too few images were compared.
    pub(crate) learner: Option<Learner>,
    pub(crate) share: Option<f64>,
}

impl Examination {
    /// The verdicts under these `answers`, each of which is final for its image.
    ///
    /// # Panics
    /// If an answer's index is out of range.
    pub fn screening(&self, answers: &Answers) -> Screening {
        self.screening_without(answers, &BTreeSet::new())
    }

    /// As [`Self::screening`], with no question about the `skipped` images.
    pub fn screening_without(&self, answers: &Answers, skipped: &BTreeSet<usize>) -> Screening {
        let by_place = answers.iter().filter_map(|(&index, &it)| Some((self.places[index]?, it)));
        let by_place = BTreeMap::from_iter(by_place);
        let mut findings = self.detection.findings.clone();
        let (of_labels, of_subjects): (BTreeMap<_, _>, BTreeMap<_, _>) =
            by_place.iter().partition(|&(&place, _)| findings[place].label.chance > DOUBTFUL_LABEL);
        recalibrate_labels(&mut findings, &of_labels);
        let logits = self.learner.as_ref().and_then(|learner| learner.logits(&of_subjects));
        self.apply_learning(&mut findings, logits.as_deref(), &by_place);

        let is_open = |&place: &usize| {
            let index = self.compared[place];
            !by_place.contains_key(&place) && !self.is_trusted[index] && !skipped.contains(&index)
        };
        let open = Vec::from_iter((0..self.compared.len()).filter(is_open));
        let verdict = |index: usize| {
            let place = self.places[index];
            let verdict = Verdict::new(
                place.map(|it| findings[it]),
                self.flaws[index],
                self.duplicates[index],
            );
            match answers.get(&index).or_else(|| by_place.get(&place?)) {
                Some(&is_outlier) => verdict.settled(is_outlier, Reason::Answer),
                None if self.is_trusted[index] => verdict.settled(false, Reason::Trusted),
                None => verdict,
            }
        };
        let screening = Screening {
            images: self.images.clone(),
            verdicts: (0..self.images.len()).map(verdict).collect(),
            groups: self.detection.groups.clone(),
            doubts: self.doubts(answers, logits.is_some()),
            answers: answers.clone(),
            remaining: logits.as_ref().and_then(|it| self.remaining(&findings, it, &by_place)),
            questions: self.questions(&findings, logits.as_deref(), open),
        };
        match self.share {
            // Images that were not compared have no order to take a share from.
            Some(share) if self.learner.is_some() => screening.with_share(share),
            _ => screening,
        }
    }

    /// Marks what the learner does. What was far from the rest stays marked, unless the user has
    /// kept most of what was asked of its group, or it is alone and fits the description.
    fn apply_learning(
        &self,
        findings: &mut [Finding],
        logits: Option<&[f32]>,
        answers: &BTreeMap<usize, bool>,
    ) {
        let mut support = vec![0; self.detection.groups.len()];
        for (&place, &is_outlier) in answers {
            findings[place].group.inspect(|&it| support[it] += if is_outlier { -1 } else { 1 });
        }
        let Some(learner) = &self.learner else { return };
        let reason = match learner.suspicion.basis {
            _ if !answers.is_empty() => Reason::Learned,
            Basis::Words => Reason::UnlikeWords,
            _ => Reason::UnlikeTrusted,
        };
        for (place, finding) in findings.iter_mut().enumerate() {
            let score = logits.map(|logits| 2.0 * sigmoid(logits[place]));
            let is_pardoned = match (finding.reason, finding.group) {
                (Reason::FarGroup, Some(group)) => support[group] > 0,
                (Reason::Far, _) => learner.fits_words(place),
                _ => false,
            };
            if is_pardoned {
                let reason = finding.group.map_or(Reason::Typical, |_| Reason::NearGroup);
                *finding = Finding { score: finding.score.recip(), reason, ..*finding };
            }
            match score {
                Some(score) if finding.is_outlier() => finding.score = finding.score.max(score),
                Some(score) if score > 1.0 => *finding = Finding { score, reason, ..*finding },
                Some(score) => finding.score = score.max(2.0 * finding.label.chance),
                None => {}
            }
        }
    }

    /// With labels, up to half are about the labels that are nearest to being called wrong.
    fn questions(
        &self,
        findings: &[Finding],
        logits: Option<&[f32]>,
        open: Vec<usize>,
    ) -> Vec<usize> {
        let Some(learner) = &self.learner else { return Vec::new() };
        let chance = |place: usize| findings[place].label.chance;
        let (mut of_labels, mut others): (Vec<_>, Vec<_>) = open
            .into_iter()
            .partition(|&place| self.detection.findings[place].label.chance > DOUBTFUL_LABEL);
        of_labels.sort_by(|&a, &b| (chance(a) - 0.5).abs().total_cmp(&(chance(b) - 0.5).abs()));
        // What is far from the rest is settled, and teaches nothing about what resembles it.
        let is_far =
            |&place: &usize| matches!(findings[place].reason, Reason::Far | Reason::FarGroup);
        if others.iter().filter(|place| !is_far(place)).count() >= QUESTIONS {
            others.retain(|place| !is_far(place));
        }
        let mut chosen =
            learner.questions(others, logits, QUESTIONS - of_labels.len().min(QUESTIONS / 2));
        chosen.extend(of_labels.into_iter().take(QUESTIONS - chosen.len()));
        chosen.into_iter().map(|place| self.compared[place]).collect()
    }

    /// The mistakes that the learner itself expects among the images that have no answer.
    fn remaining(
        &self,
        findings: &[Finding],
        logits: &[f32],
        answers: &BTreeMap<usize, bool>,
    ) -> Option<Remaining> {
        let has_words = self.learner.as_ref()?.suspicion.basis == Basis::Words;
        let (mut missed, mut lost) = (0.0, 0.0);
        for place in (0..findings.len()).filter(|place| !answers.contains_key(place)) {
            match (findings[place].is_outlier(), findings[place].reason) {
                (false, _) => missed += sigmoid(logits[place]),
                (true, Reason::Learned) => lost += sigmoid(-logits[place]),
                _ => {}
            }
        }
        let is_informed = answers.len() >= FEWEST_TO_ESTIMATE[usize::from(has_words)];
        is_informed.then(|| Remaining::around(missed, lost))
    }

    fn doubts(&self, answers: &Answers, has_learned: bool) -> Vec<Doubt> {
        let is_unclear = self.learner.as_ref().is_some_and(|it| it.suspicion.words_are_unclear());
        let words = (is_unclear && answers.is_empty()).then_some(Doubt::WordsUnclear);
        let own = self.detection.doubt.filter(|&doubt| doubt != Doubt::TwoKinds || !has_learned);
        own.into_iter().chain(words).collect()
    }
}

/// Moves the chance of every doubtful label by as much as the `answers` about some show it is off.
fn recalibrate_labels(findings: &mut [Finding], answers: &BTreeMap<usize, bool>) {
    if answers.is_empty() {
        return;
    }
    let logit =
        |finding: &Finding| (finding.label.chance / (1.0 - finding.label.chance)).ln().min(8.0);
    let example = |(&place, &is_outlier): (&usize, &bool)| Example {
        features: Vec::new(),
        offset: logit(&findings[place]),
        is_outlier,
        weight: 1.0,
    };
    let shift = Logistic::fit(&Vec::from_iter(answers.iter().map(example)), 20.0).logit([]);
    for finding in findings.iter_mut().filter(|it| it.label.chance > DOUBTFUL_LABEL) {
        let label = finding.label.with_odds_times(shift.exp());
        if finding.reason == Reason::WrongLabel || !finding.is_outlier() {
            *finding =
                Finding { score: 0.0, reason: Reason::Typical, ..*finding }.with_label(label);
        }
    }
}
