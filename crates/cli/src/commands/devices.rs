//! `rwgan devices`.

use std::env::consts::{ARCH, OS};
use std::path::PathBuf;
use std::sync::mpsc;

use anyhow::{Result, bail, ensure};
use clap::Args;
use rwgan::device::{Backend, Choice, Found, take_warnings};
use rwgan::{Check, Context, Event, Trial};
use serde_json::{Value, json};

use crate::failure::{Failure, Usage};
use crate::options::Overrides;
use crate::{terminal, view};

const FEATURES: [(&str, bool); 3] = [
    ("cuda", cfg!(feature = "cuda")),
    ("wgpu", cfg!(feature = "wgpu")),
    ("mpi", cfg!(feature = "mpi")),
];

/// List the devices that networks can run on
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan devices --check
  rwgan devices --check cifar10 --json")]
pub struct Devices {
    /// Compare a training step on each device with the CPU: a small one of each model, or that of
    /// a preset or TOML file, which is timed too
    #[arg(long, value_name = "CONFIG")]
    check: Option<Option<PathBuf>>,

    #[command(flatten)]
    overrides: Overrides,

    /// Check only this device
    #[arg(long, requires = "check")]
    device: Option<Choice>,

    /// Print one JSON object, with all that a bug report needs
    #[arg(long)]
    json: bool,
}

/// What the check of one device found.
#[derive(Default)]
struct Outcome {
    trial: Option<Trial>,
    error: Option<String>,
    /// What a GPU went on without, because it was wrong.
    fallbacks: Vec<String>,
}

impl Devices {
    pub fn run(self) -> Result<()> {
        let path = self.check.as_ref().and_then(Option::as_deref);
        let check = path.map(|path| Check::of(path, &self.overrides.set, &view::context()));
        let check = check.transpose()?.unwrap_or_default();
        if check.config.is_none() && !self.overrides.set.is_empty() {
            bail!(Usage("--set needs a config, as in `--check cifar10`".into()));
        }
        let only = self.device.map(|choice| choice.locate()).transpose()?.map(|found| found.name);
        let default = Choice::Auto.locate()?.name;
        let (mut objects, mut unavailable, mut outcomes) = (Vec::new(), json!({}), Vec::new());
        for backend in Backend::ALL.into_iter().rev() {
            let devices = backend.devices();
            if devices.is_empty() {
                self.print(format!("{:<7} unavailable: {}", backend.name(), backend.advice()))?;
                unavailable[backend.name()] = backend.advice().into();
            }
            for found in devices {
                let outcome = match self.check.is_some() && only.is_none_or(|it| it == found.name) {
                    true => Outcome::of(&found, &check),
                    false => Outcome::default(),
                };
                self.print(outcome.line(&found, default))?;
                outcome.fallbacks.iter().for_each(terminal::warning);
                if found.api == Some("OpenGL") {
                    found.warning().inspect(|message| terminal::warning(message));
                }
                objects.push(outcome.to_json(&found, default));
                outcomes.push(outcome);
            }
        }
        if self.json {
            terminal::json(&json!({
                "devices": objects,
                "unavailable": unavailable,
                "version": env!("CARGO_PKG_VERSION"),
                "features": Vec::from_iter(FEATURES.iter().filter(|it| it.1).map(|it| it.0)),
                "platform": format!("{ARCH}-{OS}"),
                "system": sysinfo::System::long_os_version(),
                "cuda_driver": Backend::Cuda.driver_version(),
                "config": check.config.map(|config| config.to_toml()),
            }))?;
        }
        ensure!(outcomes.iter().all(|it| it.error.is_none()), "a device could not be checked");
        ensure!(
            outcomes.iter().all(Outcome::agrees),
            "a device differs from the CPU by more than rounding explains; do not train on it"
        );
        Ok(())
    }

    fn print(&self, line: String) -> Result<()> {
        if self.json { Ok(()) } else { Ok(terminal::result(line)?) }
    }
}

impl Outcome {
    /// A device that fails must not keep the others from being reported.
    fn of(found: &Found, check: &Check) -> Self {
        let (sender, warnings) = mpsc::channel();
        let mut show = view::listener();
        let context = Context::default().on_event(move |event| match event {
            Event::Warning(fallback) => _ = sender.send(fallback),
            event => show(event),
        });
        let result = Failure::catch(|| Ok(check.run(&context.on_device(found.name.find()?))?));
        let (trial, error) =
            result.map_or_else(|it| (None, Some(it.message)), |it| (Some(it), None));
        Self { trial, error, fallbacks: warnings.try_iter().chain(take_warnings()).collect() }
    }

    fn agrees(&self) -> bool {
        self.trial.as_ref().is_none_or(|trial| trial.agrees)
    }

    fn difference(&self) -> Option<f64> {
        Some(self.trial.as_ref()?.difference)
    }

    fn worst(&self) -> Option<&String> {
        self.trial.as_ref()?.worst.as_ref()
    }

    fn ms_per_step(&self) -> Option<f64> {
        Some(self.trial.as_ref()?.timing?.ms_per_step)
    }

    fn line(&self, found: &Found, default: Choice) -> String {
        let verdict = if self.agrees() { "passed" } else { "FAILED" };
        let place = self.worst().map(|worst| format!(" in {worst}")).unwrap_or_default();
        let notes = [
            found.api.map(|api| format!("through {api}")),
            (found.name == default).then(|| "the default".into()),
            found.is_software.then(|| "a software adapter, never the default".into()),
            self.difference().map(|by| format!("check {verdict} (differs by {by:.1e}{place})")),
            self.ms_per_step().map(|time| format!("{time:.2} ms a step")),
            self.error.as_ref().map(|error| format!("check FAILED: {error}")),
        ];
        let notes: String = notes.into_iter().flatten().map(|note| format!("; {note}")).collect();
        format!("{:<7} {}{notes}", found.name, found.description)
    }

    fn to_json(&self, found: &Found, default: Choice) -> Value {
        json!({
            "name": found.name.to_string(),
            "description": found.description,
            "api": found.api,
            "warning": found.warning(),
            "default": found.name == default,
            "software": found.is_software,
            "difference": self.difference(),
            "worst": self.worst(),
            "ms_per_step": self.ms_per_step(),
            "error": self.error,
            "fallbacks": self.fallbacks,
        })
    }
}
