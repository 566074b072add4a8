//! What a report knows of a run. It only reads, so the run may be training meanwhile.

use std::fs;
use std::path::{Path, PathBuf};

use burn::tensor::Device;
use rwgan_base::{At, Metrics, Record, printable};
use rwgan_data::RunFolder;
use rwgan_screen::Summary;
use rwgan_train::{Doubt, Error, LeftOut, Result, RunDir, TrainedGenerator};

use super::settings::Settings;

pub struct Run {
    /// Differs from that of every other run in the report.
    pub name: String,
    pub files: RunDir,
    pub settings: Settings,
    /// In order of step.
    pub records: Vec<Record>,
    /// The steps that have a grid of samples.
    pub grids: Vec<u64>,
    /// What the screen left out, if the run had one.
    pub screen: Option<Summary>,
    /// What its evaluations were taken against, if its best generator says.
    basis: Option<String>,
    /// What could not be read, and is left out.
    pub problems: Vec<String>,
}

/// Opens each run once, however often and by whichever path it is given.
pub fn open_all(paths: &[PathBuf]) -> Result<Vec<Run>> {
    let (mut given, mut real) = (Vec::new(), Vec::new());
    for path in paths {
        let location = path.canonicalize().reading(path)?;
        if !real.contains(&location) {
            given.push(path);
            real.push(location);
        }
    }
    given.iter().zip(&real).map(|(path, own)| Run::open(path, name(own, &real))).collect()
}

/// The shortest ending of `path` that no other of `all` has.
fn name(path: &Path, all: &[PathBuf]) -> String {
    let parts: Vec<_> = path.components().collect();
    let mut endings = (0..parts.len()).rev().map(|start| PathBuf::from_iter(&parts[start..]));
    let own = endings.find(|ending| all.iter().filter(|it| it.ends_with(ending)).count() == 1);
    printable(&own.as_deref().unwrap_or(path).to_string_lossy()).into_owned()
}

impl Run {
    fn open(path: &Path, name: String) -> Result<Self> {
        let files = RunDir::new(path);
        if matches!(RunFolder::of(path), None | Some(RunFolder::Generator)) {
            return Err(Error::Usage(format!(
                "{} is not a run: it has no metrics.jsonl. Give the folders that `rwgan train` \
                 wrote, such as runs/*",
                path.display()
            )));
        }
        let mut problems = Vec::new();
        let settings = Settings::read(&files.config()).unwrap_or_else(|error| {
            problems.push(format!("config.toml cannot be read: {error}"));
            Settings::default()
        });

        // Counted first, so that lines written meanwhile do not pass for damaged ones.
        let log = fs::read(files.metrics()).unwrap_or_default();
        let lines = log.into_iter().filter(|&byte| byte == b'\n').count();
        let mut records = files.records()?;
        if let lost @ 1.. = lines.saturating_sub(records.len()) {
            problems.push(format!("{lost} of the {lines} lines of metrics.jsonl cannot be read"));
        }
        records.sort_by_key(|record| record.step);

        // A run that was resumed with fewer steps may have grids from beyond its end.
        let mut grids = files.sample_steps()?;
        grids.retain(|&step| settings.steps().is_none_or(|last| step <= last));

        let left_out = LeftOut::read(&files).map_err(|error| problems.push(error.to_string()));
        let screen = left_out.ok().flatten().map(|left_out| left_out.summary().clone());
        let best = TrainedGenerator::load(&files.best(), &Device::flex()).ok();
        let basis = best.and_then(|best| best.evaluation_basis().map(String::from));
        Ok(Self { name, files, settings, records, grids, screen, basis, problems })
    }

    /// The last step in the log.
    pub fn step(&self) -> u64 {
        self.records.last().map_or(0, |record| record.step)
    }

    /// A reason not to trust its ranking of outliers. A config that cannot be read gives none.
    pub fn doubt(&self) -> Option<Doubt> {
        let config = self.files.settings().ok()?;
        Doubt::about(&config.objective, self.step(), &self.records)
    }

    /// The step and the metrics of each evaluation.
    pub fn evaluations(&self) -> impl DoubleEndedIterator<Item = (u64, &Metrics)> {
        self.records.iter().filter_map(|record| Some((record.step, record.scores.as_ref()?)))
    }

    /// Equal for two evaluations, of any runs, only if their distances can be compared.
    pub fn scale<'a>(&'a self, metrics: &'a Metrics) -> (&'a str, usize, Option<usize>, &'a str) {
        let reference = self.basis.as_ref().unwrap_or(&self.name);
        (&metrics.features, metrics.samples, metrics.reference_images, reference)
    }

    /// The network that `key` chooses. Where that is the paper's, `model.kind` says which.
    pub fn network(&self, key: &str) -> Option<&str> {
        self.settings.get(key).filter(|&name| name != "paper").or(self.settings.get("model.kind"))
    }

    /// The median of the logged images a second.
    pub fn speed(&self) -> Option<f64> {
        let mut speeds: Vec<_> = self.records.iter().map(|it| it.images_per_second).collect();
        speeds.sort_by(f64::total_cmp);
        speeds.get(speeds.len() / 2).copied()
    }
}
