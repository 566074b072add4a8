//! `best.safetensors`: the generator with the lowest distance so far.
//!
//! The file records its own distance, so it is right whichever checkpoint a run resumes from.

use std::fs;
use std::path::PathBuf;

use burn::tensor::Device;
use rwgan_base::{At, Monitor};

use super::Evaluator;
use crate::error::{Error, Result};
use crate::run::RunDir;
use crate::store::generator::BestDistance;
use crate::trained::TrainedGenerator;

/// The keeper of a run's best generator.
pub(crate) struct Best {
    path: PathBuf,
    to_beat: BestDistance,
}

impl Best {
    /// Reads the distance to beat. A file whose own cannot be compared is renamed.
    pub(crate) fn open(run: &RunDir, evaluator: &Evaluator, monitor: &Monitor) -> Result<Self> {
        let (path, basis) = (run.best(), evaluator.basis.clone());
        if path.exists() {
            let reason = match TrainedGenerator::load(&path, &Device::flex())
                .map(TrainedGenerator::into_best_distance)
            {
                Ok(Some(to_beat)) if to_beat.basis == basis => return Ok(Self { path, to_beat }),
                Ok(_) => format!("{} was chosen under other evaluation settings", path.display()),
                Err(error @ Error::Damaged { .. }) => error.to_string(),
                Err(error) => return Err(error),
            };
            let mut names =
                (1..).map(|number| path.with_file_name(format!("best-{number}.safetensors")));
            let aside = names.find(|name| !name.exists()).expect("the numbers never end");
            fs::rename(&path, &aside).writing(&aside)?;
            monitor.warn(format!("{reason}; it is now {}", aside.display()));
        }
        Ok(Self { path, to_beat: BestDistance { fid: f64::INFINITY, basis } })
    }

    /// Saves `generator` if its distance is the lowest yet.
    pub(crate) fn consider(&mut self, generator: TrainedGenerator, fid: f64) -> Result<()> {
        if fid < self.to_beat.fid {
            self.to_beat.fid = fid;
            generator.with_best_distance(self.to_beat.clone()).save(&self.path)?;
        }
        Ok(())
    }
}
