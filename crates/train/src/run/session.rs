//! One process's turn at a run.

use std::time::Duration;

use rwgan_base::{Monitor, NewFile};
use rwgan_data::Mixture;

use super::progress::Progress;
use super::recorder::Recorder;
use super::steps::take_steps;
use super::{Claim, Evaluator, Outcome, checkpoint, pictures, resume};
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::gan::Gan;
use crate::store::checkpoint::LossSums;

/// Rank 0's turn at a run, on images that are loaded and, if need be, screened.
pub struct Session {
    gan: Gan,
    data: Mixture,
    recorder: Recorder,
    monitor: Monitor,
    /// About how long one evaluation takes.
    evaluation: Duration,
    _claim: Claim,
}

impl Session {
    /// Continues the run of `claim`, or begins it with the weights of `gan`, which has taken no step.
    pub fn open(
        claim: Claim,
        mut gan: Gan,
        data: Mixture,
        evaluator: Option<Evaluator>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let evaluation = evaluator.as_ref().map_or(Ok(Duration::ZERO), |it| it.duration(&data))?;
        claim.furnish()?;
        let (run, config) = (&claim.run, &gan.config.clone());
        let checkpoint = resume::latest(run, config, &data, monitor)?;
        let is_new = checkpoint.is_none();
        let sums = checkpoint
            .map_or(Ok(LossSums::default()), |saved| checkpoint::restore(saved, &mut gan))?;
        NewFile::replace(run.config(), config.to_toml().as_bytes())?;
        let recorder = Recorder::open(run, &gan, &data, sums, evaluator, monitor)?;
        if is_new {
            NewFile::replace(run.data_grid(), &pictures::data_grid(&data, config.seed))?;
            // Records the data, and leaves something to fall back on from the start.
            checkpoint::capture(&gan, &data, sums)?.save(&run.checkpoint(0))?;
        }
        Ok(Self { gan, data, recorder, monitor: monitor.clone(), evaluation, _claim: claim })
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
    pub fn dropped(&self) -> &[(usize, f32)] {
        &self.gan.dropped.0
    }

    /// Trains until `train.steps` are done or it is cancelled.
    pub fn train(&mut self) -> Result<Outcome> {
        let Self { gan, data, recorder, monitor, evaluation, .. } = self;
        let mut progress = Progress::new(monitor, gan, *evaluation);
        recorder.begin(gan)?;
        progress.lap();
        let outcome = take_steps(gan, data, &monitor.cancel, |gan, losses| {
            progress.stepped(gan.steps);
            recorder.add(gan, losses)?;
            if recorder.evaluates(gan) {
                progress.evaluated();
            }
            Ok(())
        })?;
        if outcome == Outcome::Interrupted || recorder.owes_line(gan) {
            return recorder.interrupt(gan).map(|()| Outcome::Interrupted);
        }
        recorder.finish(gan).map(|()| Outcome::Finished)
    }
}
