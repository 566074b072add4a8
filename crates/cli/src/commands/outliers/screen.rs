//! `rwgan outliers SOURCE`: screening in pretrained features.

use std::path::Path;

use anyhow::{Context, Result};
use rwgan_data::export::NewFile;
use rwgan_data::{Mixture, Source};
use rwgan_screen::{Hints, Screener, Summary};

use super::Outliers;
use crate::terminal::{self, quoted};
use crate::{screening, writing};

impl Outliers {
    pub(super) fn screen(&self, source: &Source) -> Result<()> {
        if let Source::Path(path) = source {
            path.metadata().with_context(|| format!("cannot read {}", path.display()))?;
        }
        let page = self.page.clone().unwrap_or_else(|| self.out.with_extension("html"));
        let mut outputs = vec![("--out", &*self.out), ("--page", &*page)];
        outputs.extend(self.sheet.as_deref().map(|sheet| ("--sheet", sheet)));
        for (place, &output) in outputs.iter().enumerate() {
            outputs[..place].iter().try_for_each(|&it| writing::check_distinct([it, output]))?;
            writing::check_free(output.1)?;
        }

        let loader = self.reading.loader();
        let shape = Screener::shape(loader.survey(source)?);
        let screener =
            Screener::load(self.weights.as_deref(), &loader, &self.device.find()?.device)?;
        let trusted = self.trusted.as_ref().map(|trusted| loader.load(trusted, shape));
        let mut hints = Hints::default();
        hints.trusted = trusted.transpose().context("--trusted")?.map(Mixture::from);
        hints.share = self.share;
        let images = loader.labels(self.labels).mix(source, &[], shape, 0)?;
        let screening = screener.screen(&images, &hints, screening::listener())?;

        screening.write_table(&self.out)?;
        NewFile::save(&page, screening.review_page(&source.to_string()).as_bytes())?;
        if let Some(sheet) = &self.sheet {
            NewFile::save(sheet, &screening.contact_sheet())?;
        }
        let summary = screening.summary();
        summary.doubts.iter().for_each(terminal::warning);
        match self.json {
            true => Ok(terminal::json(&serde_json::to_value(&summary)?)?),
            false => self.describe(&summary, source, &page),
        }
    }

    fn describe(&self, summary: &Summary, source: &Source, page: &Path) -> Result<()> {
        let mut lines = vec![format!("Marked {} as outliers.", screening::share(summary))];
        lines.extend(screening::lines(summary.left_out()));
        if let noticed @ [_, ..] = &*summary.noticed() {
            lines.push("Also noticed, but no reason to mark:".into());
            lines.extend(screening::lines(noticed.into()));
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
