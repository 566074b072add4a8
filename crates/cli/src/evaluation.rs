//! What the user sees of evaluation during training.

use indicatif::HumanCount;
use rwgan_train::{Event, Record};

use crate::progress::{Progress, Unit};
use crate::terminal;

/// A bar while images go through the feature network, and a line for each result.
#[derive(Default)]
pub struct EvaluationView(Option<Progress>);

impl EvaluationView {
    /// Shows `event` if it is about evaluation, and passes it on.
    pub fn show(&mut self, event: Event) -> Event {
        match &event {
            &Event::Evaluating { done, total } if done < total => {
                let start = || {
                    Progress::new(
                        "Evaluating",
                        Unit::Count("images"),
                        done as u64,
                        Some(total as u64),
                    )
                };
                self.0.get_or_insert_with(start).set(done as u64);
            }
            Event::Evaluating { .. } => self.0 = None,
            Event::Logged(Record { step, scores: Some(metrics), .. }) => {
                let count = |count: usize| HumanCount(count as u64);
                let reference = metrics.reference_images.map_or_else(
                    || "saved statistics".into(),
                    |images| format!("{} images", count(images)),
                );
                let outliers =
                    metrics.outlier_share.map(|share| format!(", {:.1}% outliers", 100.0 * share));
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
            _ => {}
        }
        event
    }
}
