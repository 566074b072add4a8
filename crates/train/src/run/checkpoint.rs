//! Between a [`Gan`] and its checkpoint.

use rwgan_data::Mixture;
use rwgan_model::Slot;

use crate::device::transfer::{put, put_weights, take, take_weights};
use crate::error::{Error, Result};
use crate::gan::{AveragedCritic, Dropped, Gan, Learner};
use crate::store::checkpoint::{Checkpoint, DataIdentity, LossSums, OutlierState, State};
use crate::store::tensors::Tensors;

/// What the names of the averaged critic's tensors begin with.
const AVERAGED_CRITIC: &str = "judge.";

/// Copies the state of `gan`, unless it is no longer finite.
pub(super) fn capture(gan: &Gan, data: &Mixture, sums: LossSums) -> Result<Checkpoint> {
    let mut tensors = Tensors::default();
    let file = &mut tensors;
    for Learner { name, layout, weights, first_moments, second_moments, .. } in gan.learners() {
        put_weights(file, &format!("{name}."), layout, weights)?;
        put(file, &format!("adam.first.{name}."), &layout.parameters, first_moments)?;
        put(file, &format!("adam.second.{name}."), &layout.parameters, second_moments)?;
    }
    if let Some(average) = &gan.average {
        put_weights(file, "average.", &gan.generator.layout, average)?;
    }
    put_weights(file, AVERAGED_CRITIC, &gan.critic.layout, &gan.averaged_critic.weights)?;
    put(file, "", &[path_length_slot()], &gan.path_length.sums)?;
    if let Some(name) = tensors.find_non_finite() {
        return Err(Error::Diverged { what: format!("`{name}`"), step: gan.steps });
    }
    let (critics, dropped) = (gan.averaged_critic.count, gan.dropped.0.clone());
    let state = State {
        step: gan.steps,
        config: gan.config.to_toml(),
        data: DataIdentity::of(data),
        sums,
        outliers: Some(OutlierState { critics, dropped }),
        projection: gan.preprocessor.fingerprint(),
        classes: gan.classes.clone(),
    };
    Ok(Checkpoint { state, config: gan.config.clone(), tensors })
}

/// The inverse of [`capture`], for a `gan` with a compatible config.
pub(super) fn restore(checkpoint: Checkpoint, gan: &mut Gan) -> Result<LossSums> {
    let Checkpoint { state, mut tensors, .. } = checkpoint;
    gan.preprocessor.check(state.projection.as_deref(), "the run was trained with")?;
    let (file, device) = (&mut tensors, &gan.device());
    for Learner { name, layout, weights, first_moments, second_moments, .. } in gan.learners_mut() {
        *weights = take_weights(file, &format!("{name}."), layout, device)?;
        *first_moments = take(file, &format!("adam.first.{name}."), &layout.parameters, device)?;
        *second_moments = take(file, &format!("adam.second.{name}."), &layout.parameters, device)?;
    }
    if let Some(average) = &mut gan.average {
        *average = take_weights(file, "average.", &gan.generator.layout, device)?;
    }
    gan.path_length.sums = take(file, "", &[path_length_slot()], device)?;
    (gan.averaged_critic, gan.dropped) = match state.outliers {
        Some(OutlierState { critics: count, dropped }) => {
            let weights = take_weights(file, AVERAGED_CRITIC, &gan.critic.layout, device)?;
            (AveragedCritic { weights, count }, Dropped(dropped))
        }
        None => (AveragedCritic::new(&gan.critic.weights), Dropped::default()),
    };
    gan.discount_dropped(state.data.images);
    gan.steps = state.step;
    Ok(state.sums)
}

fn path_length_slot() -> Slot {
    Slot::vector("path_length".into(), 2)
}
