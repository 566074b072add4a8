//! Adam in one pass over memory.

use std::iter::zip;

use super::parallel;
use super::rows::TASK_SIZE;
use crate::ops::adam::ADAM_NUMBERS;

/// Updates `weights` and both moments in place.
pub(crate) fn update(
    [weights, first, second]: [&mut [f32]; 3],
    gradients: &[f32],
    &[decay1, gain1, decay2, gain2, rate, deviation_scale, epsilon]: &[f32; ADAM_NUMBERS],
) {
    assert!([weights.len(), first.len(), second.len()] == [gradients.len(); 3]);
    let moments = zip(first.chunks_mut(TASK_SIZE), second.chunks_mut(TASK_SIZE));
    parallel::for_each(
        zip(zip(weights.chunks_mut(TASK_SIZE), gradients.chunks(TASK_SIZE)), moments),
        #[inline(always)]
        |((weights, gradients), (first, second))| {
            for ((weight, &gradient), (m, v)) in zip(zip(weights, gradients), zip(first, second)) {
                *m = flush(decay1 * *m + gain1 * gradient);
                *v = flush(decay2 * *v + gain2 * gradient * gradient);
                *weight -= rate * *m / (v.sqrt() * deviation_scale + epsilon);
            }
        },
    );
}

/// The moments of a weight with no gradient decay into denormals, which many processors handle
/// a hundred times more slowly. This far below Adam's epsilon they move no weight.
#[inline(always)]
fn flush(moment: f32) -> f32 {
    if moment.abs() < 1e-30 { 0.0 } else { moment }
}
