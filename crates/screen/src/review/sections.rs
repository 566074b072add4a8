//! Which images the review page shows, and under which headings.

use serde::Serialize;

use crate::statistics::spaced;
use crate::{Flaw, Reason, Screening, Verdict};

/// The most pictures on the page, and in one section.
const PAGE_PICTURES: usize = 2400;
const SECTION_PICTURES: usize = 288;
/// The groups that get a section each. The others share one.
const MOST_GROUPS: usize = 40;

const FLAWS: [(Flaw, &str, &str); 4] = [
    (Flaw::Blank, "Blank", "These are one colour all over."),
    (Flaw::Dark, "Dark", "Even their highlights are dark. That alone leaves no image out."),
    (Flaw::WashedOut, "Washed out", "They have little contrast. That alone leaves no image out."),
    (Flaw::Blurred, "Blurred", "They have little fine detail. That alone leaves no image out."),
];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Section {
    title: String,
    note: String,
    members: Vec<usize>,
    /// The images that have a picture, in the order in which they appear.
    pub shown: Vec<usize>,
    /// Whether it is one of the two sides of the cut, rather than a set to decide on as a whole.
    is_side: bool,
}

impl Section {
    /// A set whose first pictures already come from all over it.
    fn set(title: impl Into<String>, note: impl Into<String>, members: Vec<usize>) -> Self {
        let sample: Vec<_> = spaced(&members, SECTION_PICTURES).collect();
        let mut places = Vec::from_iter(0..sample.len());
        places.sort_by_key(|place| place.reverse_bits());
        let shown = places.into_iter().map(|place| sample[place]).collect();
        Self { title: title.into(), note: note.into(), members, shown, is_side: false }
    }

    fn side(title: &str, note: &str, members: Vec<usize>) -> Self {
        Self { shown: members.clone(), is_side: true, ..Self::set(title, note, members) }
    }
}

pub(super) fn of(screening: &Screening) -> Vec<Section> {
    let Screening { verdicts, groups, .. } = screening;
    let ranking = screening.ranking();
    let those = |test: &dyn Fn(&Verdict) -> bool| -> Vec<usize> {
        ranking.iter().copied().filter(|&index| test(&verdicts[index])).collect()
    };

    let mut sections = vec![Section::set(
        "Wrong labels",
        "Under each are its label and the likelier one.",
        those(&|verdict| verdict.finding.reason == Reason::WrongLabel),
    )];
    for (number, group) in groups.iter().enumerate().take(MOST_GROUPS) {
        let (title, note) = match group.is_far() {
            true => ("far from the rest", "These resemble each other and nothing else."),
            false => ("detached but near", "This may be a rare class. Leave it out if it is not."),
        };
        sections.push(Section::set(
            format!("Group {}: {title}", number + 1),
            format!("{note} Its gap is {:.2}.", group.gap),
            those(&|verdict| verdict.finding.group == Some(number)),
        ));
    }
    let in_other_groups = those(&|verdict| verdict.finding.group >= Some(MOST_GROUPS));
    sections.push(Section::set("The other groups", "The table numbers them.", in_other_groups));

    let mut out = those(&|it| it.is_outlier && it.finding.reason != Reason::Blank);
    out.sort_by(|&a, &b| verdicts[a].finding.gap.total_cmp(&verdicts[b].finding.gap));
    let kept = those(&|it| !it.is_outlier && it.finding.reason != Reason::NearGroup);
    sections.push(Section::side("Left out", "The most like the kept images come first.", out));
    sections.push(Section::side("Kept", "The most suspect come first.", kept));

    for (flaw, title, note) in FLAWS {
        sections.push(Section::set(title, note, those(&|verdict| verdict.flaw == Some(flaw))));
    }
    for (is_exact, title) in [(true, "Exact duplicates"), (false, "Near duplicates")] {
        let note = "Each copy follows its original. The buttons act on the copies alone.";
        let is_copy = |it: &Verdict| it.duplicate.is_some_and(|it| it.is_exact == is_exact);
        let mut section = Section::set(title, note, those(&is_copy));
        let pair = |&copy: &usize| Some([verdicts[copy].duplicate?.of, copy]);
        section.shown = section.shown.iter().filter_map(pair).flatten().collect();
        sections.push(section);
    }

    sections.retain(|section| !section.members.is_empty());
    let each = SECTION_PICTURES.min(PAGE_PICTURES / sections.len().max(1) / 2 * 2);
    sections.iter_mut().for_each(|section| section.shown.truncate(each));
    sections
}
