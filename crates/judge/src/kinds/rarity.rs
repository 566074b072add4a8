//! Which kinds are drawn too rarely.

use statrs::distribution::{DiscreteCDF, Hypergeometric};

/// A missing kind is drawn at most this often, as a share of how often the data has it.
const MOST_DRAWN: f64 = 0.5;

/// The kinds that one image is of: its subject and its colour.
pub(super) type Kinds = [usize; 2];

/// How many images are of one kind, and how many there are, in the data and in the samples.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    pub data: [usize; 2],
    pub samples: [usize; 2],
}

impl Tally {
    pub(super) fn of(kind: usize, data: &[Kinds], samples: &[Kinds]) -> Self {
        let count = |set: &[Kinds]| [set.iter().filter(|it| it.contains(&kind)).count(), set.len()];
        Self { data: count(data), samples: count(samples) }
    }

    /// Its share of the data and of the samples.
    pub(super) fn shares(self) -> [f64; 2] {
        [self.data, self.samples].map(|[own, all]| own as f64 / all.max(1) as f64)
    }

    fn is_rare(self) -> bool {
        let [data, samples] = self.shares();
        samples <= MOST_DRAWN * data
    }

    /// The chance of so few samples if both sets were drawn alike: Fisher's exact test.
    fn chance(self) -> f64 {
        let ([data, all_data], [samples, all_samples]) = (self.data, self.samples);
        let [all, own, drawn] = [all_data + all_samples, data + samples, all_samples];
        let law = Hypergeometric::new(all as u64, own as u64, drawn as u64);
        law.expect("no part exceeds the whole").cdf(samples as u64)
    }

    /// That chance if the kind is rare, and otherwise 1.
    pub(super) fn chance_of_gap(self) -> f64 {
        if self.is_rare() { self.chance() } else { 1.0 }
    }

    /// The samples that there are for each that there should be, were there one more.
    fn depletion(self) -> f64 {
        (self.samples[0] + 1) as f64 / (self.shares()[0] * self.samples[1] as f64)
    }
}

/// The kinds that are missing, where `levels` has the chance of an error on each.
///
/// Samples that lack jeans are short of blue too. So the emptiest kind is taken first, and the
/// others are judged again without its images.
pub(super) fn missing(data: &[Kinds], samples: &[Kinds], levels: &[f64]) -> Vec<usize> {
    let mut suspects = Vec::from_iter(0..levels.len());
    suspects.retain(|&kind| Tally::of(kind, data, samples).is_rare());
    let (mut data, mut samples, mut missing) = (data.to_vec(), samples.to_vec(), Vec::new());
    loop {
        let tallies = suspects.iter().map(|&kind| (kind, Tally::of(kind, &data, &samples)));
        let proven = tallies.filter(|&(kind, tally)| tally.chance_of_gap() < levels[kind]);
        let emptiest = proven.min_by(|(_, a), (_, b)| a.depletion().total_cmp(&b.depletion()));
        let Some((kind, _)) = emptiest else { return missing };
        missing.push(kind);
        [&mut data, &mut samples].into_iter().for_each(|set| set.retain(|it| !it.contains(&kind)));
    }
}

/// The least share of the `data` that a kind must have, to be missing when no sample is of it.
pub(super) fn smallest_share(data: usize, samples: usize, level: f64) -> f64 {
    let is_noticed =
        |&own: &usize| Tally { data: [own, data], samples: [0, samples] }.chance() < level;
    (1..data).find(is_noticed).unwrap_or(data) as f64 / data as f64
}

#[cfg(test)]
mod tests {
    use std::iter::repeat_n;

    use proptest::array::uniform4;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const SHIRT: usize = 0;
    const JEANS: usize = 1;
    const BLUE: usize = 2;
    const RED: usize = 3;
    const WHITE: usize = 4;

    fn wardrobe([blue_jeans, blue, red, white]: [usize; 4]) -> Vec<Kinds> {
        let piles = [(JEANS, BLUE, blue_jeans), (SHIRT, BLUE, blue), (SHIRT, RED, red)];
        let piles = piles.into_iter().chain([(SHIRT, WHITE, white)]);
        piles.flat_map(|(subject, colour, count)| repeat_n([subject, colour], count)).collect()
    }

    #[test]
    fn a_kind_is_missing_only_if_that_is_sure_large_and_its_own_fault() {
        let found =
            |samples| missing(&wardrobe([300, 50, 100, 550]), &wardrobe(samples), &[1e-3; 5]);
        assert_eq!(found([0, 70, 140, 790]), [JEANS]);
        assert_eq!(found([330, 55, 1, 614]), [RED]);
        assert_eq!(found([0, 80, 1, 919]), [JEANS, RED]);
        assert_eq!(found([0, 0, 150, 850]), [BLUE]);
        // Sure, but less than twofold. Then none at all, but among too few.
        assert_eq!(found([3100, 500, 550, 5850]), [0_usize; 0]);
        assert_eq!(found([7, 1, 0, 12]), [0_usize; 0]);
    }

    #[test]
    fn the_chance_is_that_of_the_lady_tasting_tea() {
        let chance = |samples| Tally { data: [4 - samples, 4], samples: [samples, 4] }.chance();
        assert!((chance(0) - 1.0 / 70.0).abs() < 1e-12 && (chance(1) - 17.0 / 70.0).abs() < 1e-12);
        assert_eq!(smallest_share(4, 4, 0.1), 0.75);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), ..Default::default() })]

        #[test]
        fn samples_in_proportion_lack_nothing(piles in uniform4(0..60usize), times in 0..4usize) {
            let (data, samples) = (wardrobe(piles), wardrobe(piles.map(|pile| times * pile)));
            prop_assert_eq!(missing(&data, &samples, &[0.05; 5]), [0_usize; 0]);
        }
    }
}
