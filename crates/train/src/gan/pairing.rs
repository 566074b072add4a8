//! Pairing: each sample is drawn for one image of the data, and pulled towards its colours.
//!
//! A critic only tells a sample which way is better from where it is, so a generator that has never
//! drawn a blue shirt hardly learns of them. Here every image has a place in the first dimensions of
//! the latent, near the images of like colours, and its sample is drawn from around there. The places
//! are normal numbers, so sampling needs none of this.

use std::iter::zip;

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_data::{ImageDims, Labels, Mixture};
use rwgan_kernels::linear;
use rwgan_model::Random;

use super::batch::images;

/// Each pixel's difference from its grey counts this many times, or brightness would decide all.
const SATURATION: f32 = 3.0;
/// The correlation of a latent with its place. The rest fills the gaps between the places.
const PULL: f32 = 0.98;
/// How many others each image is offered an exchange of places with.
const ROUNDS: usize = 1024;
/// Images measured at once.
const PASS: usize = 64;

/// The mean colour of an image's centre, and that of the rest.
pub(super) struct Palette(Tensor<2>);

/// The place of each image, among those of its class.
pub(super) struct Places {
    /// Indexed like the data. An image that was dropped has none.
    of_images: Vec<Vec<f32>>,
}

impl Palette {
    pub(super) fn new(
        ImageDims { height, width, channels, .. }: ImageDims,
        device: &Device,
    ) -> Self {
        let is_central = |at: usize, side: usize| (side / 4..side - side / 4).contains(&at);
        let regions = (0..height * width).map(|at| {
            usize::from(!(is_central(at / width, height) && is_central(at % width, width)))
        });
        let areas = [0, 1].map(|region| regions.clone().filter(|&it| it == region).count() as f32);
        let mut weights = vec![0.0; height * width * channels * 2 * channels];
        for (pixel, region) in zip(weights.chunks_mut(2 * channels * channels), regions) {
            for (from, to) in (0..channels).flat_map(|from| (0..channels).map(move |to| (from, to)))
            {
                let gain =
                    SATURATION * f32::from(from == to) + (1.0 - SATURATION) / channels as f32;
                pixel[(2 * from + region) * channels + to] = gain / areas[region];
            }
        }
        let dims = [height * width * channels, 2 * channels];
        Self(Tensor::from_data(TensorData::new(weights, dims), device))
    }

    /// A row for each image.
    pub(super) fn of(&self, images: Tensor<4>) -> Tensor<2> {
        linear(images.flatten(1, 3), self.0.clone())
    }
}

impl Places {
    /// For the images of `data` that are `kept`. It depends on nothing that training changes.
    pub(super) fn new(data: &Mixture, labels: Option<&Labels>, kept: &[usize], seed: u64) -> Self {
        let (cpu, mut random) = (&Device::flex(), Random::new(seed, "pairing", 0));
        let (palette, width) = (Palette::new(data.dims(), cpu), 2 * data.dims().channels);
        let mut order =
            Vec::from_iter(random.permutation(kept.len()).into_iter().map(|at| kept[at]));
        let class = |&index: &usize| labels.map(|labels| labels.classes()[index]);
        order.sort_by_key(class);
        let mut of_images = vec![Vec::new(); data.len()];
        for members in order.chunk_by(|a, b| class(a) == class(b)) {
            let colours = members.chunks(PASS).flat_map(|pass| {
                let colours = palette.of(images(data, pass.iter().copied(), cpu));
                colours.try_into_vec_as::<f32>().expect("it is on the CPU")
            });
            let mut places = random.normals(members.len() * width);
            transport(&Vec::from_iter(colours), &mut places, width);
            zip(members, places.chunks(width))
                .for_each(|(&index, place)| of_images[index] = place.into());
        }
        Self { of_images }
    }

    /// Moves a normal `latent` near the place of an image. Over all images it is still normal.
    pub(super) fn steer(&self, latent: &mut [f32], image: usize) {
        let freedom = (1.0 - PULL * PULL).sqrt();
        zip(latent, &self.of_images[image]).for_each(|(z, place)| *z = PULL * place + freedom * *z);
    }
}

/// Reorders the rows of `places` to lie near those of `colours`, which are in random order.
///
/// Two rows are exchanged whenever that lowers the sum of squared distances. This comes close to
/// optimal transport, in time that is linear in the rows.
fn transport(colours: &[f32], places: &mut [f32], width: usize) {
    let rows = colours.len() / width;
    for offset in (1..rows).cycle().take(ROUNDS) {
        for row in 0..rows {
            let [a, b] = [row, (row + offset) % rows].map(|row| row * width);
            let agreement =
                |at: usize| (colours[a + at] - colours[b + at]) * (places[a + at] - places[b + at]);
            if (0..width).map(agreement).sum::<f32>() < 0.0 {
                (0..width).for_each(|at| places.swap(a + at, b + at));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rwgan_model::Random;

    use super::transport;

    #[test]
    fn on_a_line_the_exchanges_sort_the_places() {
        let mut random = Random::new(0, "test", 0);
        let (colours, mut places) = (random.normals(100), random.normals(100));
        let mut sorted = places.clone();
        sorted.sort_by(f32::total_cmp);
        transport(&colours, &mut places, 1);
        let rank = |colour: &f32| colours.iter().filter(|&it| it < colour).count();
        assert_eq!(places, Vec::from_iter(colours.iter().map(|colour| sorted[rank(colour)])));
    }

    #[test]
    fn the_exchanges_come_close_to_the_exact_transport() {
        // Each colour is some place, so the exact transport costs nothing.
        let mut random = Random::new(0, "test", 0);
        let colours = random.normals(6 * 500);
        let rows = random.permutation(500).into_iter().map(|row| &colours[6 * row..][..6]);
        let mut places = Vec::from_iter(rows).concat();
        let cost =
            |places: &[f32]| colours.iter().zip(places).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
        let before = cost(&places);
        transport(&colours, &mut places, 6);
        assert!(cost(&places) < 0.15 * before, "{} of {before}", cost(&places));
    }
}
