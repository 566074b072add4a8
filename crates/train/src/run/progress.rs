//! A session's progress, with the time that is left.

use std::time::{Duration, Instant};

use burn::tensor::Device;
use rwgan_base::{Monitor, Running, Task};
use rwgan_kernels::is_cpu;

use crate::config::Config;
use crate::gan::Gan;

/// Follows a session.
pub(super) struct Progress<'a> {
    monitor: &'a Monitor,
    /// Compiling, and then training.
    task: Option<Running>,
    /// A device that is still compiling, and the step by which it has met every kernel.
    compiling: Option<(Device, u64)>,
    pace: Pace,
    /// When the last step or evaluation ended.
    lap: Instant,
}

impl<'a> Progress<'a> {
    /// For a run in which an `evaluation` is expected to take so long.
    pub(super) fn new(monitor: &'a Monitor, gan: &Gan, evaluation: Duration) -> Self {
        let Config { train, penalty, .. } = &gan.config;
        let compiled = gan.steps + train.critic_steps.max(penalty.every);
        let compiling = Some((gan.device(), compiled)).filter(|(device, _)| !is_cpu(device));
        let task = Some(match compiling {
            Some(_) => monitor.start(Task::Compile, 0, None),
            None => monitor.start(Task::Train, gan.steps, Some(train.steps)),
        });
        let pace = Pace::new(train.steps, gan.config.evaluation.every, evaluation);
        Self { monitor, task, compiling, pace, lap: Instant::now() }
    }

    pub(super) fn evaluated(&mut self) {
        let time = self.lap();
        self.pace.evaluations.add(time);
    }

    pub(super) fn stepped(&mut self, step: u64) {
        // Compiling would spoil the pace, so that is measured only afterwards.
        if let Some((device, _)) = self.compiling.take_if(|&mut (_, compiled)| step >= compiled) {
            // A failure shows at the next read.
            _ = device.sync();
            self.task = None;
            self.task = Some(self.monitor.start(Task::Train, step, Some(self.pace.last)));
            self.lap();
        } else if self.compiling.is_none() {
            let time = self.lap();
            self.pace.steps.add(time);
            self.task.iter().for_each(|task| task.report(step, Some(self.pace.left(step))));
        }
    }

    pub(super) fn lap(&mut self) -> Duration {
        std::mem::replace(&mut self.lap, Instant::now()).elapsed()
    }
}

/// The time that steps and evaluations take, apart. One rate for both would drop at each evaluation
/// and recover until the next.
struct Pace {
    last: u64,
    evaluate_every: u64,
    steps: Mean,
    evaluations: Mean,
}

/// A mean time, or a guess until there is one.
#[derive(Default)]
struct Mean {
    total: Duration,
    count: u64,
    guess: Duration,
}

impl Pace {
    fn new(last: u64, evaluate_every: u64, guess: Duration) -> Self {
        let evaluations = Mean { guess, ..Mean::default() };
        Self { last, evaluate_every, steps: Mean::default(), evaluations }
    }

    /// The time left after `step`, whose own evaluation is still to come.
    fn left(&self, step: u64) -> Duration {
        let due_by = |step: u64| step.checked_div(self.evaluate_every).unwrap_or(0);
        let evaluations = due_by(self.last) - due_by(step - 1);
        let seconds = self.steps.of(self.last - step) + self.evaluations.of(evaluations);
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }
}

impl Mean {
    fn add(&mut self, time: Duration) {
        (self.total, self.count) = (self.total + time, self.count + 1);
    }

    /// The seconds for `count` more.
    fn of(&self, count: u64) -> f64 {
        let each = if self.count == 0 { self.guess } else { self.total.div_f64(self.count as f64) };
        each.as_secs_f64() * count as f64
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::Pace;

    #[test]
    fn the_time_left_runs_down_evenly_through_the_evaluations() {
        // 25 steps of a second, and evaluations of a minute after steps 10 and 20.
        let seconds = Duration::from_secs;
        let (mut pace, mut elapsed) = (Pace::new(25, 10, seconds(50)), 0);
        for step in 1..=25 {
            pace.steps.add(seconds(1));
            elapsed += 1;
            let misjudged = if step <= 10 { 2 * (60 - 50) } else { 0 };
            assert_eq!(pace.left(step), seconds(145 - elapsed - misjudged), "at step {step}");
            if step % 10 == 0 {
                pace.evaluations.add(seconds(60));
                elapsed += 60;
            }
        }
    }
}
