//! Whether more training would help a run.

use rwgan_base::{Metrics, Record, quoted};
use rwgan_judge::{Best, Change, Progress, Seen};
use rwgan_train::{Config, Result, RunDir, TrainedGenerator};

use super::Jury;

/// A generator that has just been measured, in its run.
pub(super) struct Standing<'a> {
    pub(super) run: &'a RunDir,
    pub(super) config: &'a Config,
    pub(super) generator: &'a TrainedGenerator,
    pub(super) data: &'a Seen,
    pub(super) distance: f64,
}

impl Standing<'_> {
    pub(super) fn progress(&self, jury: &Jury) -> Result<Progress> {
        let Self { run, generator, distance, .. } = *self;
        let (step, device) = (generator.step(), jury.context.device()?.device);
        let measure = |other: &TrainedGenerator| -> Result<f64> {
            Ok(self.data.closeness(&jury.see_drawn(other, generator.dims())?)?.distance.value)
        };
        // Skip a checkpoint that cannot be read: training may just have deleted it.
        let load = |path: &_| {
            let other = TrainedGenerator::load(path, &device).ok();
            other.filter(|other| other.step() != step && other.dims() == generator.dims())
        };

        let mut progress = Progress::new(step, self.config.train.steps, self.command());
        progress.change = logged_change(&run.records().unwrap_or_default(), step);
        let checkpoints = run.checkpoint_steps().unwrap_or_default();
        if progress.change.is_none()
            && let Some(&then) = checkpoints.iter().rfind(|&&it| 0 < it && it < step)
            && let Some(earlier) = load(&run.checkpoint(then))
        {
            progress.change = Some(Change::between((then, measure(&earlier)?), (step, distance)));
        }
        if let Some(best) = load(&run.best()) {
            let best = Best::new(run.best().display().to_string(), best.step(), measure(&best)?);
            progress.best = Some(best).filter(|best| best.distance < distance);
        }
        Ok(progress)
    }

    fn command(&self) -> String {
        let (run, planned) = (self.run, self.config.train.steps);
        let reached = run.checkpoint_steps().ok().and_then(|steps| steps.first().copied());
        match reached {
            None => format!("rwgan train {} --from {}", quoted(&run.config()), quoted(run.path())),
            Some(step) if step < planned => run.resume_command(),
            Some(_) => format!("{} --set train.steps={}", run.resume_command(), 2 * planned),
        }
    }
}

/// From an evaluation about a quarter of the training earlier, to the last one up to `step`.
fn logged_change(log: &[Record], step: u64) -> Option<Change> {
    let basis = |it: &Metrics| (it.features.clone(), it.samples, it.reference_images);
    let evaluations = log.iter().filter_map(|record| Some((record.step, record.scores.as_ref()?)));
    let mut evaluations = evaluations.rev().filter(|&(then, _)| then <= step);
    let (now, last) = evaluations.next()?;
    let comparable = evaluations.take_while(|(_, metrics)| basis(metrics) == basis(last));
    let (then, earlier) = comparable.min_by_key(|&(then, _)| then.abs_diff(now - now / 4))?;
    Some(Change::between((then, earlier.fid), (now, last.fid)))
}

#[cfg(test)]
mod tests {
    use rwgan_judge::Trend;
    use serde_json::json;

    use super::*;

    #[test]
    fn the_trend_is_that_of_the_last_quarter_of_comparable_evaluations() {
        let change = |evaluations: &[(f64, usize)], step| {
            let record = |(step, &(fid, samples)): (u64, &(f64, usize))| {
                let line = json!({ "step": 100 * step, "fid": fid, "features": "digits",
                    "samples": samples, "critic_loss": 0, "generator_loss": 0, "penalty": 0,
                    "distance": 0, "images_per_second": 1 });
                serde_json::from_value(line).unwrap()
            };
            let log = Vec::from_iter((1..).zip(evaluations).map(record));
            logged_change(&log, step).map(|change| (change.steps, change.trend))
        };
        let log = [90.0, 60.0, 50.0, 40.0, 39.0, 40.0, 30.0, 40.5, 45.0].map(|fid| (fid, 500));
        assert_eq!(change(&log, 400), Some(([300, 400], Trend::Improving)));
        assert_eq!(change(&log, 850), Some(([600, 800], Trend::Level)));
        assert_eq!(change(&log, 900), Some(([700, 900], Trend::Worsening)));
        assert_eq!(change(&log, 100), None);
        // More samples give a lower distance, which is no progress.
        assert_eq!(change(&[(90.0, 500), (60.0, 5000)], 200), None);
    }
}
