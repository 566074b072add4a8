//! Where to train, and what. Mistakes are refused here, before any data is imported.

use std::fs;
use std::path::{Path, PathBuf};

use rwgan_data::{Layout, RunFolder, Source, Survey};
use rwgan_train::config::{Document, PRESETS, Preset};
use rwgan_train::device::Found;
use rwgan_train::{Claim, Config, Error, Result, RunDir, WarmStart, auto, check_settings};

use super::Train;
use crate::Context;

/// Where runs go without `--out`.
const RUNS: &str = "runs";
/// What a run is called that has a model to start from, and no config.
const FINE_TUNE: &str = "fine-tune";

/// What the settings of a [`Train`] come to.
pub(super) struct Plan {
    pub(super) run: RunDir,
    pub(super) config: Config,
    /// Whether `auto` has just chosen the settings, so that the user has not seen them.
    pub(super) is_fitted: bool,
    /// Only rank 0 has it.
    pub(super) start: Option<Start>,
}

/// What rank 0 holds before the run opens. No other need see the run directory.
pub(super) struct Start {
    pub(super) claim: Claim,
    /// The model to take the weights of, until the run has a checkpoint.
    pub(super) model: Option<WarmStart>,
    /// What `auto` has just been fitted to.
    pub(super) survey: Option<Survey>,
    /// The config as TOML, unless it is the preset or file that was named.
    settled: Option<String>,
}

impl Train {
    pub(super) fn plan(&self, device: &Found, context: &Context) -> Result<Plan> {
        let group = &context.group;
        let start = group.in_leader(|| self.start(device, context))?;
        let decisions = start.as_ref().map(|Start { claim, survey, settled, .. }| {
            (claim.run.path().to_string_lossy().into_owned(), survey.is_some(), settled.clone())
        });
        let (path, is_fitted, settled) = group.value_of(0, decisions);
        let run = start.as_ref().map_or_else(|| RunDir::new(path), |it| it.claim.run.clone());

        let config = group.together(self.resolve(settled, context))?;
        group.in_leader(|| match start.as_ref().and_then(|start| start.model.as_ref()) {
            Some(model) => model.check(&config),
            None if run.has_checkpoint() => check_settings(&run, &config),
            None => Ok(()),
        })?;
        config.warnings().iter().for_each(|warning| context.monitor.warn(warning));
        Ok(Plan { run, config, is_fitted, start })
    }

    /// The config that was named, or what stands for it.
    fn named(&self) -> &Path {
        let default = if self.from.is_some() { FINE_TUNE } else { PRESETS[0].name };
        self.config.as_deref().unwrap_or(Path::new(default))
    }

    fn start(&self, device: &Found, context: &Context) -> Result<Start> {
        let is_auto = self.source().is_some()
            || Preset::meant_by(self.named()).is_some_and(|preset| preset.name == auto::PRESET);
        let claim = self.claim(context)?;
        let has_begun = claim.run.config().exists();
        let model = self.first_weights(&claim.run, has_begun, context)?;
        let mut survey = None;
        let document = if has_begun && (is_auto || self.config.is_none()) {
            Some(self.adjusted(Document::open(&claim.run.config())?.stored())?)
        } else if is_auto {
            let document = self.adjusted(auto::document()?)?;
            let survey = *survey.insert(auto::survey(&document, &context.loader())?);
            auto::lost_colour(&document, survey).inspect(|warning| context.monitor.warn(warning));
            Some(match &model {
                Some(model) => auto::fit_to(model, document, survey, device)?,
                None => auto::fit(document, survey, device)?,
            })
        } else if let (Some(model), None) = (&model, &self.config) {
            let document = model.growing(self.adjusted(own_document(model)?)?)?;
            let has_new_list = document.overrides("data.exclude");
            Some(if has_new_list { auto::obeying_list(document) } else { document })
        } else if has_begun && claim.run.settings().is_ok_and(|it| it.data.layout.reading == 1) {
            Some(self.adjusted(Document::open(self.named())?)?.suggest("data.reading", 1))
        } else {
            None
        };
        let settled = document.map(|it| it.resolve()).transpose()?.map(|config| config.to_toml());
        Ok(Start { claim, model, survey, settled })
    }

    /// The config that rank 0 has `settled` on, or else the named one, with this process's changes.
    fn resolve(&self, settled: Option<String>, context: &Context) -> Result<Config> {
        let document = match settled {
            Some(text) => Document::parse("the run's config", &text)?,
            None => Document::open(self.named())?,
        };
        context.config(
            self.source().iter().try_fold(document, Document::with_source)?,
            &self.overrides,
        )
    }

    /// The images that stand in place of a config.
    fn source(&self) -> Option<Source> {
        self.config.as_deref().and_then(auto::source_meant_by)
    }

    /// `document` with those images and the overrides.
    fn adjusted(&self, document: Document) -> Result<Document> {
        let document = self.source().iter().try_fold(document, Document::with_source)?;
        Ok(document.set_all(&self.overrides)?)
    }

    /// The model to start from. A run that has a checkpoint has weights of its own, so the same
    /// command with `--resume` continues it. One that was stopped before that recalls its model.
    fn first_weights(
        &self,
        run: &RunDir,
        has_begun: bool,
        context: &Context,
    ) -> Result<Option<WarmStart>> {
        let (monitor, path) = (&context.monitor, run.path().display());
        if self.resume && !has_begun && !run.has_checkpoint() {
            let named = self.named().display();
            context
                .monitor
                .warn(format!("{path} holds no run to resume, so {named} starts afresh"));
        }
        // The generator is saved after its checkpoint, so a run that has one has lost those.
        if run.has_checkpoint() || run.generator().exists() {
            return Ok(None);
        }
        let model = match &self.from {
            Some(model) => Some(WarmStart::open(model, monitor)?),
            None if has_begun => WarmStart::of_origin(run, monitor)?,
            None => None,
        };
        if has_begun && model.is_none() {
            context
                .monitor
                .warn(format!("{path} has no checkpoint, so it starts over from random weights"));
        }
        Ok(model)
    }

    fn claim(&self, context: &Context) -> Result<Claim> {
        let (named, monitor) = (self.named(), &context.monitor);
        let own = named.parent().filter(|_| named.ends_with(RunFolder::CONFIG));
        let meant = [Some(named), own.filter(|_| self.resume && self.out.is_none())];
        if let Some(run) = meant.into_iter().flatten().map(RunDir::new).find(RunDir::holds_run)
            && self.config.is_some()
            && named.to_str().and_then(Preset::find).is_none()
        {
            let (path, command) = (run.path().display(), run.resume_command());
            return Err(Error::Usage(format!("{path} is a run; continue it with `{command}`")));
        }
        let is_bare = self.config.is_none() && self.from.is_none();
        let latest = || (self.resume && is_bare).then(latest_run).flatten();
        // A source such as `.` has no name.
        let name = named.file_stem().unwrap_or(auto::PRESET.as_ref()).to_string_lossy();
        match self.out.as_ref().map(RunDir::new).or_else(latest) {
            Some(run) => Claim::take(run, self.resume, monitor),
            None if self.resume => Claim::take(numbered(&name, last_number(&name)), true, monitor),
            None => {
                Claim::first_new((last_number(&name) + 1..).map(|it| numbered(&name, it)), monitor)
            }
        }
    }
}

/// The settings that `model` was trained with.
fn own_document(model: &WarmStart) -> Result<Document> {
    let mistake = "a generator's file has no settings; name a config or images before --from";
    let config = model.config().ok_or_else(|| Error::Usage(mistake.into()))?;
    let document = Document::parse("the model's config", &config.to_toml())?;
    Ok(document.suggest("data.reading", Layout::READING))
}

fn runs() -> impl Iterator<Item = PathBuf> {
    fs::read_dir(RUNS).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// The run in `runs/` that was last started or resumed.
fn latest_run() -> Option<RunDir> {
    let runs = runs().map(RunDir::new).filter(RunDir::holds_run);
    runs.max_by_key(|run| run.config().metadata().and_then(|it| it.modified()).ok())
}

/// `runs/NAME`, then `runs/NAME-2` and so on.
fn numbered(name: &str, number: u64) -> RunDir {
    let suffix = if number > 1 { format!("-{number}") } else { String::new() };
    RunDir::new(Path::new(RUNS).join(format!("{name}{suffix}")))
}

/// The highest [number](numbered) that is in use for `name`, or 0.
fn last_number(name: &str) -> u64 {
    let number = |path: PathBuf| match path.file_name()?.to_str()?.strip_prefix(name)? {
        "" => Some(1),
        suffix => suffix.strip_prefix('-')?.parse::<u32>().ok().map(u64::from),
    };
    runs().filter_map(number).max().unwrap_or(0)
}
