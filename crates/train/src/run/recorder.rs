//! Writes what is due after each step: log lines, evaluations, pictures and checkpoints.

use std::mem;
use std::time::Instant;

use rwgan_base::{Event, Metrics, Monitor, NewFile, Record};
use rwgan_data::Mixture;
use rwgan_kernels::{concatenate, formula};

use super::evaluation::{Best, Evaluator};
use super::log::Log;
use super::tensorboard::TensorBoard;
use super::{RunDir, checkpoint, log, pictures};
use crate::device;
use crate::error::{Error, Result};
use crate::gan::{Gan, Losses};
use crate::store::checkpoint::LossSums;
use crate::trained::TrainedGenerator;

/// Losses are read at least this often, so that a run with a sparse log still stops on a NaN.
const MAX_UNREAD: usize = 1000;

/// The writing half of a session.
pub(super) struct Recorder {
    run: RunDir,
    monitor: Monitor,
    data: Mixture,
    evaluation: Option<(Evaluator, Best)>,
    log: Log,
    tensorboard: TensorBoard,
    sums: LossSums,
    unread: Vec<Losses>,
    /// When speed was last measured, and at which step.
    clock: (Instant, u64),
}

impl Recorder {
    /// Winds the records of `run` back to where `gan` and `sums` stand.
    pub(super) fn open(
        run: &RunDir,
        gan: &Gan,
        data: &Mixture,
        sums: LossSums,
        evaluator: Option<Evaluator>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let best = evaluator.as_ref().map(|evaluator| Best::open(run, evaluator, monitor));
        // A line for a last step that was off the schedule goes when the run is extended.
        let is_finished = gan.steps == gan.config.train.steps;
        let last_line = if is_finished { gan.steps } else { gan.steps - sums.steps };
        Ok(Self {
            run: run.clone(),
            monitor: monitor.clone(),
            data: data.clone(),
            evaluation: evaluator.zip(best.transpose()?),
            log: Log::open(run.metrics(), |step| step <= last_line)?,
            tensorboard: TensorBoard::open(run, gan.steps)?,
            sums,
            unread: Vec::new(),
            clock: (Instant::now(), gan.steps),
        })
    }

    /// Starts the clock, and repeats an evaluation that was interrupted.
    pub(super) fn begin(&mut self, gan: &Gan) -> Result<()> {
        self.clock = (Instant::now(), gan.steps);
        if self.owes_line(gan) { self.write_due(gan) } else { Ok(()) }
    }

    /// Records the step that `gan` has just taken. Cancelling cuts an evaluation short.
    pub(super) fn add(&mut self, gan: &Gan, losses: Losses) -> Result<()> {
        self.unread.push(losses);
        self.write_due(gan)
    }

    /// Whether an interrupted evaluation has left this step without its line.
    pub(super) fn owes_line(&self, gan: &Gan) -> bool {
        self.sums.steps > 0 && self.log.last_step < gan.steps && self.logs(gan)
    }

    /// Saves a run that stops before its end.
    pub(super) fn interrupt(&mut self, gan: &Gan) -> Result<()> {
        self.read_losses(gan)?;
        self.save_checkpoint(gan)?;
        self.save_generator(gan)
    }

    /// Also mends a run that was killed after its last checkpoint, or shortened to end at one.
    pub(super) fn finish(&mut self, gan: &Gan) -> Result<()> {
        if self.log.last_step < gan.steps && self.sums.steps > 0 {
            self.write_line(gan, None)?;
        }
        if !self.run.sample_grid(gan.steps).exists() {
            self.save_sample_grid(gan)?;
        }
        self.save_generator(gan)?;
        // What a screen has kept, the critic ranks no better than chance.
        if self.data.is_screened() {
            return Ok(());
        }
        let sheet = pictures::outlier_sheet(gan, &self.data, &self.run.records()?)?;
        Ok(NewFile::replace(self.run.outlier_sheet(), &sheet)?)
    }

    /// The checkpoint comes last, so that a resumed run finds the rest done.
    fn write_due(&mut self, gan: &Gan) -> Result<()> {
        let (step, train) = (gan.steps, &gan.config.train);
        let (is_last, logs) = (step == train.steps, self.logs(gan));
        let samples = step.is_multiple_of(train.sample_every) || is_last;
        let saves = step.is_multiple_of(train.checkpoint_every) || is_last;
        if logs || samples || saves || self.unread.len() >= MAX_UNREAD {
            self.read_losses(gan)?;
        }
        let metrics = if self.evaluates(gan) { self.evaluate(gan)? } else { None };
        let cut_short = self.evaluates(gan) && metrics.is_none();
        if (logs || is_last) && !cut_short {
            self.write_line(gan, metrics)?;
        }
        if logs && !cut_short {
            self.sums = LossSums::default();
        }
        if samples {
            self.save_sample_grid(gan)?;
        }
        if saves {
            self.save_checkpoint(gan)?;
        }
        if saves && !is_last { self.save_generator(gan) } else { Ok(()) }
    }

    /// Whether this step has a line of the log on schedule.
    fn logs(&self, gan: &Gan) -> bool {
        gan.steps.is_multiple_of(gan.config.train.log_every) || self.evaluates(gan)
    }

    pub(super) fn evaluates(&self, gan: &Gan) -> bool {
        self.evaluation.is_some() && gan.steps.is_multiple_of(gan.config.evaluation.every)
    }

    /// Evaluates the generator and keeps it if it is the best, unless that is cancelled.
    fn evaluate(&mut self, gan: &Gan) -> Result<Option<Metrics>> {
        let Some((evaluator, best)) = &mut self.evaluation else { return Ok(None) };
        let (generator, started) = (TrainedGenerator::of(gan), Instant::now());
        let metrics = evaluator.evaluate(&generator)?;
        if let Some(metrics) = &metrics {
            best.consider(generator, metrics.fid)?;
        }
        // The logged speed is that of training alone.
        self.clock.0 += started.elapsed();
        Ok(metrics)
    }

    /// Waits for the device, and fails if a loss or a gradient was not finite.
    fn read_losses(&mut self, gan: &Gan) -> Result<()> {
        log::add_losses(&mut self.sums, mem::take(&mut self.unread), gan.steps)?;
        // Such a gradient stays in Adam's second moment, so no step has to wait to see it.
        for learner in gan.learners() {
            let sums =
                learner.second_moments.runs().into_iter().map(|run| formula([run], |[x]| x.sum()));
            if !device::read(concatenate(sums, 0))?.iter().all(|sum| sum.is_finite()) {
                let what = format!("the {}'s gradient", learner.name);
                return Err(Error::Diverged { what, step: gan.steps });
            }
        }
        Ok(())
    }

    fn write_line(&mut self, gan: &Gan, metrics: Option<Metrics>) -> Result<()> {
        let (then, steps_then) = mem::replace(&mut self.clock, (Instant::now(), gan.steps));
        let images = (gan.steps - steps_then) * gan.config.train.batch_size as u64;
        let speed = images as f64 / then.elapsed().as_secs_f64().max(1e-9);
        let record = Record { scores: metrics, ..log::record(&self.sums, gan, speed) };
        self.log.append(&record)?;
        self.tensorboard.add_record(&record)?;
        self.monitor.tell(Event::Logged(record));
        Ok(())
    }

    fn save_sample_grid(&mut self, gan: &Gan) -> Result<()> {
        let png = pictures::sample_grid(gan)?;
        NewFile::replace(self.run.sample_grid(gan.steps), &png)?;
        self.tensorboard.add_grid(gan.steps, png)
    }

    fn save_checkpoint(&self, gan: &Gan) -> Result<()> {
        self.log.sync()?;
        checkpoint::capture(gan, &self.data, self.sums)?.save(&self.run.checkpoint(gan.steps))?;
        self.run.prune(gan.config.train.keep_checkpoints)
    }

    fn save_generator(&self, gan: &Gan) -> Result<()> {
        TrainedGenerator::of(gan).save(&self.run.generator())
    }
}
