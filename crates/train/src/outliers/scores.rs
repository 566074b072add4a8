//! What the averaged critic makes of each image.

use rwgan_base::{Monitor, Task};
use rwgan_data::Mixture;
use rwgan_model::{Random, Weights};

use crate::device;
use crate::device::transfer;
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::gan::{CriticFn, Gan, batch};

/// Images scored at once.
const PASS: usize = 64;
/// Updates that turn an average of statistics into the statistics of the averaged weights.
const SETTLING: usize = 10;

/// The averaged critic's score of each of the images at `indices`.
pub(super) fn averaged_scores(
    gan: &Gan,
    data: &Mixture,
    indices: &[usize],
    group: &ProcessGroup,
    monitor: &Monitor,
) -> Result<Vec<f32>> {
    let labels = gan.classes.labels_of(data)?;
    let mut weights = gan.averaged_critic.weights.clone();
    (0..SETTLING).for_each(|_| gan.networks.critic.update_statistics(&mut weights));
    let Weights { parameters: theta, statistics } = &weights;
    let (f, device) = (CriticFn::new(&gan.networks, theta, statistics), theta[0].device());
    // A critic may compare images within a batch, so batches are as mixed as in training.
    let order = Random::new(0, "judge", 0).permutation(indices.len());
    let mut scores = vec![0.0; indices.len()];
    let running = monitor.start(Task::Score, 0, Some(indices.len() as u64));
    // The last pass takes the remainder too, so that it is never a batch of one or two.
    let passes = (order.len() / PASS).max(1);
    for pass in (group.rank()..passes).step_by(group.ranks()) {
        let end = if pass + 1 == passes { order.len() } else { (pass + 1) * PASS };
        let places = &order[pass * PASS..end];
        let chosen = places.iter().map(|&place| indices[place]);
        let images = batch::images(data, chosen.clone(), &device);
        let classes = (labels.as_ref()).map(|labels| {
            transfer::one_hots(&gan.classes, chosen.map(|it| labels.classes()[it]), &device)
        });
        let logits = f.logits(gan.preprocessor.unchanged(images, classes));
        let values = device::read(rwgan_loss::scores(logits))?;
        places.iter().zip(values).for_each(|(&place, value)| scores[place] = value);
        running.reach(end as u64)?;
    }
    Ok(group.sum_values(scores))
}

/// The places in `indices` whose scores can be compared: those of each class, or else all. A
/// critic can raise a whole class at no cost.
pub(super) fn comparable(gan: &Gan, data: &Mixture, indices: &[usize]) -> Result<Vec<Vec<usize>>> {
    let Some(labels) = gan.classes.labels_of(data)? else {
        return Ok(vec![Vec::from_iter(0..indices.len())]);
    };
    let mut classes = labels.select(indices.iter().copied()).members();
    classes.retain(|members| !members.is_empty());
    Ok(classes)
}
