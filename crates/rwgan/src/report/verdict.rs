//! The top of the page: which run is better, and how good each is.

use maud::{Markup, PreEscaped, html};
use rwgan_base::printable;
use rwgan_train::Result;

use super::page::label;
use super::run::Run;
use crate::wording::count;
use crate::{Compare, Compared, Comparison, Context, Judge, Judgement};

pub struct Verdict {
    compared: Compared,
    /// One for each run, or why it has none.
    judgements: Vec<Result<Judgement>>,
}

impl Verdict {
    /// Judges each run that keeps no such judgement, and writes to none.
    pub fn of(runs: &[Run], compare: &Compare, context: &Context) -> Result<Self> {
        let compared = compare.run(context)?;
        let judge = |run: &Run| {
            let kept = run.files.kept_judgement().ok().flatten();
            let mut job = Judge::new(run.files.path());
            // The other options are for the comparison. They could make this take many minutes.
            job.measure.weights =
                compare.measure.weights.clone().filter(|_| compare.measure.features.is_none());
            match kept.map_or_else(|| job.run(context), Ok) {
                Err(error) if error.is_cancelled() => Err(error),
                judgement => Ok(judgement),
            }
        };
        Ok(Self { compared, judgements: runs.iter().map(judge).collect::<Result<_>>()? })
    }

    pub fn ranking(&self, runs: &[Run]) -> Markup {
        let Compared { comparisons, failures, .. } = &self.compared;
        let ranked = comparisons.iter().flat_map(|it| &it.ranking).map(|&(place, _)| place);
        let failed = failures.iter().flat_map(|(places, _)| places.iter().copied());
        let accounted = Vec::from_iter(ranked.chain(failed));
        let alone = Vec::from_iter((0..runs.len()).filter(|place| !accounted.contains(place)));
        html! {
            @for comparison in comparisons { (table(comparison, runs)) }
            @if comparisons.len() > 1 { p { "Runs in different tables cannot be compared." } }
            @if !alone.is_empty() {
                p {
                    (names(&alone, runs)) " cannot be compared with another run: that takes the same \
                    source, proportions and fit. " code { "--reference SOURCE" } " names other images \
                    to measure them all against."
                }
            }
            @for (places, error) in failures {
                p { (names(places, runs)) " cannot be compared: " (printable(&error.to_string())) }
            }
        }
    }

    pub fn judgements(&self, runs: &[Run]) -> Markup {
        html! {
            @if runs.len() > 1 {
                p.note { "Each run is judged against its own data, so these distances do not rank them." }
            }
            div.judgements {
                @for (index, (run, judgement)) in runs.iter().zip(&self.judgements).enumerate() {
                    div.card {
                        h3 { (label(index, run)) }
                        @match judgement {
                            Ok(judgement) => (PreEscaped(judgement.section())),
                            Err(error) => p.absent { "Not judged: " (printable(&error.to_string())) },
                        }
                    }
                }
            }
        }
    }
}

fn table(comparison: &Comparison, runs: &[Run]) -> Markup {
    let Comparison { source, images, dims, features, ranking, flattered, .. } = comparison;
    let (_, best) = ranking[0];
    let leaders = ranking.iter().filter(|(_, own)| !own.is_further_than(&best));
    let leaders = Vec::from_iter(leaders.map(|&(place, _)| place));
    let row = |title: Markup, closeness: &rwgan_judge::Closeness, side: usize| {
        html! {
            tr {
                th { (title) }
                td { (closeness.distance.as_distances()[side]) }
                td { (closeness.precision.as_percentages()[side]) }
                td { (closeness.coverage.as_percentages()[side]) }
            }
        }
    };
    html! {
        div.card {
            @if ranking.len() > 1 {
                p.answer {
                    strong { (names(&leaders, runs)) }
                    @if leaders.len() == 1 { " is closest to the data." } @else { " are too close to call." }
                }
            }
            table.ranking {
                tr { th { "Run" } th { (features.distance_name()) } th { "Precision" } th { "Coverage" } }
                @for (place, closeness) in ranking { (row(label(*place, &runs[*place]), closeness, 0)) }
                (row(html! { "Real images" }, &best, 1))
            }
            p.note {
                "The latest generators, against " (count(*images)) " images of "
                (printable(&source.to_string())) " at " (dims) " px, " (count(best.count)) " at a time. \
                 A lower distance is better, and a higher precision and coverage. ± is the spread of \
                 five draws; another seed of training may differ by more."
            }
            @if !flattered.is_empty() && flattered.len() < ranking.len() {
                p.note.problem {
                    "These features trained the critic of " (names(flattered, runs)) ", which is unfair \
                     to the others. " code { "--features siglip" } " is independent."
                }
            }
        }
    }
}

/// Such as `a, b and c`.
fn names(places: &[usize], runs: &[Run]) -> String {
    let names = Vec::from_iter(places.iter().map(|&place| runs[place].name.as_str()));
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
