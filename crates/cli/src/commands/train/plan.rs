//! Where to train, and what. Mistakes are refused here, before any data is loaded.

use std::fs;
use std::path::Path;

use anyhow::{Result, bail};
use rwgan_train::config::{Document, PRESETS, Preset};
use rwgan_train::device::Found;
use rwgan_train::{Config, ProcessGroup, RunDir, WarmStart, auto};

use super::{Train, resume_command, show};
use crate::failure::Usage;
use crate::{options, terminal};

/// Where runs go without `--out`.
const RUNS: &str = "runs";
/// What a run is called that has a model to start from, and no config.
const FINE_TUNE: &str = "fine-tune";

/// What a command line comes to.
pub(super) struct Plan {
    pub(super) run: RunDir,
    pub(super) config: Config,
    /// Whether `auto` has just chosen the settings, so that the user has not seen them.
    pub(super) is_fitted: bool,
    /// The model of `--from`. Only rank 0 has it, and only until the run has a checkpoint.
    pub(super) start: Option<WarmStart>,
}

impl Train {
    pub(super) fn plan(&self, found: &Found, group: &ProcessGroup) -> Result<Plan> {
        let default = if self.from.is_some() { FINE_TUNE } else { PRESETS[0].name };
        let given = self.config.as_deref().unwrap_or(Path::new(default));
        let run = self.choose_run(given)?;
        let source = self.config.as_deref().and_then(auto::source_meant_by);
        let is_auto =
            source.is_some() || Preset::meant_by(given).is_some_and(|it| it.name == auto::PRESET);
        let with_arguments = |document: Document| match &source {
            Some(source) => self.overrides.set_in(document.with_source(source)?),
            None => self.overrides.set_in(document),
        };

        // Only rank 0 needs to see the run directory, and it alone fits `auto`.
        let has_begun = group
            .leaders(|| anyhow::Ok(self.resume && run.holds_run() && run.config().exists()))?;
        let mut start = None;
        let settled = group.leaders(|| -> Result<Option<String>> {
            start = self.open_start(&run)?;
            let document = if has_begun && (is_auto || self.config.is_none()) {
                with_arguments(Document::open(&run.config())?)?
            } else if is_auto {
                let (document, loader) = (with_arguments(auto::document()?)?, options::loader());
                match &start {
                    Some(start) => auto::fit_to(start, document, &loader, found)?,
                    None => auto::fit(document, &loader, found)?,
                }
            } else if let (Some(start), None) = (&start, &self.config) {
                with_arguments(own_document(start)?)?
            } else {
                return Ok(None);
            };
            Ok(Some(document.resolve()?.to_toml()))
        })?;
        let config = match settled {
            Some(text) => with_arguments(Document::parse("the run's config", &text)?)?.resolve()?,
            None => self.overrides.resolve(given)?,
        };
        group.leaders(|| run.check_usable(self.resume))?;
        group.leaders(|| start.iter().try_for_each(|start| start.check(&config)))?;
        config.warnings().iter().for_each(terminal::warning);
        if self.resume && !run.config().exists() {
            let (run, given) = (run.path().display(), given.display());
            terminal::warning(format!("{run} holds no run to resume, so {given} starts afresh"));
        }
        Ok(Plan { run, config, is_fitted: is_auto && !has_begun, start })
    }

    /// A run that goes on has weights of its own, so the same command with `--resume` continues it.
    fn open_start(&self, run: &RunDir) -> Result<Option<WarmStart>> {
        let goes_on = self.resume && run.checkpoint_steps().is_ok_and(|steps| !steps.is_empty());
        let path = self.from.as_deref().filter(|_| !goes_on);
        Ok(path.map(|path| WarmStart::open(path, |event| show(event, None))).transpose()?)
    }

    fn choose_run(&self, config: &Path) -> Result<RunDir> {
        let own = config.parent().filter(|_| config.ends_with("config.toml"));
        let named = [Some(config), own.filter(|_| self.resume && self.out.is_none())];
        if let Some(run) = named.into_iter().flatten().map(RunDir::new).find(RunDir::holds_run)
            && self.config.is_some()
            && config.to_str().and_then(Preset::find).is_none()
        {
            let (path, resume) = (run.path().display(), resume_command(&run));
            bail!(Usage(format!("{path} is a run; continue it with `{resume}`")));
        }
        let is_bare = self.config.is_none() && self.from.is_none();
        let latest = || (self.resume && is_bare).then(latest_run).flatten();
        let chosen = self.out.as_ref().map(RunDir::new).or_else(latest);
        Ok(chosen.unwrap_or_else(|| numbered_run(config, self.resume)))
    }
}

/// The settings that `start` was trained with.
fn own_document(start: &WarmStart) -> Result<Document> {
    let Some(config) = start.config() else {
        bail!(Usage(
            "a generator's file has no settings; name a config or images before --from".into()
        ));
    };
    Ok(Document::parse("the model's config", &config.to_toml())?)
}

/// The run in `runs/` that was last started or resumed.
fn latest_run() -> Option<RunDir> {
    let runs = fs::read_dir(RUNS).ok()?.flatten().map(|entry| RunDir::new(entry.path()));
    runs.filter(RunDir::holds_run)
        .max_by_key(|run| run.config().metadata().and_then(|it| it.modified()).ok())
}

/// `runs/NAME`, `runs/NAME-2` and so on: the next unused one, or to resume, the last used.
fn numbered_run(config: &Path, resume: bool) -> RunDir {
    // A source such as `.` has no name.
    let name = config.file_stem().unwrap_or(auto::PRESET.as_ref()).to_string_lossy();
    let number_of = |entry: fs::DirEntry| match entry.file_name().to_str()?.strip_prefix(&*name)? {
        "" => Some(1),
        suffix => suffix.strip_prefix('-')?.parse::<u32>().ok().map(u64::from),
    };
    let last = fs::read_dir(RUNS).into_iter().flatten().flatten().filter_map(number_of).max();
    RunDir::new(Path::new(RUNS).join(match last.unwrap_or(0) + u64::from(!resume) {
        0 | 1 => name.into_owned(),
        number => format!("{name}-{number}"),
    }))
}
