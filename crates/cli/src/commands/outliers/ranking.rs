//! `rwgan outliers RUN`: ranking with a run's critic.

use anyhow::Result;
use indicatif::HumanCount;
use rwgan::wording::count;
use rwgan::{Rank, Ranked};
use serde_json::json;

use super::Outliers;
use crate::{signals, terminal};

impl Outliers {
    pub(super) fn rank(self) -> Result<()> {
        let mut job = Rank::new(self.subject, self.out);
        (job.source, job.reading, job.share) =
            (self.other, self.hints.reading.reading(), self.share);
        job.sheet = self.sheet.unwrap_or(job.sheet);
        let Ranked { images, marked, steps, injected, injected_marked, auroc, .. } =
            signals::run(self.device.find()?, |context| job.run(context))?;

        if self.json {
            let share = marked as f64 / images as f64;
            return Ok(terminal::json(
                &json!({"images": images, "outliers": marked, "share": share}),
            )?);
        }
        let ([images, marked, injected, found], steps) =
            ([images, marked, injected, injected_marked].map(count), HumanCount(steps));
        terminal::result(format!(
            "Ranked {images} images after {steps} steps, and marked the top {marked} as outliers."
        ))?;
        if let Some(auroc) = auroc {
            terminal::result(format!(
                "Those include {found} of the {injected} injected outliers. AUROC {auroc:.4}."
            ))?;
        }
        terminal::result(format!("  table  {}", job.table.display()))?;
        let legend = "most suspect above the grey row, least below";
        Ok(terminal::result(format!("  sheet  {} ({legend})", job.sheet.display()))?)
    }
}
