//! A judgement in words.

use rwgan_base::printable;

use crate::{Best, Change, Closeness, Dirt, Division, Figure, Judgement, Kind, Progress, Trend};

/// The most colours, classes or pairs that a summary names.
const NAMED: usize = 3;

/// The answer to one question about the samples. Its text is safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The question, in a word or two.
    pub title: &'static str,
    /// The answer, in one line.
    pub summary: String,
    /// What it rests on, and what to do about it.
    pub details: Vec<String>,
}

impl Judgement {
    /// How close, what is missing, copies, and for a run its dirt and whether it is finished.
    pub fn findings(&self) -> Vec<Finding> {
        let own = [self.how_close(), self.what_is_missing(), self.what_is_copied()];
        let of_run = [self.dirt.map(dirt), self.progress.as_ref().map(|it| self.how_far(it))];
        own.into_iter().chain(of_run.into_iter().flatten()).collect()
    }

    /// The summaries of the findings in at most four lines, each with its title.
    pub fn brief(&self) -> Vec<(&'static str, String)> {
        let mut copies = self.what_is_copied();
        if let Some(Dirt { samples, real, .. }) = self.dirt {
            let (samples, real) = (percent(samples), percent(real));
            copies.summary += &format!(" {samples} resemble the outliers (real images: {real}).");
        }
        let progress = self.progress.as_ref().map(|it| self.how_far(it));
        let lines = [self.how_close(), self.what_is_missing(), copies].into_iter().chain(progress);
        lines.map(|finding| (finding.title, finding.summary)).collect()
    }

    pub(crate) fn how_close(&self) -> Finding {
        let Closeness { count, distance, precision, coverage } = self.closeness;
        let verdict = match distance.value / distance.real {
            _ if !self.closeness.is_further_than_real() => "As close to the data as".into(),
            times @ 1.1..1e3 => format!("{times:.1} times as far from the data as"),
            _ => "Further from the data than".into(),
        };
        let (metric, [own, real]) = (printable(&self.metric), distance.as_distances());
        let share = |name, figure: Figure, meaning| {
            let [own, real] = figure.as_percentages();
            format!("{name} is {own}, and {real} for real images: {meaning}.")
        };
        let mut details = vec![
            format!("{metric} is {own}, and {real} for real images. Lower is better."),
            share("Precision", precision, "the samples that lie among the data"),
            share("Coverage", coverage, "the data that has a sample near it"),
            format!("Each compares {count} images with {count}; ± is the spread of five draws."),
        ];
        details.extend(self.flattered.then(|| {
            "These features also trained the critic, which flatters the samples; --features siglip \
             is independent."
                .into()
        }));
        let (covered, real) = (100.0 * coverage.value, 100.0 * coverage.real);
        let summary =
            format!("{verdict} real images, covering {covered:.0}% of it (real: {real:.0}%).");
        Finding { title: "How close", summary, details }
    }

    pub(crate) fn what_is_missing(&self) -> Finding {
        let missing = Vec::from_iter(self.missing());
        let summary = match missing[..] {
            [] => "No kind of image is missing.".into(),
            [only] => format!("One kind, {}: {}.", only.title(), only.shares()),
            _ => format!("{} kinds: {}.", missing.len(), roll_call(&missing)),
        };
        let line = |kind: &&Kind| match (kind.by, kind.examples.first()) {
            (Division::Colour, Some(example)) => {
                format!("{}, as in {}: {}.", kind.title(), printable(example), kind.shares())
            }
            _ => format!("{}: {}.", kind.title(), kind.shares()),
        };
        let mut details = Vec::from_iter(missing.iter().map(line));
        let smallest = percent(self.smallest_kind);
        details
            .push(format!("A kind with under {smallest} of the data could be absent unnoticed."));
        if let small @ 1.. = self.small_classes.len() {
            let (names, more) =
                (listed(&self.small_classes), if small > NAMED { ", …" } else { "" });
            details.push(format!("Too few images or samples to judge by class: {names}{more}."));
        }
        Finding { title: "Missing", summary, details }
    }

    pub(crate) fn what_is_copied(&self) -> Finding {
        let summary = match self.copies {
            0.0 => "No sample copies an image of the data.".into(),
            share => format!("{} of the samples copy an image of the data.", percent(share)),
        };
        let real = format!("Of real images, {} repeat another.", percent(self.real_copies));
        let pairs = self.pairs.iter().take(NAMED).filter(|pair| pair.copy).map(|pair| {
            format!("Sample {} copies {}.", printable(&pair.sample), printable(&pair.data))
        });
        Finding { title: "Copies", summary, details: [real].into_iter().chain(pairs).collect() }
    }

    pub(crate) fn how_far(&self, progress: &Progress) -> Finding {
        let Progress { step, planned, change, best, command } = progress;
        let moved = |Change { steps: [then, now], ratio, trend }: Change| {
            let (by, between) = (100.0 * (ratio - 1.0).abs(), format!("step {then} to {now}"));
            match trend {
                Trend::Improving => {
                    format!("still improving: the distance fell {by:.0}% from {between}")
                }
                Trend::Level => {
                    format!("no longer improving: the distance was level from {between}")
                }
                Trend::Worsening => {
                    format!("getting worse: the distance rose {by:.0}% from {between}")
                }
            }
        };
        let trend = change.map(|change| change.trend);
        let mut summary = match (change.map(moved), step < planned) {
            (Some(moved), true) => format!("No, this is step {step} of {planned}. It was {moved}."),
            (None, true) => format!("No, this is step {step} of {planned}."),
            (Some(moved), _) if trend == Some(Trend::Improving) => format!("No. It was {moved}."),
            (Some(moved), _) => format!("Yes. It was {moved}."),
            (None, _) => "Unknown: that takes two evaluations (evaluation.every).".into(),
        };
        let mut details = Vec::new();
        if let Some(Best { path, step, distance }) = best {
            summary += " best.safetensors is better.";
            let (path, own) = (printable(path), self.closeness.distance.value);
            details.push(format!(
                "{path}, of step {step}, has a distance of {} against {}. Sample from that.",
                rounded(*distance, own),
                rounded(own, own)
            ));
        }
        details.push(format!("To train on: {}", printable(command)));
        Finding { title: "Finished?", summary, details }
    }
}

/// Such as `red, green and 2 subjects`. A subject's name is a file's, which says little.
fn roll_call(kinds: &[&Kind]) -> String {
    let colours = kinds.iter().filter(|kind| kind.by == Division::Colour);
    let named = Vec::from_iter(colours.clone().take(NAMED).map(|kind| kind.title()));
    let rest = kinds.len() - named.len();
    let noun = if colours.count() > NAMED { "other" } else { "subject" };
    let others = format!("{rest} {noun}{}", if rest == 1 { "" } else { "s" });
    match (named.join(", "), rest) {
        (named, 0) => named,
        (named, _) if named.is_empty() => "subjects that the page shows".into(),
        (named, _) => format!("{named} and {others}"),
    }
}

pub(crate) fn dirt(Dirt { outliers, samples, real }: Dirt) -> Finding {
    let (samples, real) = (percent(samples), percent(real));
    let outliers = if outliers == 1 { "outlier".into() } else { format!("{outliers} outliers") };
    Finding {
        title: "Dirt",
        summary: format!(
            "{samples} of the samples resemble the {outliers}, as do {real} of real images."
        ),
        details: vec![
            "They are nearer to an outlier than to any kept image. Malformed samples can be too."
                .into(),
        ],
    }
}

impl Kind {
    /// Its name with its class.
    pub(crate) fn title(&self) -> String {
        let class = self.class.iter().map(|class| format!(" in the class {class}"));
        printable(&class.fold(self.name.clone(), |name, class| name + &class)).into()
    }

    pub(crate) fn shares(&self) -> String {
        format!("{} of the data, {} of the samples", percent(self.data), percent(self.samples))
    }
}

impl Figure {
    /// Such as `612 ± 9`, for the samples and for real images.
    pub fn as_distances(self) -> [String; 2] {
        self.sides().map(|[mean, spread]| {
            format!("{} ± {}", rounded(mean, self.real), rounded(spread, self.real))
        })
    }

    /// Such as `48% ± 2`, likewise.
    pub fn as_percentages(self) -> [String; 2] {
        self.sides().map(|[mean, spread]| format!("{:.0}% ± {:.0}", 100.0 * mean, 100.0 * spread))
    }

    fn sides(self) -> [[f64; 2]; 2] {
        [[self.value, self.spread], [self.real, self.real_spread]]
    }
}

/// `value` with the decimals that give `scale` three figures.
fn rounded(value: f64, scale: f64) -> String {
    let decimals = (2.0 - scale.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn listed(names: &[String]) -> String {
    Vec::from_iter(names.iter().take(NAMED).map(|name| printable(name))).join(", ")
}
