//! The result of a comparison, as text and as JSON.

use std::io;
use std::path::Path;

use indicatif::HumanCount;
use rwgan_features::Pretrained;
use rwgan_metrics::{KernelDistance, Overlap, Subsets, distance_name};
use serde_json::{Value, json};

use super::side::Measured;
use crate::terminal;

pub struct Report<'a> {
    network: Option<Pretrained>,
    weights: Option<&'a Path>,
    distance: f64,
    reference: &'a Measured,
    samples: &'a Measured,
    pub kernel: Option<KernelDistance>,
    /// With its number of neighbours.
    pub overlap: Option<(Overlap, usize)>,
}

impl<'a> Report<'a> {
    pub fn new(
        network: Option<Pretrained>,
        weights: Option<&'a Path>,
        distance: f64,
        [reference, samples]: [&'a Measured; 2],
    ) -> Self {
        Self { network, weights, distance, reference, samples, kernel: None, overlap: None }
    }

    pub fn print(&self) -> io::Result<()> {
        let name = self.network.map_or("FD", distance_name);
        let mut rows = vec![(name.to_owned(), format!("{:.4}", self.distance))];
        if let Some(KernelDistance { mean, deviation, subset_size }) = self.kernel {
            let size = HumanCount(subset_size as u64);
            let value = match self.has_one_subset(subset_size) {
                true => format!("{mean:.6} (no spread, since one subset holds all {size})"),
                false => format!("{mean:.6} ± {deviation:.6} (subsets of {size})"),
            };
            rows.push((name.replacen('F', "K", 1), value));
        }
        rows.extend(self.overlap_rows().map(|(name, value)| (name.into(), format!("{value:.4}"))));
        rows.extend(self.overlap.map(|(_, k)| ("neighbours".into(), k.to_string())));
        rows.push(("features".into(), self.features()));
        rows.push(("reference".into(), self.reference.to_string()));
        rows.push(("samples".into(), self.samples.to_string()));
        rows.iter().try_for_each(|(name, value)| terminal::result(format!("{name:<11} {value}")))
    }

    pub fn to_json(&self) -> Value {
        let side = |side: &Measured| json!({ "name": side.name, "count": side.summary.statistics.count(), "step": side.step });
        let mut object = json!({
            "fid": self.distance,
            "features": self.network.map(|it| it.to_string()),
            "dimensions": self.reference.summary.statistics.dimensions(),
            "weights": self.weights.map(Path::to_string_lossy),
            "reference": side(self.reference),
            "samples": side(self.samples),
        });
        if let Some(KernelDistance { mean, deviation, subset_size }) = self.kernel {
            object["kid"] = mean.into();
            object["kid_std"] = deviation.into();
            object["kid_subset_size"] = subset_size.into();
            let subsets =
                if self.has_one_subset(subset_size) { 1 } else { Subsets::default().count };
            object["kid_subsets"] = subsets.into();
        }
        if let Some((_, k)) = self.overlap {
            self.overlap_rows().for_each(|(name, value)| object[name] = value.into());
            object["neighbours"] = k.into();
        }
        object
    }

    fn has_one_subset(&self, size: usize) -> bool {
        [self.reference, self.samples].iter().all(|side| side.features().len() == size)
    }

    fn overlap_rows(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.overlap.into_iter().flat_map(
            |(Overlap { precision, recall, density, coverage }, _)| {
                [
                    ("precision", precision),
                    ("recall", recall),
                    ("density", density),
                    ("coverage", coverage),
                ]
            },
        )
    }

    fn features(&self) -> String {
        match (self.network, self.weights) {
            (Some(network), Some(weights)) => {
                format!("{network} (weights from {})", weights.display())
            }
            (Some(network), None) => network.to_string(),
            (None, _) => format!("{} unnamed", self.reference.summary.statistics.dimensions()),
        }
    }
}
