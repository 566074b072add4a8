//! Phrases that notes, pages and the command line share.

use std::iter::{once, repeat};

use indicatif::HumanCount;
use rwgan_features::Pretrained;
use rwgan_judge::Judgement;
use rwgan_screen::Summary;

pub use crate::axis::short;

/// A number with commas between its thousands.
pub fn count(count: usize) -> String {
    HumanCount(count as u64).to_string()
}

/// What the Fréchet distance is called in the `features` that a log names.
pub fn distance_name(features: &str) -> &'static str {
    features.parse().map_or("FD", Pretrained::distance_name)
}

/// Such as `1,290 of 6,441 images (20.0%)`.
pub fn share(Summary { outliers, images, share, .. }: &Summary) -> String {
    format!("{} of {} images ({:.1}%)", count(*outliers), count(*images), 100.0 * share)
}

/// Indented lines of a count and what it counts.
pub fn tally(counts: Vec<(usize, String)>) -> impl Iterator<Item = String> {
    counts.into_iter().map(|(number, what)| format!("{:>9}  {what}", count(number)))
}

/// All that a judgement says, line by line.
pub fn judgement(judgement: &Judgement) -> Vec<String> {
    let (samples, images) = (count(judgement.samples), count(judgement.images));
    let mut lines = vec![format!("Judged {samples} samples against {images} images.")];
    for finding in judgement.findings() {
        let titles = once(finding.title).chain(repeat(""));
        let titled = titles.zip(once(&finding.summary).chain(&finding.details));
        lines.push(String::new());
        lines.extend(titled.map(|(title, line)| format!("{title:<10} {line}")));
    }
    lines
}
