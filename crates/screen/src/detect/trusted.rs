//! Images that resemble the rest, but none of the trusted images.

use super::reference::Reference;
use super::{Finding, Reason};
use crate::appearance::Row;
use crate::statistics::smallest;

/// The trusted images that an image is compared with.
const NEAREST: usize = 3;
/// Of `m` trusted images, the most unusual one leaves about `1/m` of a clean set beyond it. By
/// chance it leaves this many times as much less than once in a hundred.
const SIGNIFICANT: f32 = 5.0;

/// The distance from an image to the trusted images that are most like it.
pub(super) fn distance(image: Row, reference: &Reference) -> f32 {
    let distances = image.blend(&reference.scales).split_off(reference.trusted.start);
    let nearest = smallest(distances.into_iter().enumerate(), NEAREST);
    nearest.into_iter().map(|(_, square)| square.sqrt()).sum()
}

/// Marks the images whose `distances` exceed that of every trusted image to the other trusted
/// ones, if there are more of them than a clean set would have.
pub(super) fn mark_unlike(findings: &mut [Finding], distances: &[f32], reference: &Reference) {
    let own = reference.trusted.clone().map(|it| distance(reference.distances.row(it), reference));
    let limit = own.fold(f32::EPSILON, f32::max);

    let kept: Vec<_> =
        findings.iter_mut().zip(distances).filter(|(it, _)| !it.is_outlier()).collect();
    let beyond = kept.iter().filter(|&&(_, &distance)| distance > limit).count();
    if (beyond * reference.trusted.len()) as f32 <= SIGNIFICANT * kept.len() as f32 {
        return;
    }
    for (finding, &distance) in kept {
        finding.score = distance / limit;
        if distance > limit {
            finding.reason = Reason::UnlikeTrusted;
        }
    }
}
