//! The headings under which the review lists images.

use serde::Serialize;

use crate::{Flaw, Reason, Screening, Verdict};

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
    /// The most suspect first.
    members: Vec<usize>,
    /// What is listed, if that is more than the members.
    #[serde(skip_serializing_if = "Option::is_none")]
    shown: Option<Vec<usize>>,
    /// Whether it is a set to decide on as a whole, rather than a side of the cut.
    is_set: bool,
}

impl Section {
    fn set(title: impl Into<String>, note: impl Into<String>, members: Vec<usize>) -> Self {
        Self { title: title.into(), note: note.into(), members, shown: None, is_set: true }
    }

    pub(super) fn shown(&self) -> &[usize] {
        self.shown.as_ref().unwrap_or(&self.members)
    }
}

/// The two sides of the cut, which between them have every image, and then each set that has any.
pub(super) fn of(screening: &Screening) -> Vec<Section> {
    let Screening { verdicts, groups, .. } = screening;
    let ranking = screening.ranking();
    let those = |test: &dyn Fn(&Verdict) -> bool| -> Vec<usize> {
        ranking.iter().copied().filter(|&index| test(&verdicts[index])).collect()
    };
    let side = |title, is_outlier| Section {
        is_set: false,
        ..Section::set(
            title,
            "The most suspect come first.",
            those(&|it| it.is_outlier == is_outlier),
        )
    };

    let mut sections = vec![side("Left out", true), side("Kept", false)];
    sections.push(Section::set(
        "Wrong labels",
        "Under each are its label and the likelier one.",
        those(&|verdict| verdict.finding.reason == Reason::WrongLabel),
    ));
    for (number, group) in groups.iter().enumerate().take(MOST_GROUPS) {
        let (title, note) = match group.is_far() {
            true => ("far from the rest", "These resemble each other and nothing else."),
            false => ("a little apart", "This may be a rare class. Leave it out if it is not."),
        };
        let members = those(&|verdict| verdict.finding.group == Some(number));
        sections.push(Section::set(format!("Group {}: {title}", number + 1), note, members));
    }
    let in_other_groups = those(&|verdict| verdict.finding.group >= Some(MOST_GROUPS));
    sections.push(Section::set("The other groups", "The table numbers them.", in_other_groups));
    for (flaw, title, note) in FLAWS {
        sections.push(Section::set(title, note, those(&|verdict| verdict.flaw == Some(flaw))));
    }
    for (is_exact, title) in [(true, "Exact duplicates"), (false, "Near duplicates")] {
        let note = "Each copy follows its original. The buttons act on the copies alone.";
        let copies = those(&|it| it.duplicate.is_some_and(|it| it.is_exact == is_exact));
        let pair = |&copy: &usize| Some([verdicts[copy].duplicate?.of, copy]);
        let shown = Some(copies.iter().filter_map(pair).flatten().collect());
        sections.push(Section { shown, ..Section::set(title, note, copies) });
    }
    sections.retain(|section| !section.members.is_empty());
    sections
}
