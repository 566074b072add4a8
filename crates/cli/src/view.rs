//! The events of a job, as the terminal shows them.

use std::collections::HashSet;

use indicatif::{HumanCount, HumanDuration};
use rwgan::{Context, Event, Record, Summary, Task};

use crate::compiling::Compiling;
use crate::progress::{Progress, Unit};
use crate::terminal;

/// A context whose progress and warnings are shown.
pub fn context() -> Context {
    let mut view = View::default();
    Context::default().on_event(move |event| view.show(event))
}

#[derive(Default)]
pub struct View {
    /// The tasks that are running, outermost first.
    tasks: Vec<Shown>,
    /// A job may read one source several times.
    warnings: HashSet<String>,
}

enum Shown {
    Bar(Task, Progress),
    Compiling { _ticker: Compiling },
    Line,
}

impl View {
    pub fn show(&mut self, event: Event) {
        match event {
            Event::Started { task, done, total } => self.tasks.push(Shown::new(task, done, total)),
            Event::Advanced { done, left } => {
                if let Some(Shown::Bar(_, progress)) = self.tasks.last_mut() {
                    progress.expect(left);
                    progress.set(done);
                }
            }
            Event::Finished => {
                if let Some(Shown::Bar(Task::Train, mut progress)) = self.tasks.pop() {
                    progress.print_line();
                }
            }
            Event::Logged(record) => self.show_record(&record),
            Event::Describing { download, images, time } => {
                if download {
                    terminal::status(
                        "A description needs SigLIP, which is downloaded once (813 MB).",
                    );
                }
                let (images, time) = (count(images), HumanDuration(time));
                terminal::status(format!("SigLIP will take about {time} for {images} new images."));
            }
            Event::Warning(message) if self.warnings.insert(message.clone()) => {
                terminal::warning(message)
            }
            _ => {}
        }
    }

    fn show_record(&self, Record { step, distance, dropped, scores, .. }: &Record) {
        if let Some(Shown::Bar(Task::Train, progress)) = self.tasks.first() {
            let dropped = dropped.map(|images| format!(", {} dropped", count(images)));
            progress.note(&format!("distance {distance:.3}{}", dropped.unwrap_or_default()));
        }
        let Some(metrics) = scores else { return };
        let reference = metrics
            .reference_images
            .map_or_else(|| "saved statistics".into(), |it| format!("{} images", count(it)));
        let outliers = metrics.outlier_share.map(|it| format!(", {:.1}% outliers", 100.0 * it));
        terminal::status(format!(
            "Step {}: {} {:.2}{} ({} features, {} samples against {reference})",
            HumanCount(*step),
            metrics.features.distance_name(),
            metrics.fid,
            outliers.unwrap_or_default(),
            metrics.features,
            count(metrics.samples),
        ));
    }
}

impl Shown {
    fn new(task: Task, done: u64, total: Option<u64>) -> Self {
        match &task {
            Task::Compile => return Self::Compiling { _ticker: Compiling::start() },
            Task::Estimate => {
                terminal::status(task);
                return Self::Line;
            }
            Task::Download(name) | Task::Import(name) => terminal::status(format!("{task} {name}")),
            _ => {}
        }
        let unit =
            if let Task::Download(_) = task { Unit::Bytes } else { Unit::Count(task.unit()) };
        let progress = Progress::new(&task.to_string(), unit, done, total);
        Self::Bar(task, progress)
    }
}

pub fn count(count: usize) -> HumanCount {
    HumanCount(count as u64)
}

/// Such as `1,290 of 6,441 images (20.0%)`.
pub fn share(Summary { outliers, images, share, .. }: &Summary) -> String {
    format!("{} of {} images ({:.1}%)", count(*outliers), count(*images), 100.0 * share)
}

/// Indented lines of a count and what it counts.
pub fn tally(counts: Vec<(usize, String)>) -> impl Iterator<Item = String> {
    counts.into_iter().map(|(number, what)| format!("{:>9}  {what}", count(number).to_string()))
}
