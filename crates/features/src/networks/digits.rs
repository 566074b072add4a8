//! The MNIST classifier of `scripts/fixtures/train_digits.py`.

use burn::tensor::{Device, Tensor};
use rwgan_data::{ImageDims, Picture};
use rwgan_kernels::{Activation, FrozenLinear, Precision, Window, activate};

use super::layers::{Conv, Dense};
use super::{Embed, fetch, stack};
use crate::resize::Filter;
use crate::weights::Weights;
use crate::{Pretrained, Result};

const EMBEDDED: &[u8] = include_bytes!("../../assets/digits.safetensors");
const INPUT: ImageDims = ImageDims::square(28, 1);
const FEATURES: usize = 128;

/// Tells which digit a picture shows, light on dark as in MNIST.
pub struct DigitClassifier {
    convolutions: [Conv; 3],
    hidden: FrozenLinear,
    classes: FrozenLinear,
    device: Device,
}

impl DigitClassifier {
    /// The classifier with its embedded weights.
    pub fn new(device: &Device) -> Self {
        let weights = Self::embedded_weights(&device.clone().without_autodiff());
        weights.and_then(|mut weights| Self::load(&mut weights)).expect("the embedded weights fit")
    }

    pub(crate) fn embedded_weights(device: &Device) -> Result<Weights> {
        Weights::embedded(Pretrained::Digits, EMBEDDED, device)
    }

    pub(crate) fn load(weights: &mut Weights) -> Result<Self> {
        Ok(Self {
            convolutions: [
                Conv::load(weights, "conv1", [32, 1, 5, 5], Window::new(2, 2))?,
                Conv::load(weights, "conv2", [48, 32, 3, 3], Window::new(2, 1))?,
                Conv::load(weights, "conv3", [40, 48, 3, 3], Window::new(2, 1))?,
            ],
            hidden: Dense::load(weights, "hidden", [FEATURES, 4 * 4 * 40])?.freeze(Precision::F32),
            classes: Dense::load(weights, "classes", [10, FEATURES])?.freeze(Precision::F32),
            device: weights.device.clone(),
        })
    }

    /// The likeliest digit for each picture. Any picture gets one, even noise.
    pub fn classify(&self, pictures: impl IntoIterator<Item = Picture>) -> Result<Vec<u8>> {
        let mut inputs = pictures.into_iter().map(|picture| self.prepare(picture)).peekable();
        let mut digits = Vec::new();
        while inputs.peek().is_some() {
            let batch: Vec<_> = inputs.by_ref().take(self.batch_size()).collect();
            let features = self.embed(stack(&batch, INPUT, &self.device));
            let logits = fetch(self.classes.apply(features))?;
            digits.extend(logits.as_chunks().0.iter().map(likeliest));
        }
        Ok(digits)
    }
}

fn likeliest(logits: &[f32; 10]) -> u8 {
    (1..10).fold(0, |best, digit| if logits[digit] > logits[best] { digit } else { best }) as u8
}

impl Embed for DigitClassifier {
    fn input(&self) -> ImageDims {
        INPUT
    }

    fn dimensions(&self) -> usize {
        FEATURES
    }

    fn batch_size(&self) -> usize {
        256
    }

    fn prepare(&self, picture: Picture) -> Vec<f32> {
        let mut values = Filter::PillowBicubic.stretch(&picture.with_channels(1), INPUT.width);
        values.iter_mut().for_each(|value| *value /= 255.0);
        values
    }

    fn embed(&self, images: Tensor<4>) -> Tensor<2> {
        let maps =
            self.convolutions.iter().fold(images, |x, conv| conv.forward(x, Activation::RELU));
        activate(self.hidden.apply(maps.flatten(1, 3)), None, Activation::RELU)
    }
}
