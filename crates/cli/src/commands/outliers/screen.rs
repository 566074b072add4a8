//! `rwgan outliers SOURCE`: screening in pretrained features.

use std::path::Path;

use anyhow::Result;
use rwgan::{Screen, Source, Summary};
use rwgan_data::quoted;

use super::Outliers;
use crate::signals::Stop;
use crate::{terminal, view};

impl Outliers {
    pub(super) fn screen(&self, source: &Source) -> Result<()> {
        let page = self.page.clone().unwrap_or_else(|| self.out.with_extension("html"));
        let mut job = Screen::new(source.clone());
        (job.settings.trusted, job.settings.share) = (self.trusted.clone(), self.share);
        (job.settings.weights, job.labels) = (self.weights.clone(), self.labels);
        (job.fit, job.range) = (self.reading.fit.unwrap_or_default(), self.reading.range);
        (job.table, job.page, job.sheet) =
            (Some(self.out.clone()), Some(page.clone()), self.sheet.clone());
        let context = view::context().on_device(self.device.find()?);
        let screening = Stop::listen()?.run(context, |context| job.run(context))?;

        let summary = screening.summary();
        summary.doubts.iter().for_each(terminal::warning);
        match self.json {
            true => Ok(terminal::json(&serde_json::to_value(&summary)?)?),
            false => self.describe(&summary, source, &page),
        }
    }

    fn describe(&self, summary: &Summary, source: &Source, page: &Path) -> Result<()> {
        let mut lines = vec![format!("Marked {} as outliers.", view::share(summary))];
        lines.extend(view::tally(summary.left_out()));
        if let noticed @ [_, ..] = &*summary.noticed() {
            lines.push("Also noticed, but no reason to mark:".into());
            lines.extend(view::tally(noticed.into()));
        }
        lines.push(format!("  table  {}", self.out.display()));
        lines
            .push(format!("  page   {} (look at the verdicts, and overrule them)", page.display()));
        lines.extend(self.sheet.iter().map(|sheet| format!("  sheet  {}", sheet.display())));
        lines.push("To train without the marked images:".into());
        lines.push(format!(
            "  rwgan train {} --set data.exclude={}{}{}",
            match source {
                Source::Path(_) => quoted(&self.subject).into_owned(),
                // Some of these names are presets too.
                named => format!("auto --set data.source={named}"),
            },
            quoted(&self.out),
            self.reading.as_overrides(),
            if self.labels { " --set data.labels=true" } else { "" },
        ));
        Ok(lines.into_iter().try_for_each(terminal::result)?)
    }
}
