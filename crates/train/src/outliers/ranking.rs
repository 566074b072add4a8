//! Images in order of suspicion.

use std::iter::zip;
use std::path::Path;

use rwgan_base::{Monitor, NewFile};
use rwgan_data::Mixture;
use rwgan_data::write::{CsvWriter, contact_sheet, with_caption};

use super::Doubt;
use super::scores::{averaged_scores, comparable};
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::gan::{Dropped, Gan};

/// The images in each half of the contact sheet.
const HALF: usize = 32;

/// An image and its score.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Suspect {
    /// Its place in the data.
    pub index: usize,
    /// The averaged critic's output, less the median of its class if it has one. Only differences
    /// mean anything.
    pub score: f32,
}

/// Images from the highest score to the lowest, with ties in their own order.
#[derive(Clone, Debug)]
pub struct Ranking(Vec<Suspect>);

impl Ranking {
    /// Ranks the images at `indices`, which are in ascending order.
    pub(crate) fn of(
        gan: &Gan,
        data: &Mixture,
        indices: &[usize],
        dropped: &Dropped,
        monitor: &Monitor,
    ) -> Result<Self> {
        let alone = ProcessGroup::default();
        let mut scores = averaged_scores(gan, data, indices, &alone, monitor)?;
        if !gan.classes.is_empty() {
            for places in comparable(gan, data, indices)? {
                let median = median(places.iter().map(|&place| scores[place]).collect());
                places.into_iter().for_each(|place| scores[place] -= median);
            }
        }
        // The critic forgets an image that it no longer sees, so one that was dropped stays at
        // least as far above the median as it was then.
        let median = median(scores.clone());
        for (index, excess) in &dropped.0 {
            if let Ok(place) = indices.binary_search(index) {
                scores[place] = scores[place].max(median + excess);
            }
        }
        let suspects = zip(indices, scores).map(|(&index, score)| Suspect { index, score });
        let mut suspects: Vec<_> = suspects.collect();
        suspects.sort_by(|a, b| b.score.total_cmp(&a.score));
        Ok(Self(suspects))
    }

    /// The images, most suspect first.
    pub fn suspects(&self) -> &[Suspect] {
        &self.0
    }

    /// The chance that an image which `is_outlier` scores above one which is not, with ties as a
    /// half: the area under the ROC curve. `None` unless there are both kinds.
    pub fn auroc(&self, is_outlier: impl Fn(usize) -> bool) -> Option<f64> {
        let (mut outliers, mut others, mut wins) = (0.0, 0.0, 0.0);
        for tie in self.0.chunk_by(|a, b| a.score == b.score) {
            let tied_outliers = tie.iter().filter(|image| is_outlier(image.index)).count() as f64;
            let tied_others = tie.len() as f64 - tied_outliers;
            wins += tied_others * (outliers + tied_outliers / 2.0);
            (outliers, others) = (outliers + tied_outliers, others + tied_others);
        }
        (outliers * others > 0.0).then(|| wins / (outliers * others))
    }

    /// A PNG of the 32 most suspect images, then a grey row, then the 32 least suspect.
    pub fn contact_sheet(&self, data: &Mixture) -> Vec<u8> {
        let order: Vec<_> = self.0.iter().map(|image| image.index).collect();
        let (most, least) = order.split_at(order.len().div_ceil(2));
        contact_sheet(
            data,
            &most[..HALF.min(most.len())],
            &least[least.len().saturating_sub(HALF)..],
        )
    }

    /// The [contact sheet](Self::contact_sheet), under a warning if there is a `doubt`.
    pub fn sheet_with_doubt(&self, data: &Mixture, doubt: Option<Doubt>) -> Vec<u8> {
        let sheet = self.contact_sheet(data);
        match doubt {
            Some(doubt) => with_caption(&sheet, &format!("Warning: {doubt}.")),
            None => sheet,
        }
    }

    /// Writes a new CSV file with a row for each image, and marks the first `marked` as outliers.
    pub fn write_table(&self, path: &Path, data: &Mixture, marked: usize) -> Result<()> {
        Ok(self.table(path, data, marked)?.finish()?)
    }

    /// As [`Self::write_table`], but the file has yet to be finished.
    pub fn table(&self, path: &Path, data: &Mixture, marked: usize) -> Result<NewFile> {
        let mut table = CsvWriter::create(path, ["index", "name", "score", "outlier"])?;
        for (place, image) in self.0.iter().enumerate() {
            let (index, name) = (data.place(image.index), data.listed_name(image.index));
            let is_marked = usize::from(place < marked);
            table.push([index.into(), name.into(), image.score.into(), is_marked.into()])?;
        }
        Ok(table.into_file())
    }
}

fn median(mut scores: Vec<f32>) -> f32 {
    let middle = scores.len() / 2;
    *scores.select_nth_unstable_by(middle, f32::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::{Ranking, Suspect};

    #[test]
    fn auroc_counts_the_pairs_in_order_and_half_of_the_ties() {
        let scores = [9.0, 7.0, 7.0, 7.0, 5.0, 2.0].into_iter().enumerate();
        let ranking = Ranking(scores.map(|(index, score)| Suspect { index, score }).collect());
        // Image 0 beats all three others; 2 ties with two and beats one; 4 beats one.
        assert_eq!(ranking.auroc(|index| index % 2 == 0), Some(6.0 / 9.0));
        assert_eq!(ranking.auroc(|index| index == 0), Some(1.0));
        assert_eq!(ranking.auroc(|_| false), None);
    }
}
