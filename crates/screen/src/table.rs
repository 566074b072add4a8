//! The verdicts as a CSV file.

use std::path::Path;

use rwgan_base::NewFile;
use rwgan_data::write::CsvWriter;

use crate::{Screening, Verdict};

const COLUMNS: [&str; 12] = [
    "index",
    "name",
    "score",
    "outlier",
    "reason",
    "group",
    "gap",
    "flaw",
    "duplicate",
    "duplicate_of",
    "label",
    "suggested_label",
];

impl Screening {
    /// A table for `path`, which must not exist: a row for each image, the most suspect first.
    pub fn table(&self, path: &Path) -> rwgan_data::Result<NewFile> {
        let mut table = CsvWriter::create(path, COLUMNS)?;
        for index in self.ranking() {
            let Verdict { is_outlier, finding, flaw, duplicate } = self.verdicts[index];
            let [label, suggested] = self.label_names(index);
            table.push([
                self.images.place(index).into(),
                self.images.listed_name(index).into(),
                finding.score.into(),
                usize::from(is_outlier).into(),
                finding.reason.to_string().into(),
                finding.group.map_or(0, |group| group + 1).into(),
                finding.gap.into(),
                flaw.map(|flaw| flaw.to_string()).into(),
                duplicate.map(|it| if it.is_exact { "exact" } else { "near" }).into(),
                duplicate.map(|it| self.images.listed_name(it.of)).into(),
                label.into(),
                suggested.into(),
            ])?;
        }
        Ok(table.into_file())
    }
}
