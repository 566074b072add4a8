//! Ranking images with the critic that a run has stored.

use std::path::Path;

use rwgan_base::{At, Monitor};
use rwgan_data::{Loader, Mixture};
use rwgan_features::Zoo;

use super::resume::newest_whole;
use super::screening::LeftOut;
use super::{Imported, RunDir, checkpoint};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::gan::{Dropped, Gan};
use crate::outliers::Ranking;
use crate::store::checkpoint::{Checkpoint, DataIdentity, State};
use crate::store::tensors::Stored;

/// A run's averaged critic, ready to rank images.
pub struct Ranker {
    gan: Gan,
    trained_on: DataIdentity,
}

impl Ranker {
    /// Reads a checkpoint or a run's newest whole one, with any frozen network from `zoo`.
    pub fn open(path: &Path, zoo: &mut Zoo) -> Result<Self> {
        let monitor = &zoo.loader().monitor().clone();
        let checkpoint = read(path, monitor)?;
        let classes = checkpoint.state.classes.clone();
        let mut gan = Gan::with_classes(&checkpoint.config, classes, zoo)?;
        let trained_on = checkpoint.state.data.clone();
        checkpoint::restore(checkpoint, &mut gan)?;
        if gan.steps == 0 {
            return Err(Error::Untrained(path.into()));
        }
        if gan.averaged_critic.count == 0 {
            monitor.warn(
                "this run has no averaged critic, and its last one ranks less steadily; \
                 train it further to gain one",
            );
        }
        Ok(Self { gan, trained_on })
    }

    /// The run's settings.
    pub fn config(&self) -> &Config {
        &self.gan.config
    }

    /// The steps that it has trained for.
    pub fn steps(&self) -> u64 {
        self.gan.steps
    }

    /// Whether `data` is what the run trained on.
    pub fn trained_on(&self, data: &Mixture) -> bool {
        self.trained_on == DataIdentity::of(data)
    }

    /// The images that `run` trained on, without those that it left out. If they have changed, or
    /// the run is not known, they are those that its config names now.
    pub fn training_images(&self, run: Option<&RunDir>, loader: &Loader) -> Result<Mixture> {
        let (config, mut change) = (self.config(), "the data has changed since training".into());
        let (mut listed, monitor) = (None, loader.monitor());
        if let Some(run) = run
            && let Some(manifest) = Imported::manifest(run, monitor)?
        {
            match Imported::restore(config, &manifest, run, loader) {
                Err(Error::Incompatible { difference, .. }) => change = difference,
                restored => listed = Some(restored?.listed()),
            }
        }
        let left_out = run.map(LeftOut::read).transpose()?.flatten();
        let kept =
            |data: Mixture| left_out.as_ref().and_then(|it| it.remove_from(&data)).unwrap_or(data);
        if let Some(data) = listed.map(kept).filter(|data| self.trained_on(data)) {
            return Ok(data);
        }
        let data = kept(config.mixture(loader.clone())?);
        if !self.trained_on(&data) {
            monitor.warn(format!("{change}; ranking it as it is now"));
        }
        Ok(data)
    }

    /// Ranks all of `data`, which has the run's shape, and labels if the run has.
    pub fn rank(&self, data: &Mixture, monitor: &Monitor) -> Result<Ranking> {
        let dropped = if self.trained_on(data) { &self.gan.dropped } else { &Dropped::default() };
        Ranking::of(&self.gan, data, &Vec::from_iter(0..data.len()), dropped, monitor)
    }
}

/// The checkpoint at `path`, or the newest whole one of the run there.
fn read(path: &Path, monitor: &Monitor) -> Result<Checkpoint> {
    let run = RunDir::new(path);
    if path.metadata().reading(path)?.is_file() {
        let stored = Stored::open(path)?;
        if stored.holds::<State>() {
            return stored.try_into();
        }
    } else if run.holds_run() {
        let (checkpoint, _) = newest_whole(&run, monitor)?;
        return checkpoint.ok_or_else(|| Error::NoGoodCheckpoint(run.checkpoints()));
    }
    Err(Error::NoCritic(path.into()))
}
