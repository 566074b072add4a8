//! `rwgan outliers SOURCE`: screening in pretrained features.

use std::path::Path;

use anyhow::Result;
use rwgan::{Source, Summary, wording};

use super::Outliers;
use crate::{signals, terminal};

impl Outliers {
    pub(super) fn screen(&self, source: &Source) -> Result<()> {
        let page = self.page.clone().unwrap_or_else(|| self.out.with_extension("html"));
        let mut job = self.hints.screen(source);
        job.settings.share = self.share;
        (job.table, job.page, job.sheet) =
            (Some(self.out.clone()), Some(page.clone()), self.sheet.clone());
        let screening = signals::run(self.device.find()?, |context| job.run(context))?;

        let summary = screening.summary();
        summary.doubts.iter().for_each(terminal::warning);
        match self.json {
            true => {
                let mut object = serde_json::to_value(&summary)?;
                object["questions"] =
                    screening.questions().iter().map(|&it| screening.name(it)).collect();
                object["remaining"] = serde_json::to_value(screening.remaining())?;
                Ok(terminal::json(&object)?)
            }
            false => self.describe(&summary, source, &page),
        }
    }

    fn describe(&self, summary: &Summary, source: &Source, page: &Path) -> Result<()> {
        let mut lines = vec![format!("Marked {} as outliers.", wording::share(summary))];
        lines.extend(wording::tally(summary.left_out()));
        if let noticed @ [_, ..] = &*summary.noticed() {
            lines.push("Also noticed, but no reason to mark:".into());
            lines.extend(wording::tally(noticed.into()));
        }
        lines.push(format!("  table  {}", self.out.display()));
        lines
            .push(format!("  page   {} (look at the verdicts, and overrule them)", page.display()));
        lines.extend(self.sheet.iter().map(|sheet| format!("  sheet  {}", sheet.display())));
        if self.hints.guidance.answers.is_none() {
            lines.push(
                "Outliers that resemble the rest take a few answers: see `rwgan review`.".into(),
            );
        }
        lines.push("To train without the marked images:".into());
        lines.push(format!("  {}", self.hints.train_command(source, Some(&self.out))));
        Ok(lines.into_iter().try_for_each(terminal::result)?)
    }
}
