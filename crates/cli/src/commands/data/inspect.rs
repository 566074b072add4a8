//! `rwgan data inspect`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rwgan::wording::count;
use rwgan::{Aspect, Classes, Images, Skipped, Source};
use serde_json::{Value, json};

use crate::options::ReadingOptions;
use crate::signals::Stop;
use crate::{terminal, view};

/// The original sizes that are listed by name.
const SIZES: usize = 5;

/// Count a source's images, and list their sizes and the files that cannot be read
#[derive(Args)]
#[command(after_help = "Example:\n  rwgan data inspect photos/ --out preview.png")]
pub struct Inspect {
    /// A dataset's name or a path
    source: Source,

    /// The longer side that images are fitted to
    #[arg(long, value_name = "N", default_value_t = 32)]
    size: usize,

    /// Width to height, such as 3:4
    #[arg(long, value_name = "W:H", default_value_t)]
    aspect: Aspect,

    /// 1 for grey, 3 for colour
    #[arg(long, value_name = "C", default_value_t = 3)]
    channels: usize,

    #[command(flatten)]
    reading: ReadingOptions,

    /// Also read the labels, and count the images of each class
    #[arg(long)]
    labels: bool,

    /// Write a grid of 64 images from all over the source
    #[arg(long, value_name = "FILE.png")]
    out: Option<PathBuf>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Inspect {
    pub fn run(self) -> Result<()> {
        let dims = self.aspect.dims(self.size, self.channels);
        let mut job = rwgan::Inspect::new(self.source.clone(), dims);
        (job.reading, job.labels, job.preview) =
            (self.reading.reading(), self.labels, self.out.clone());
        let data = Stop::listen()?.run(view::context(), |context| job.run(context))?;
        let (images, classes) = (data.clean(), data.labels().map(Classes::of).unwrap_or_default());
        if self.json { self.print_json(images, &classes) } else { self.print(images, &classes) }
    }

    fn print(&self, images: &Images, classes: &Classes) -> Result<()> {
        let row = |label: &str, text: String| terminal::result(format!("{label:9}{text}"));
        let report = images.report();
        row("Source", format!("{} ({})", self.source, report.format))?;
        let [all, grey, colour] =
            [images.len(), report.grey, images.len() - report.grey].map(count);
        row("Images", format!("{all}: {colour} colour, {grey} grey"))?;
        report.choices.iter().try_for_each(|choice| row("Choice", choice.clone()))?;

        let sizes = report.sizes();
        let commonest = sizes
            .iter()
            .take(SIZES)
            .map(|&([width, height], images)| format!("{width}x{height} ({})", count(images)));
        let commonest = commonest.collect::<Vec<_>>().join(", ");
        match sizes.len().saturating_sub(SIZES) {
            0 => row("Sizes", commonest)?,
            more => row("Sizes", format!("{commonest} and {} more", count(more)))?,
        }

        if self.labels {
            row("Classes", count(classes.len()))?;
            for (name, size) in classes.names().zip(classes.sizes()) {
                row("", format!("{name} ({})", count(size)))?;
            }
        }

        row("Skipped", count(report.skipped.len()))?;
        for Skipped { name, reason } in &report.skipped {
            row("", format!("{name}: {reason}"))?;
        }
        if !report.unused.is_empty() {
            row(
                "Unused",
                format!("{} (give a file's own path to read it)", count(report.unused.len())),
            )?;
            report.unused.iter().try_for_each(|name| row("", name.clone()))?;
        }
        if report.ignored > 0 {
            row("Ignored", format!("{} (labels, test sets and the like)", count(report.ignored)))?;
        }
        match &self.out {
            Some(out) => row("Preview", out.display().to_string())?,
            None => terminal::status("Add --out preview.png to see some of them."),
        }
        Ok(())
    }

    fn print_json(&self, images: &Images, classes: &Classes) -> Result<()> {
        let report = images.report();
        let size = |([width, height], count): ([usize; 2], usize)| -> Value {
            json!({ "width": width, "height": height, "count": count })
        };
        Ok(terminal::json(&json!({
            "source": self.source,
            "format": report.format,
            "images": images.len(),
            "grey": report.grey,
            "sizes": report.sizes().into_iter().map(size).collect::<Vec<_>>(),
            "classes": classes,
            "skipped": report.skipped,
            "unused": report.unused,
            "ignored": report.ignored,
            "choices": report.choices,
            "doubts": report.doubts,
        }))?)
    }
}
