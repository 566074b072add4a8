//! One process's turn at a run.

use std::fs::File;
use std::sync::atomic::AtomicBool;

use burn::tensor::Device;
use rwgan_data::Mixture;

use super::log::LossSums;
use super::recorder::Recorder;
use super::steps::take_steps;
use super::{Event, Outcome, RunDir, pictures, resume};
use crate::config::ConfigError;
use crate::run::checkpoint::Checkpoint;
use crate::{Config, Evaluator, Gan, ProcessGroup, Result, store};

/// One process's turn at a run.
pub struct Session {
    gan: Gan,
    data: Mixture,
    device: Device,
    recorder: Recorder,
    _lock: File,
}

impl Session {
    /// Takes sole charge of `run`. With `resume`, a run already there continues.
    pub fn open(
        config: &Config,
        data: Mixture,
        evaluator: Option<Evaluator>,
        run: RunDir,
        device: &Device,
        resume: bool,
        report: impl FnMut(Event),
    ) -> Result<Self> {
        Self::open_with(Gan::for_data(config, &data, device)?, data, evaluator, run, resume, report)
    }

    /// As [`Self::open`], where a new run begins with the weights of `gan`. That is
    /// [made for](Gan::for_data) `data` and has taken no step; see [`WarmStart`](crate::WarmStart).
    pub fn open_with(
        mut gan: Gan,
        data: Mixture,
        evaluator: Option<Evaluator>,
        run: RunDir,
        resume: bool,
        mut report: impl FnMut(Event),
    ) -> Result<Self> {
        let (config, device) = (&gan.config.clone(), &gan.device());
        gan.classes.labels_of(&data)?;
        if config.objective.awaits_elbow {
            let message = "is \"auto\"; call `contamination::resolve_eps` first";
            return Err(ConfigError::key("objective.eps", message).into());
        }
        let lock = run.claim(resume, &mut report)?;
        let checkpoint = resume::latest(&run, config, &data, &mut report)?;
        let is_new = checkpoint.is_none();
        let sums =
            checkpoint.map_or(Ok(LossSums::default()), |saved| saved.restore(&mut gan, device))?;
        store::replace(&run.config(), config.to_toml().as_bytes())?;
        let recorder = Recorder::open(&run, &gan, &data, sums, evaluator, &mut report)?;
        if is_new {
            store::replace(&run.data_grid(), &pictures::data_grid(&data, config.seed))?;
            // Records the data, and leaves something to fall back on from the start.
            Checkpoint::of(&gan, &data, sums)?.save(&run.checkpoint(0))?;
        }
        Ok(Self { gan, data, device: device.clone(), recorder, _lock: lock })
    }

    /// Shares the work from here on with the other processes of `group`, which [`follow`].
    ///
    /// [`follow`]: crate::follow
    pub fn lead(&mut self, group: &ProcessGroup) -> Result<()> {
        self.gan.join(group)
    }

    /// The steps done so far.
    pub fn steps(&self) -> u64 {
        self.gan.steps
    }

    /// Trains until `train.steps` are done or `stop` is set.
    pub fn train(
        &mut self,
        stop: &AtomicBool,
        mut report: impl FnMut(Event) + Send,
    ) -> Result<Outcome> {
        let Self { gan, data, device, recorder, .. } = self;
        recorder.begin(gan, stop, &mut report)?;
        let outcome = take_steps(gan, data, device, stop, |gan, losses| {
            report(Event::Stepped(gan.steps));
            recorder.add(gan, losses, stop, &mut report)
        })?;
        if outcome == Outcome::Interrupted || recorder.owes_line(gan) {
            return recorder.interrupt(gan).map(|()| Outcome::Interrupted);
        }
        recorder.finish(gan, &mut report).map(|()| Outcome::Finished)
    }
}
