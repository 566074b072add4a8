//! One process's turn at a run.

use std::sync::atomic::AtomicBool;

use burn::tensor::Device;
use rwgan_data::Mixture;

use super::recorder::Recorder;
use super::steps::take_steps;
use super::{Claim, Evaluator, Event, Outcome, RunDir, checkpoint, pictures, resume};
use crate::config::{Config, ConfigError};
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::gan::Gan;
use crate::store;
use crate::store::checkpoint::LossSums;

/// One process's turn at a run, on images that are loaded and, if need be, screened.
/// [`Train`](crate::job::Train) does all of that in one call.
pub struct Session {
    gan: Gan,
    data: Mixture,
    recorder: Recorder,
    _claim: Claim,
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
        gan: Gan,
        data: Mixture,
        evaluator: Option<Evaluator>,
        run: RunDir,
        resume: bool,
        mut report: impl FnMut(Event),
    ) -> Result<Self> {
        gan.classes.labels_of(&data)?;
        if gan.config.objective.awaits_elbow {
            let message = "is \"auto\"; call `contamination::resolve_eps` first";
            return Err(ConfigError::key("objective.eps", message).into());
        }
        if gan.config.screen.enabled && !data.is_screened() {
            report(Event::Warning(
                "screen.enabled is true, but these images have not been screened, and a `Session` \
                 trains on all of them; use `job::Train`, which screens them first"
                    .into(),
            ));
        }
        let claim = Claim::take(run, resume, &mut report)?;
        claim.furnish()?;
        Self::in_claim(claim, gan, data, evaluator, &mut report)
    }

    /// Begins or continues the run of a furnished `claim`.
    pub(crate) fn in_claim(
        claim: Claim,
        mut gan: Gan,
        data: Mixture,
        evaluator: Option<Evaluator>,
        report: &mut dyn FnMut(Event),
    ) -> Result<Self> {
        let (run, config) = (&claim.run, &gan.config.clone());
        let checkpoint = resume::latest(run, config, &data, report)?;
        let is_new = checkpoint.is_none();
        let sums = checkpoint
            .map_or(Ok(LossSums::default()), |saved| checkpoint::restore(saved, &mut gan))?;
        store::replace(&run.config(), config.to_toml().as_bytes())?;
        let recorder = Recorder::open(run, &gan, &data, sums, evaluator, report)?;
        if is_new {
            store::replace(&run.data_grid(), &pictures::data_grid(&data, config.seed))?;
            // Records the data, and leaves something to fall back on from the start.
            checkpoint::capture(&gan, &data, sums)?.save(&run.checkpoint(0))?;
        }
        Ok(Self { gan, data, recorder, _claim: claim })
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

    /// The images that it has dropped so far, by their indices.
    pub(crate) fn dropped(&self) -> &[(usize, f32)] {
        &self.gan.dropped.0
    }

    /// Trains until `train.steps` are done or `stop` is set.
    pub fn train(
        &mut self,
        stop: &AtomicBool,
        mut report: impl FnMut(Event) + Send,
    ) -> Result<Outcome> {
        let Self { gan, data, recorder, .. } = self;
        recorder.begin(gan, stop, &mut report)?;
        let outcome = take_steps(gan, data, stop, |gan, losses| {
            report(Event::Stepped(gan.steps));
            recorder.add(gan, losses, stop, &mut report)
        })?;
        if outcome == Outcome::Interrupted || recorder.owes_line(gan) {
            return recorder.interrupt(gan).map(|()| Outcome::Interrupted);
        }
        recorder.finish(gan, &mut report).map(|()| Outcome::Finished)
    }
}
