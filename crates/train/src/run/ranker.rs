//! Ranking images with the critic that a run has stored.

use std::path::Path;

use burn::tensor::Device;
use rwgan_data::{Loader, Mixture};
use rwgan_features::Zoo;

use super::resume::newest_whole;
use super::screening::LeftOut;
use super::{Event, Imported, RunDir, checkpoint};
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
    /// Reads the newest whole checkpoint of `run`, and changes nothing there.
    pub fn load(run: &RunDir, device: &Device, report: impl FnMut(Event)) -> Result<Self> {
        Self::from_zoo(run.path(), &mut Zoo::new(&Loader::default(), device), report)
    }

    /// Reads one checkpoint.
    pub fn load_checkpoint(
        file: &Path,
        device: &Device,
        report: impl FnMut(Event),
    ) -> Result<Self> {
        Self::from_zoo(file, &mut Zoo::new(&Loader::default(), device), report)
    }

    /// Reads a run or a checkpoint, with any frozen network from `zoo`.
    pub fn from_zoo(path: &Path, zoo: &mut Zoo, mut report: impl FnMut(Event)) -> Result<Self> {
        let checkpoint = read(path, &mut report)?;
        let classes = checkpoint.state.classes.clone();
        let mut gan = Gan::with_classes(&checkpoint.config, classes, zoo)?;
        let trained_on = checkpoint.state.data.clone();
        checkpoint::restore(checkpoint, &mut gan)?;
        if gan.steps == 0 {
            return Err(Error::Untrained(path.into()));
        }
        if gan.averaged_critic.count == 0 {
            report(Event::Warning(
                "this run has no averaged critic, and its last one ranks less steadily; \
                 train it further to gain one"
                    .into(),
            ));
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
    pub fn training_images(
        &self,
        run: Option<&RunDir>,
        loader: &Loader,
        mut report: impl FnMut(Event),
    ) -> Result<Mixture> {
        let (config, mut change) = (self.config(), "the data has changed since training".into());
        let mut listed = None;
        if let Some(run) = run
            && let Some(manifest) = Imported::manifest(run, &mut report)?
        {
            match Imported::restore(config, &manifest, run, loader, &mut report) {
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
            report(Event::Warning(format!("{change}; ranking it as it is now")));
        }
        Ok(data)
    }

    /// Ranks all of `data`, which has the run's shape, and labels if the run has. `watch` is told
    /// how many images are done.
    pub fn rank(&self, data: &Mixture, watch: impl FnMut(usize)) -> Result<Ranking> {
        let dropped = if self.trained_on(data) { &self.gan.dropped } else { &Dropped::default() };
        Ranking::of(&self.gan, data, &Vec::from_iter(0..data.len()), dropped, watch)
    }
}

/// The checkpoint at `path`, or the newest whole one of the run there.
fn read(path: &Path, report: &mut dyn FnMut(Event)) -> Result<Checkpoint> {
    let run = RunDir::new(path);
    if path.metadata().map_err(Error::reading(path))?.is_file() {
        let stored = Stored::open(path)?;
        if stored.holds::<State>() {
            return stored.try_into();
        }
    } else if run.holds_run() {
        let (checkpoint, _) = newest_whole(&run, report)?;
        return checkpoint.ok_or_else(|| Error::NoGoodCheckpoint(run.checkpoints()));
    }
    Err(Error::NoCritic(path.into()))
}
