//! The one call that trains a source.

mod data;
mod plan;
mod progress;

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use rwgan_features::Zoo;
use rwgan_judge::Judgement;

use self::data::{Data, Ready};
use self::plan::{Plan, Start};
use self::progress::Progress;
use super::forecast::forecast_in;
use super::judge::Jury;
use super::{Context, Measure};
use crate::config::Config;
use crate::device::Found;
use crate::device::memory::check_memory;
use crate::error::{Error, Result};
use crate::gan::Gan;
use crate::outliers::contamination::resolve_eps;
use crate::run::{Evaluator, Event, Outcome, Overview, RunDir, Session, Task, follow_with};
use crate::store;

/// The settings of `rwgan train`: screen the data if the config says so, and train on the rest.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Train {
    /// A preset, a TOML file, or images for the preset `auto`. Without one it is `quickstart`, the
    /// run's own to `resume`, or that of the model that it starts `from`.
    pub config: Option<PathBuf>,
    /// Changes to the config, each such as `objective.eps=0.1`.
    pub overrides: Vec<String>,
    /// The run directory. Without one it is a new one in `runs/`, or to `resume`, the latest there
    /// of this config, or of all.
    pub out: Option<PathBuf>,
    /// Whether a run that is already there continues from its newest checkpoint.
    pub resume: bool,
    /// A run, a checkpoint or a generator's file to take the first weights from.
    pub from: Option<PathBuf>,
}

/// How a [`Train`] ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// Whether it finished or was cancelled.
    pub outcome: Outcome,
    /// Its directory, which only rank 0 need be able to see.
    pub run: RunDir,
    /// Every setting.
    pub config: Config,
    /// The steps that are done in all.
    pub steps: u64,
    /// How long training took, without the import and the screen.
    pub time: Duration,
    /// What it trained on and where it started. Only rank 0 has it.
    pub overview: Option<Overview>,
    /// How good the result is. Only rank 0 has it, and only for a finished run that has enough
    /// images, and that uses DINOv2 anyway.
    pub judgement: Option<Judgement>,
}

impl Train {
    /// Trains a preset, a TOML file, or a folder, archive or array of images.
    pub fn new(config: impl Into<PathBuf>) -> Self {
        Self { config: Some(config.into()), ..Self::default() }
    }

    /// Continues the run in the directory `run`, with its own config.
    pub fn resume(run: impl Into<PathBuf>) -> Self {
        Self { resume: true, ..Self::default().out(run) }
    }

    /// Changes one setting, as in `set("train.steps=8000")`.
    #[must_use]
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.overrides.push(assignment.into());
        self
    }

    /// Writes to the directory `run`.
    #[must_use]
    pub fn out(self, run: impl Into<PathBuf>) -> Self {
        Self { out: Some(run.into()), ..self }
    }

    /// Trains until `train.steps` are done or the job is cancelled.
    ///
    /// The processes of a [group](Context::in_group) fail together until training begins. After
    /// that, one that fails must end the others, which would wait for ever.
    pub fn run(&self, context: &Context) -> Result<Trained> {
        let (group, loader) = (&context.group, context.loader());
        let device = group.together(context.device())?;
        let Plan { run, mut config, is_fitted, start } = self.plan(&device, context)?;
        group
            .together(check_memory(&config, &device.device, group.ranks()).map_err(Error::from))?;
        let mut zoo = Zoo::new(&loader, &device.device);
        zoo.set_precision(config.precision, config.gpu_precision);

        let survey = start.as_ref().and_then(|start| start.survey);
        let data = Data::import(&config, &run, survey, context)?;
        if is_fitted {
            let compiling = device.compiles().then(|| context.start(Task::Compile, 0, None));
            let time = forecast_in(&config, &data.listed(), &mut zoo, group)?;
            drop(compiling);
            context.tell(Event::Fitted { config: config.clone().into(), time });
        }
        let data = data.screen(&config, &run, &mut zoo, context)?;
        if config.objective.awaits_elbow {
            let estimating = context.start(Task::Estimate, 0, None);
            resolve_eps(&mut config, &data.screened.kept, &loader, group)?;
            drop(estimating);
            context.tell(Event::Estimated(config.objective.clone()));
        }

        let mut gan = group.together(Gan::from_zoo(&config, &data.screened.kept, &mut zoo))?;
        let Some(start) = start else {
            drop(zoo);
            group.together(context.cancel.check().map_err(Error::from))?;
            let started = Instant::now();
            let outcome = follow_with(&mut gan, &data.screened.kept, group, context.cancel.flag())?;
            let (steps, time) = (gan.steps, started.elapsed());
            return Ok(Trained {
                outcome,
                run,
                config,
                steps,
                time,
                overview: None,
                judgement: None,
            });
        };
        group
            .together(Leader::open(start, gan, data, zoo, context))?
            .train(config, &device, context)
    }
}

/// Rank 0, with its run open.
struct Leader {
    session: Session,
    overview: Overview,
    /// About how long one evaluation takes.
    evaluation: Duration,
    data: Ready,
    jury: Option<Jury>,
}

impl Leader {
    /// Nothing is written before this. It drops `zoo`, and with it any network that only the screen needs.
    fn open(
        start: Start,
        mut gan: Gan,
        data: Ready,
        mut zoo: Zoo,
        context: &Context,
    ) -> Result<Self> {
        let (Start { claim, model, .. }, config) = (start, gan.config.clone());
        let (run, kept, mut running) = (claim.run.clone(), &data.screened.kept, None);
        let report = |event| match event {
            Event::Evaluating { done, total } => {
                context.track(&mut running, Task::Evaluate, [done, total])
            }
            event => context.tell(event),
        };
        let evaluator =
            Evaluator::from_zoo(&config, data.screened.for_evaluation(), &mut zoo, report)?;
        let evaluation = evaluator.as_ref().map_or(Ok(Duration::ZERO), |it| it.duration(kept))?;
        let jury = || Jury::new(&Measure::default(), Some(&config), &mut zoo, context);
        // A run that resumes may have lost the screen's weights, which training does not need.
        let jury = Measure::is_at_hand(&config).then(jury).transpose().unwrap_or_else(|error| {
            context.warn(format!("the run will not be judged: {error}"));
            None
        });
        let carried = model.map(|model| model.apply(&mut gan)).transpose()?;
        context.cancel.check()?;

        // Whatever stands when a new run is killed must lead `--resume` to the same start. So its
        // origin comes before its config, and its verdicts before its first checkpoint. An older
        // run takes records only once its checkpoint has accepted the data.
        claim.furnish()?;
        let is_new = !run.has_checkpoint() && !run.generator().exists();
        if is_new {
            match &carried {
                Some(carried) => carried.store(&run)?,
                None => _ = fs::remove_file(run.origin()),
            }
            store::replace(&run.config(), config.to_toml().as_bytes())?;
            data.record(&run, &config)?;
        }
        let report = &mut |event| context.tell(event);
        let session = Session::in_claim(claim, gan, kept.clone(), evaluator, report)?;
        if !is_new {
            data.record(&run, &config)?;
        }
        let overview = data.overview(run, session.steps(), carried);
        Ok(Self { session, overview, evaluation, data, jury })
    }

    fn train(self, config: Config, device: &Found, context: &Context) -> Result<Trained> {
        let Self { mut session, overview, evaluation, data, jury } = self;
        session.lead(&context.group)?;
        context.tell(Event::Ready(overview.clone().into()));
        let (run, started) = (overview.run.clone(), Instant::now());
        let mut progress = Progress::new(context, &config, device, session.steps(), evaluation);
        let outcome = session.train(context.cancel.flag(), |event| progress.show(event));
        drop(progress);
        let outcome = outcome.map_err(|error| match error {
            Error::Write { .. } => Error::Halted { run: run.path().into(), cause: error.into() },
            error => error,
        })?;
        let (steps, time) = (session.steps(), started.elapsed());
        // The training is done and saved, whatever becomes of its judgement.
        let judgement = jury.filter(|_| outcome == Outcome::Finished).and_then(|jury| {
            let judgement = jury.conclude(&run, &config, data.images(session.dropped()));
            judgement.map_err(|error| context.warn(format!("the run is not judged: {error}"))).ok()
        });
        Ok(Trained { outcome, run, config, steps, time, overview: Some(overview), judgement })
    }
}
