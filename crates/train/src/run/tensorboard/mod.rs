//! A copy of the log and the sample grids that TensorBoard can show.
//!
//! Each session starts a new file from those originals and empties the one before. So whatever
//! happened to the last process, no step is doubled, stale or torn, and a TensorBoard that is
//! already running notices the change, which it would not in a file that was cut short.

mod format;

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use rwgan_base::{At, Record};

use self::format::{Event, Value};
use super::RunDir;
use crate::error::Result;
use crate::store;

const PREFIX: &str = "events.out.tfevents.";
const SUFFIX: &str = ".rwgan";
/// TensorBoard reads any file with `tfevents` in its name, so an unfinished one goes without.
const DRAFT: &str = "events.partial";

/// A run's event file, open for appending.
pub(super) struct TensorBoard {
    path: PathBuf,
    file: File,
    /// When each step was first written, while the history is copied.
    times: HashMap<u64, f64>,
    last_grid: Option<u64>,
}

impl TensorBoard {
    /// Starts from the log as it stands, and the grids up to `step`.
    pub(super) fn open(run: &RunDir, step: u64) -> Result<Self> {
        let folder = run.tensorboard();
        fs::create_dir_all(&folder).writing(&folder)?;
        let earlier = event_files(&folder)?;
        let events = earlier.iter().flat_map(|(_, path)| File::open(path).map(BufReader::new));
        let times = events.flat_map(Event::read_all).map(|event| (event.step, event.wall_time));

        let path = folder.join(DRAFT);
        let _ = fs::remove_file(&path);
        let file = File::create_new(&path).writing(&path)?;
        let mut board = Self { path, file, times: times.collect(), last_grid: None };
        board.copy_history(run, step).inspect_err(|_| drop(fs::remove_file(&board.path)))?;

        // TensorBoard only moves on to a name that sorts later, whatever the clock says.
        let stamp = earlier.iter().map(|(stamp, _)| stamp + 1).fold(now() as u64, u64::max);
        let path = folder.join(format!("{PREFIX}{stamp:010}{SUFFIX}"));
        fs::rename(&board.path, &path).writing(&path)?;
        // Its Python reader would wait for ever at a file that was deleted.
        for (_, path) in earlier {
            File::create(&path).writing(&path)?;
        }
        Ok(Self { path, times: HashMap::new(), ..board })
    }

    fn copy_history(&mut self, run: &RunDir, last_step: u64) -> Result<()> {
        let began = self.times.values().copied().fold(now(), f64::min);
        Event::opening(began).iter().try_for_each(|event| self.append(event))?;
        run.records()?.iter().try_for_each(|record| self.add_record(record))?;
        for step in run.sample_steps()?.into_iter().filter(|&step| step <= last_step) {
            let path = run.sample_grid(step);
            self.add_grid(step, fs::read(&path).reading(&path)?)?;
        }
        Ok(())
    }

    pub(super) fn add_record(&mut self, record: &Record) -> Result<()> {
        let scores = record.scores.as_ref();
        let scalars = [
            ("train/critic_loss", Some(record.critic_loss)),
            ("train/generator_loss", Some(record.generator_loss)),
            ("train/penalty", Some(record.penalty)),
            ("train/distance", Some(record.distance)),
            ("train/images_per_second", Some(record.images_per_second)),
            ("train/dropped", record.dropped.map(|images| images as f64)),
            ("evaluation/fid", scores.map(|scores| scores.fid)),
            ("evaluation/outlier_share", scores.and_then(|scores| scores.outlier_share)),
        ];
        let values =
            scalars.into_iter().filter_map(|(tag, value)| Some(Value::scalar(tag, value?)));
        self.add(record.step, values.collect())
    }

    /// Adds a grid, unless it is there: a resumed run may draw its first step's again.
    pub(super) fn add_grid(&mut self, step: u64, png: Vec<u8>) -> Result<()> {
        let is_new = self.last_grid.replace(step) < Some(step);
        match Value::image("samples", png) {
            Some(grid) if is_new => self.add(step, vec![grid]),
            _ => Ok(()),
        }
    }

    fn add(&mut self, step: u64, values: Vec<Value>) -> Result<()> {
        let time = self.times.get(&step).copied().unwrap_or_else(now);
        self.append(&Event::summary(time, step, values))
    }

    fn append(&mut self, event: &Event) -> Result<()> {
        Ok(store::append(&mut self.file, &event.frame()).writing(&self.path)?)
    }
}

/// The files that earlier sessions wrote, each with the time in its name.
fn event_files(folder: &Path) -> Result<Vec<(u64, PathBuf)>> {
    let entries = fs::read_dir(folder).reading(folder)?.flatten();
    let stamped = entries.filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        let stamp: u32 = name.strip_prefix(PREFIX)?.strip_suffix(SUFFIX)?.parse().ok()?;
        Some((stamp.into(), entry.path()))
    });
    Ok(stamped.collect())
}

fn now() -> f64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}
