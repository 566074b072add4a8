//! Screening as the terminal shows it, for `train` and `outliers`.

use indicatif::HumanCount;
use rwgan_screen::{Event, Summary};

use crate::progress::{Progress, Unit};
use crate::terminal;

/// Shows the progress and the warnings of a [`rwgan_screen::Screener`].
pub fn listener() -> impl FnMut(Event) {
    let mut current = None;
    move |event| match event {
        Event::Embedded { done, total, .. } if done == total => current = None,
        Event::Embedded { network, done, total } => {
            let (label, total) = (format!("Screening with {network}"), Some(total as u64));
            let start = || Progress::new(&label, Unit::Count("images"), 0, total);
            current.get_or_insert_with(start).set(done as u64);
        }
        Event::Warning(message) => terminal::warning(message),
        _ => {}
    }
}

/// Such as `1,290 of 6,441 images (20.0%)`.
pub fn share(Summary { outliers, images, share, .. }: &Summary) -> String {
    let (outliers, images) = (HumanCount(*outliers as u64), HumanCount(*images as u64));
    format!("{outliers} of {images} images ({:.1}%)", 100.0 * share)
}

/// Indented lines of a count and what it counts.
pub fn lines(counts: Vec<(usize, String)>) -> impl Iterator<Item = String> {
    let line = |(count, what)| format!("{:>9}  {what}", HumanCount(count as u64).to_string());
    counts.into_iter().map(line)
}
