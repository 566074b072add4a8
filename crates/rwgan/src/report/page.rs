//! The page. `html!` escapes every value, so users' text stays text.

use indicatif::HumanCount;
use maud::{Markup, html};
use rwgan_base::{Monitor, Page, Record, printable};

use super::run::Run;
use super::verdict::Verdict;
use super::{chart, picture};
use crate::wording;

/// Told apart on light and on dark. After these, the lines are dashed.
const COLOURS: [&str; 8] =
    ["#2f7ed8", "#e8710a", "#1a9e77", "#d6409f", "#8a63d2", "#b89b00", "#17b0c9", "#8c7b70"];
const DASHES: [&str; 3] = ["none", "6 3", "1 3"];
/// Pictures in a row of samples, on a wide screen.
const COLUMNS: usize = 6;
const NOTHING: &str = "–";

pub fn render(runs: &[Run], verdict: &Verdict, monitor: &Monitor) -> String {
    let sections = [
        ("ranking", "Which run is better?", (runs.len() > 1).then(|| verdict.ranking(runs))),
        ("judgements", "How good is it?", Some(verdict.judgements(runs))),
        ("metrics", "Training", Some(training(runs))),
        ("curves", "Curves", Some(curves(runs))),
        ("samples", "Samples over time", Some(samples(runs, monitor))),
        ("screen", "Left out by the screen", screens(runs, monitor)),
        ("outliers", "Suspected outliers", outliers(runs, monitor)),
        ("config", "Config", Some(config(runs))),
    ];
    let sections =
        sections.into_iter().filter_map(|(id, title, content)| Some((id, title, content?)));
    let sections = Vec::from_iter(sections);
    let body = html! {
        body {
            header {
                h1 { "rwgan report" small { (count(runs)) } }
                nav { @for (id, title, _) in &sections { a href={ "#" (id) } { (title) } } }
            }
            @for (id, title, content) in &sections {
                section id=(id) { h2 { (title) } (content) }
            }
            footer { "Written by rwgan " (env!("CARGO_PKG_VERSION")) }
        }
    };
    let title =
        &format!("rwgan: {}", if let [run] = runs { run.name.clone() } else { count(runs) });
    let style = &[rwgan_judge::STYLE, include_str!("style.css"), &run_styles(runs.len())].concat();
    Page { title, style, is_interactive: false }.around(&body)
}

fn count(runs: &[Run]) -> String {
    format!("{} run{}", runs.len(), if runs.len() == 1 { "" } else { "s" })
}

/// Each run's colour, and what its entry in the legend does to its lines.
fn run_styles(count: usize) -> String {
    let rules = (0..count).map(|n| {
        let (colour, dashes) = (COLOURS[n % COLOURS.len()], n / COLOURS.len() % DASHES.len());
        format!(
            ".run-{n} {{ --run: {colour}; --dashes: {} }}
             #curves:has(input.run-{n}:not(:checked)) g.run-{n} {{ display: none }}
             #curves:has(label:hover .run-{n}:checked) g:not(.run-{n}) {{ opacity: 0.15 }}\n",
            DASHES[dashes]
        )
    });
    rules.collect()
}

/// A run's name, after a sample of its line.
pub fn label(index: usize, run: &Run) -> Markup {
    html! {
        span.name title=(printable(&run.files.path().to_string_lossy())) {
            svg class={ "run-" (index) } viewBox="0 0 18 6" { polyline points="0,3 18,3" {} }
            (run.name)
        }
    }
}

fn training(runs: &[Run]) -> Markup {
    html! {
        div.sheets {
            @for (index, run) in runs.iter().enumerate() {
                @let setting = |key| run.settings.get(key).unwrap_or(NOTHING);
                div.card {
                    h3 { (label(index, run)) }
                    dl {
                        div { dt { "Generator" } dd { (run.network("model.generator").unwrap_or(NOTHING)) } }
                        div { dt { "Critic" } dd { (run.network("model.critic").unwrap_or(NOTHING)) } }
                        div { dt { "Objective" } dd { (setting("objective.kind")) ", eps " (setting("objective.eps")) } }
                        div {
                            dt { "Steps" }
                            dd {
                                (HumanCount(run.step()))
                                @if let Some(steps) = run.settings.steps().filter(|&it| it > run.step()) {
                                    span.problem { " of " (HumanCount(steps)) ", unfinished" }
                                }
                            }
                        }
                        @if let Some(speed) = run.speed() {
                            div { dt { "Images a second" } dd { (HumanCount(speed.round() as u64)) } }
                        }
                    }
                    @for problem in &run.problems { p.note.problem { (printable(problem)) } }
                }
            }
        }
    }
}

fn curves(runs: &[Run]) -> Markup {
    // Distances share a scale, and so a chart, only if they were taken in the same way.
    let scales = runs.iter().flat_map(|run| run.evaluations().map(|(_, it)| run.scale(it)));
    let distances = distinct(scales).into_iter().map(|scale| {
        let measured = |run: &Run, record: &Record| {
            record.scores.as_ref().filter(|it| run.scale(it) == scale).map(|it| it.fid)
        };
        let own =
            runs.iter().filter(|run| run.records.iter().any(|it| measured(run, it).is_some()));
        let names = Vec::from_iter(own.map(|run| run.name.as_str())).join(", ");
        let title = format!("{} in the evaluations of {names}", wording::distance_name(scale.0));
        chart::draw(&title, true, runs, measured)
    });
    let share = |_: &Run, record: &Record| Some(100.0 * record.scores.as_ref()?.outlier_share?);
    let others = [
        chart::draw("Outliers among the samples, %", false, runs, share),
        chart::draw("Training images dropped", false, runs, |_, record| {
            Some(record.dropped? as f64)
        }),
        chart::draw("The critic's estimate, which ranks no runs", false, runs, |_, record| {
            Some(record.distance)
        }),
        chart::draw("Critic loss", false, runs, |_, record| Some(record.critic_loss)),
        chart::draw("Generator loss", false, runs, |_, record| Some(record.generator_loss)),
        chart::draw("Penalty", true, runs, |_, record| Some(record.penalty)),
        chart::draw("Images a second", false, runs, |_, record| Some(record.images_per_second)),
    ];
    let charts: Vec<_> = distances.chain(others).flatten().collect();
    html! {
        @if charts.is_empty() { p.absent { "Nothing has been logged yet." } } @else {
            div.legend {
                @for (index, run) in runs.iter().enumerate() {
                    label { input class={ "run-" (index) } type="checkbox" checked; (label(index, run)) }
                }
            }
            div.charts { @for chart in charts { (chart) } }
            p.note {
                "Against the step. Distances in different charts cannot be compared. Where a long log \
                 is thinned, the line is the mean and the band spans the extremes."
            }
        }
    }
}

fn samples(runs: &[Run], monitor: &Monitor) -> Markup {
    let rows = if runs.len() == 1 { 2 } else { 1 };
    html! {
        @for (index, run) in runs.iter().enumerate() {
            @let data = Some(run.files.data_grid()).filter(|path| path.exists());
            @let steps = spread(&run.grids, rows * COLUMNS - usize::from(data.is_some()));
            @let grids = steps.map(|step| (run.files.sample_grid(step), format!("Step {}", HumanCount(step))));
            div.card {
                h3 { (label(index, run)) }
                div.grids {
                    @for (path, caption) in data.map(|path| (path, "Training data".into())).into_iter().chain(grids) {
                        figure { (picture::embed(&path, &caption, monitor)) figcaption { (caption) } }
                    }
                }
                @if run.grids.is_empty() { p.absent { "This run has no grid of samples." } }
            }
        }
    }
}

/// At most `most` of `steps`, evenly spaced from the first to the last.
fn spread(steps: &[u64], most: usize) -> impl Iterator<Item = u64> {
    let count = steps.len().min(most);
    (0..count).map(move |index| steps[index * (steps.len() - 1) / (count - 1).max(1)])
}

fn screens(runs: &[Run], monitor: &Monitor) -> Option<Markup> {
    let screened =
        runs.iter().enumerate().filter_map(|(n, run)| Some((n, run, run.screen.as_ref()?)));
    screened.clone().next()?;
    Some(html! {
        div.sheets {
            @for (index, run, summary) in screened {
                figure.card {
                    h3 { (label(index, run)) }
                    p { "Left out " (wording::share(summary)) }
                    ul { @for (count, why) in summary.left_out() { li { (HumanCount(count as u64)) " " (why) } } }
                    @for doubt in &summary.doubts { p.note.problem { (doubt) } }
                    (picture::embed(&run.files.screen_sheet(), "Images that were left out, and kept", monitor))
                    p.note {
                        "Above the grey row: left out. Below: kept. The run's " code { "screen.html" }
                        " shows more."
                    }
                }
            }
        }
    })
}

/// After a screen, the critic's ranking is no better than chance, though older runs have its sheet.
fn outliers(runs: &[Run], monitor: &Monitor) -> Option<Markup> {
    let has_sheet =
        |(_, run): &(usize, &Run)| run.screen.is_none() && run.files.outlier_sheet().exists();
    let ranked = runs.iter().enumerate().filter(has_sheet);
    ranked.clone().next()?;
    Some(html! {
        div.sheets {
            @for (index, run) in ranked {
                figure.card {
                    h3 { (label(index, run)) }
                    @if let Some(doubt) = run.doubt() { p.note.problem { "Warning: " (doubt) "." } }
                    p.note { "Upper half: the most suspect training images" }
                    (picture::embed(&run.files.outlier_sheet(), "The most and the least suspect training images", monitor))
                    p.note { "Lower half: the least suspect" }
                }
            }
        }
    })
}

fn config(runs: &[Run]) -> Markup {
    let mut keys = distinct(runs.iter().flat_map(|run| run.settings.keys()));
    let table_of = |key: &str| key.split('.').next().map(String::from);
    let tables = distinct(keys.iter().map(|key| table_of(key)));
    keys.sort_by_cached_key(|key| tables.iter().position(|table| *table == table_of(key)));
    // A config that cannot be read is no evidence of a difference.
    let known: Vec<_> =
        runs.iter().enumerate().filter(|(_, run)| run.settings.keys().next().is_some()).collect();
    let values = |key| known.iter().map(move |(_, run)| run.settings.get(key));
    let (shared, differing): (Vec<&str>, Vec<_>) =
        keys.into_iter().partition(|key| distinct(values(*key)).len() == 1);
    html! {
        @if !differing.is_empty() {
            div.card.scrolls { table.differences {
                tr { th { "Differences" } @for (index, run) in &known { th { (label(*index, run)) } } }
                @for key in &differing {
                    tr {
                        th { code { (key) } }
                        @for value in values(key) { td { (value.unwrap_or(NOTHING)) } }
                    }
                }
            } }
        } @else if known.len() > 1 { p.absent { "The settings do not differ." } }
        details.card open[differing.is_empty()] {
            summary { (shared.len()) " settings" @if known.len() > 1 { " in common" } }
            dl {
                @for key in shared {
                    div { dt { code { (key) } } dd { (values(key).flatten().next().unwrap_or(NOTHING)) } }
                }
            }
        }
    }
}

/// Each item once, in order of first appearance.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}
