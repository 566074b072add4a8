//! Times the training step.

use std::thread;
use std::time::Instant;

use rwgan_base::{Monitor, Task};
use rwgan_data::Mixture;
use rwgan_kernels::is_cpu;

use crate::config::Config;
use crate::device;
use crate::distributed::ProcessGroup;
use crate::error::{Error, Result};
use crate::gan::batch::Batches;
use crate::gan::{Gan, Stepper};

/// The speed of training.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// The median time of a whole cycle of critic and generator updates, for each step in it.
    pub ms_per_step: f64,
    /// The steps timed.
    pub steps: u64,
    /// The bytes that each process puts into sums with the others, for each step.
    pub bytes_per_step: u64,
    /// All the steps taken, with those of the warm-up.
    pub steps_taken: u64,
}

/// Trains a fresh `gan` for at least `steps`, in whole cycles and after a warm-up, and writes nothing.
pub fn time_steps(
    mut gan: Gan,
    data: &Mixture,
    group: &ProcessGroup,
    steps: u64,
    monitor: &Monitor,
) -> Result<Timing> {
    gan.join(group)?;
    let (bytes_before, device) = (group.bytes_summed(), &gan.device());
    let _compiling = (!is_cpu(device)).then(|| monitor.start(Task::Compile, 0, None));
    let cycle = cycle_length(&gan.config);
    let cycles = steps.div_ceil(cycle).max(1);
    // Fills the caches and the allocator, and lets a GPU compile its kernels and record its steps.
    let warm_up = cycles.div_ceil(10);
    let (batches, mut stepper) = (Batches::new(&gan, data), Stepper::new(&gan));

    let mut seconds = thread::scope(|scope| {
        let mut batches = batches.ahead(1..=(warm_up + cycles) * cycle, scope);
        let time_cycle = |_| {
            let start = Instant::now();
            batches
                .by_ref()
                .take(cycle as usize)
                .try_for_each(|batch| stepper.step(&mut gan, batch).map(drop))?;
            device.sync().map_err(|error| Error::Device(error.to_string()))?;
            Ok(start.elapsed().as_secs_f64())
        };
        device::drive(device, || (0..warm_up + cycles).map(time_cycle).collect::<Result<Vec<_>>>())
    })?
    .split_off(warm_up as usize);
    seconds.sort_by(f64::total_cmp);
    let median = f64::midpoint(seconds[(seconds.len() - 1) / 2], seconds[seconds.len() / 2]);
    let (ms_per_step, steps_taken) = (1e3 * median / cycle as f64, (warm_up + cycles) * cycle);
    let bytes_per_step = (group.bytes_summed() - bytes_before) / steps_taken;
    Ok(Timing { ms_per_step, steps: cycles * cycle, bytes_per_step, steps_taken })
}

/// The steps until the generator's update and every lazy penalty are due together. A path length
/// penalty that starts late is left out, because a benchmark is over before then.
fn cycle_length(Config { train, penalty, .. }: &Config) -> u64 {
    let has_path_length = penalty.path_length > 0.0 && penalty.path_length_after == 0;
    let updates = if has_path_length { penalty.path_length_every } else { 1 };
    let (steps, every) = (train.critic_steps.saturating_mul(updates), penalty.every);
    steps.saturating_mul(
        (1..every).find(|n| n.saturating_mul(steps).is_multiple_of(every)).unwrap_or(every),
    )
}
