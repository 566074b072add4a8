//! The one call that trains a source.

mod data;
pub(crate) mod forecast;
mod notes;
mod plan;

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use rwgan_base::{NewFile, Task};
use rwgan_features::Zoo;
use rwgan_judge::Judgement;
use rwgan_screen::Summary;
use rwgan_train::config::Objective;
use rwgan_train::contamination::resolve_eps;
use rwgan_train::device::Found;
use rwgan_train::{
    Carried, Classes, Config, Error, Evaluator, Gan, Outcome, Result, RunDir, Session,
    check_memory, follow,
};

use self::data::{Data, Ready};
use self::forecast::forecast;
use self::plan::{Plan, Start};
use crate::judge::Jury;
use crate::{Context, Measure};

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

/// Where a run is, what it trains on, and where it starts from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overview {
    /// Its directory.
    pub run: RunDir,
    /// The steps that were done before.
    pub first_step: u64,
    /// The images that its config names, before the screen.
    pub images: usize,
    /// How many of those are injected outliers.
    pub injected: usize,
    /// What the screen left out, if there was one.
    pub screen: Option<Summary>,
    /// How many injected outliers are among that.
    pub injected_left_out: usize,
    /// The classes that it learns.
    pub classes: Classes,
    /// What it has just taken over from another model.
    pub carried: Option<Carried>,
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
            let compiling =
                device.compiles().then(|| context.monitor.start(Task::Compile, 0, None));
            let time = forecast(&config, &data.listed(), &mut zoo, group)?;
            drop(compiling);
            notes::fitted(&config, time).iter().for_each(|line| context.monitor.note(line));
        }
        let data = data.screen(&config, &run, &mut zoo, context)?;
        if config.objective.awaits_elbow {
            context.monitor.note("Comparing the data with the trusted images");
            resolve_eps(&mut config, &data.screened.kept, &loader, group)?;
            let Objective { eps, elbow, margin, .. } = config.objective;
            context
                .monitor
                .note(format!("Eps     {eps}: an elbow at {elbow} and a margin of {margin}"));
        }

        let mut gan = group.together(Gan::new(&config, &data.screened.kept, &mut zoo))?;
        let Some(start) = start else {
            drop(zoo);
            group.together(context.monitor.check().map_err(Error::from))?;
            let started = Instant::now();
            let outcome = follow(&mut gan, &data.screened.kept, group, &context.monitor.cancel)?;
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
        let (Start { claim, model, .. }, config) = (start, gan.config().clone());
        let (run, kept) = (claim.run.clone(), &data.screened.kept);
        let evaluator = Evaluator::new(&config, data.screened.for_evaluation(), &mut zoo)?;
        let jury = || Jury::new(&Measure::default(), Some(&config), &mut zoo, context);
        // A run that resumes may have lost the screen's weights, which training does not need.
        let jury = Measure::is_at_hand(&config).then(jury).transpose().unwrap_or_else(|error| {
            context.monitor.warn(format!("the run will not be judged: {error}"));
            None
        });
        let carried = model.map(|model| model.apply(&mut gan)).transpose()?;
        context.monitor.check()?;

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
            NewFile::replace(run.config(), config.to_toml().as_bytes())?;
            data.record(&run, &config)?;
        }
        let session = Session::open(claim, gan, kept.clone(), evaluator, &context.monitor)?;
        if !is_new {
            data.record(&run, &config)?;
        }
        let overview = data.overview(run, session.steps(), carried);
        Ok(Self { session, overview, data, jury })
    }

    fn train(self, config: Config, device: &Found, context: &Context) -> Result<Trained> {
        let Self { mut session, overview, data, jury } = self;
        session.lead(&context.group)?;
        let notes = notes::ready(&overview, device, context.group.ranks());
        notes.iter().for_each(|line| context.monitor.note(line));
        let (run, started) = (overview.run.clone(), Instant::now());
        let fix = format!(
            "The last checkpoint is intact; mend this, then run `{}`",
            run.resume_command()
        );
        let outcome = session.train().map_err(|error| match error.base() {
            Some(rwgan_base::Error::Write { .. }) => Error::with_fix(&fix)(error),
            _ => error,
        })?;
        let (steps, time) = (session.steps(), started.elapsed());
        // The training is done and saved, whatever becomes of its judgement.
        let judgement = jury.filter(|_| outcome == Outcome::Finished).and_then(|jury| {
            let judgement = jury.conclude(&run, &config, data.images(session.dropped()));
            judgement
                .map_err(|error| context.monitor.warn(format!("the run is not judged: {error}")))
                .ok()
        });
        Ok(Trained { outcome, run, config, steps, time, overview: Some(overview), judgement })
    }
}
