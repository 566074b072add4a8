//! Small statistics on lists of numbers.

use std::iter::zip;

use rwgan_features::Features;

/// The value with `rank` smaller ones before it, or the largest. It is 0 if there are none.
pub(crate) fn ranked(mut values: Vec<f32>, rank: usize) -> f32 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by(rank.min(last), f32::total_cmp).1
}

/// The middle value, or the upper of the two.
pub(crate) fn median(values: impl IntoIterator<Item = f32>) -> f32 {
    let values = Vec::from_iter(values);
    let middle = values.len() / 2;
    ranked(values, middle)
}

/// The `count` smallest of `values` with their labels, smallest first.
pub(crate) fn smallest(
    values: impl IntoIterator<Item = (usize, f32)>,
    count: usize,
) -> Vec<(usize, f32)> {
    let mut kept: Vec<(usize, f32)> = Vec::with_capacity(count + 1);
    for (label, value) in values {
        if kept.len() < count || kept.last().is_some_and(|&(_, largest)| value < largest) {
            kept.insert(kept.partition_point(|&(_, other)| other <= value), (label, value));
            kept.truncate(count);
        }
    }
    kept
}

/// At most `most` of `items`, evenly spaced.
pub(crate) fn spaced(items: &[usize], most: usize) -> impl Iterator<Item = usize> + Clone {
    let count = items.len().min(most);
    (0..count).map(move |place| items[place * items.len() / count])
}

/// The mean of the features of some `images`.
pub(crate) fn mean(features: &Features, images: &[usize]) -> Vec<f64> {
    let mut sums = vec![0.0; features.dimensions()];
    for &image in images {
        zip(&mut sums, features.row(image)).for_each(|(sum, &it)| *sum += f64::from(it));
    }
    sums.into_iter().map(|sum| sum / images.len() as f64).collect()
}

pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    zip(a, b).map(|(a, b)| a * b).sum()
}

/// Scales `vector` to length 1, unless it is zero.
pub(crate) fn normalise(vector: &mut [f32]) {
    let length = dot(vector, vector).sqrt().max(f32::MIN_POSITIVE);
    vector.iter_mut().for_each(|value| *value /= length);
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), ..Default::default() })]

        #[test]
        fn selection_agrees_with_a_stable_sort(levels in vec(0..20u8, 1..60), count in 0..70usize) {
            let values: Vec<f32> = levels.into_iter().map(f32::from).collect();
            let mut sorted: Vec<_> = values.iter().copied().enumerate().collect();
            sorted.sort_by(|a, b| a.1.total_cmp(&b.1));
            prop_assert_eq!(median(values.clone()), sorted[values.len() / 2].1);
            sorted.truncate(count);
            prop_assert_eq!(smallest(values.into_iter().enumerate(), count), sorted);
        }
    }
}
