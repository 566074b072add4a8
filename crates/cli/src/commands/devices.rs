//! `rwgan devices`.

use std::env::consts::{ARCH, OS};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use clap::Args;
use rwgan_data::Source;
use rwgan_train::config::Document;
use rwgan_train::device::{Backend, Choice, Found, take_warnings};
use rwgan_train::{CHECK_TOLERANCE, Config, Trial, check_memory, compare_with_cpu, fetch_weights};
use serde_json::{Value, json};

use crate::compiling::Compiling;
use crate::failure::{Failure, Usage};
use crate::options::{self, Overrides};
use crate::terminal;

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
    difference: Option<f64>,
    trial: Option<Trial>,
    error: Option<String>,
    /// What a GPU went on without, because it was wrong.
    fallbacks: Vec<String>,
}

impl Devices {
    pub fn run(self) -> Result<()> {
        let path = self.check.as_ref().and_then(Option::as_deref);
        let config = path.map(|path| self.config(path)).transpose()?;
        if config.is_none() && self.overrides.are_given() {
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
                    true => Outcome::of(&found, config.as_ref()),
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
                "config": config.map(|config| config.to_toml()),
            }))?;
        }
        ensure!(outcomes.iter().all(|it| it.error.is_none()), "a device could not be checked");
        ensure!(
            outcomes.iter().all(Outcome::agrees),
            "a device differs from the CPU by more than rounding explains; do not train on it"
        );
        Ok(())
    }

    /// Only its shapes matter, so its images need not be there.
    fn config(&self, path: &Path) -> Result<Config> {
        let document = Document::open(path)?.with_source(&Source::UniformNoise)?;
        let config = self.overrides.set_in(document)?.resolve()?;
        // The CPU takes the step too.
        check_memory(&config, &burn::tensor::Device::flex(), 1)?;
        fetch_weights(&config, &options::loader())?;
        Ok(config)
    }

    fn print(&self, line: String) -> Result<()> {
        if self.json { Ok(()) } else { Ok(terminal::result(line)?) }
    }
}

impl Outcome {
    /// A device that fails must not keep the others from being reported.
    fn of(found: &Found, config: Option<&Config>) -> Self {
        let (mut outcome, _compiling) = (Self::default(), Compiling::show(found));
        let failure = Failure::catch(|| {
            let device = &found.name.find()?.device;
            outcome.trial = config.map(|config| Trial::run(config, device)).transpose()?;
            outcome.difference = Some(match &outcome.trial {
                Some(trial) => trial.difference,
                None => compare_with_cpu(device)?,
            });
            Ok(())
        });
        Self {
            error: failure.err().map(|failure| failure.message),
            fallbacks: take_warnings(),
            ..outcome
        }
    }

    fn agrees(&self) -> bool {
        let tolerance = if self.trial.is_some() { Trial::TOLERANCE } else { CHECK_TOLERANCE };
        self.difference.is_none_or(|difference| difference <= tolerance)
    }

    fn line(&self, found: &Found, default: Choice) -> String {
        let verdict = if self.agrees() { "passed" } else { "FAILED" };
        let place =
            self.trial.iter().map(|trial| format!(" in {}", trial.worst)).collect::<String>();
        let notes = [
            found.api.map(|api| format!("through {api}")),
            (found.name == default).then(|| "the default".into()),
            found.is_software.then(|| "a software adapter, never the default".into()),
            self.difference.map(|by| format!("check {verdict} (differs by {by:.1e}{place})")),
            self.trial.as_ref().map(|trial| format!("{:.2} ms a step", trial.timing.ms_per_step)),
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
            "difference": self.difference,
            "worst": self.trial.as_ref().map(|trial| &trial.worst),
            "ms_per_step": self.trial.as_ref().map(|trial| trial.timing.ms_per_step),
            "error": self.error,
            "fallbacks": self.fallbacks,
        })
    }
}
