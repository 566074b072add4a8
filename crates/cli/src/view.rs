//! The events of a job, as the terminal shows them.

use std::collections::HashSet;

use indicatif::HumanCount;
use rwgan::wording::{count, distance_name};
use rwgan::{Context, Event, Record, Task};

use crate::compiling::Compiling;
use crate::progress::{Progress, Unit};
use crate::terminal;

/// A context whose progress and warnings are shown.
pub fn context() -> Context {
    Context::default().on_event(listener())
}

/// Shows each event.
pub fn listener() -> impl FnMut(Event) {
    let mut view = View::default();
    move |event| view.show(event)
}

#[derive(Default)]
struct View {
    /// The tasks that are running, outermost first.
    tasks: Vec<Shown>,
    /// A job may read one source several times.
    warnings: HashSet<String>,
}

enum Shown {
    Bar(Task, Progress),
    Compiling { _ticker: Compiling },
}

impl View {
    fn show(&mut self, event: Event) {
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
            Event::Note(line) => terminal::status(line),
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
            distance_name(&metrics.features),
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
            Task::Download(name) | Task::Import(name) => terminal::status(format!("{task} {name}")),
            _ => {}
        }
        let unit =
            if let Task::Download(_) = task { Unit::Bytes } else { Unit::Count(task.unit()) };
        let progress = Progress::new(&task.to_string(), unit, done, total);
        Self::Bar(task, progress)
    }
}
