//! The result of a comparison, as text and as JSON.

use std::io;
use std::path::Path;

use indicatif::HumanCount;
use rwgan::fid::{KernelDistance, Measured, Outcome, Overlap, Subsets};
use rwgan::{Fid, Pretrained};
use serde_json::{Value, json};

use crate::terminal;

pub struct Report<'a> {
    pub job: &'a Fid,
    pub outcome: &'a Outcome,
}

impl Report<'_> {
    pub fn print(&self) -> io::Result<()> {
        let name = self.outcome.features.map_or("FD", Pretrained::distance_name);
        let mut rows = vec![(name.to_owned(), format!("{:.4}", self.outcome.distances.frechet))];
        if let Some(KernelDistance { mean, deviation, subset_size }) = self.outcome.distances.kernel
        {
            let size = HumanCount(subset_size as u64);
            let value = match self.has_one_subset(subset_size) {
                true => format!("{mean:.6} (no spread, since one subset holds all {size})"),
                false => format!("{mean:.6} ± {deviation:.6} (subsets of {size})"),
            };
            rows.push((name.replacen('F', "K", 1), value));
        }
        rows.extend(self.overlap_rows().map(|(name, value)| (name.into(), format!("{value:.4}"))));
        rows.extend(self.job.extras.neighbours.map(|k| ("neighbours".into(), k.to_string())));
        rows.push(("features".into(), self.features()));
        rows.push(("reference".into(), self.outcome.reference.to_string()));
        rows.push(("samples".into(), self.outcome.samples.to_string()));
        rows.iter().try_for_each(|(name, value)| terminal::result(format!("{name:<11} {value}")))
    }

    pub fn to_json(&self) -> Value {
        let side = |side: &Measured| json!({ "name": side.name, "count": side.summary.statistics.count(), "step": side.step });
        let mut object = json!({
            "fid": self.outcome.distances.frechet,
            "features": self.outcome.features,
            "dimensions": self.outcome.reference.summary.statistics.dimensions(),
            "weights": self.job.weights.as_deref().map(Path::to_string_lossy),
            "reference": side(&self.outcome.reference),
            "samples": side(&self.outcome.samples),
        });
        if let Some(KernelDistance { mean, deviation, subset_size }) = self.outcome.distances.kernel
        {
            object["kid"] = mean.into();
            object["kid_std"] = deviation.into();
            object["kid_subset_size"] = subset_size.into();
            let subsets =
                if self.has_one_subset(subset_size) { 1 } else { Subsets::default().count };
            object["kid_subsets"] = subsets.into();
        }
        if let Some(k) = self.job.extras.neighbours {
            self.overlap_rows().for_each(|(name, value)| object[name] = value.into());
            object["neighbours"] = k.into();
        }
        object
    }

    fn has_one_subset(&self, size: usize) -> bool {
        let Outcome { reference, samples, .. } = self.outcome;
        [reference, samples].iter().all(|side| side.summary.statistics.count() == Some(size))
    }

    fn overlap_rows(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let rows = |Overlap { precision, recall, density, coverage }| {
            [
                ("precision", precision),
                ("recall", recall),
                ("density", density),
                ("coverage", coverage),
            ]
        };
        self.outcome.distances.overlap.into_iter().flat_map(rows)
    }

    fn features(&self) -> String {
        match (self.outcome.features, self.job.weights.as_deref()) {
            (Some(network), Some(weights)) => {
                format!("{network} (weights from {})", weights.display())
            }
            (Some(network), None) => network.to_string(),
            (None, _) => {
                format!("{} unnamed", self.outcome.reference.summary.statistics.dimensions())
            }
        }
    }
}
