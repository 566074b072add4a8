//! Classes, for any generator and any critic.
//!
//! A class is given as a one-hot row. The generator adds a learned vector of the class to its latent.
//! The critic adds the product of its last features with another (Miyato and Koyama 2018).

use std::f32::consts::FRAC_1_SQRT_2;

use burn::tensor::Tensor;
use rwgan_kernels::{Epilogue, concatenate, constant, linear};

use crate::layout::{Init, Parameter};
use crate::onnx::{Frozen, Symbol};
use crate::{Generator, Mode, Random, Traced, WeightLayout};

/// What the name of each parameter with a row for each class ends in.
pub const CLASS_WEIGHT: &str = "classes.weight";

/// A generator whose rows of latents end in a class.
pub(crate) struct Conditional {
    generator: Box<dyn Generator>,
    layout: WeightLayout,
    embedding: Parameter<2>,
    classes: usize,
    latent: usize,
    /// How many latent vectors a row begins with.
    vectors: usize,
}

impl Conditional {
    pub(crate) fn new(
        generator: Box<dyn Generator>,
        classes: usize,
        latent: usize,
        vectors: usize,
        init: Init,
    ) -> Self {
        let mut layout = generator.layout().clone();
        let embedding = layout.parameter(CLASS_WEIGHT.into(), [classes, latent], init);
        Self { generator, layout, embedding, classes, latent, vectors }
    }

    /// The latents of the plain generator. Truncation pulls them toward the class's own vector,
    /// because the mean of all the classes is of none.
    fn embed<'a>(
        &self,
        parameters: &[Tensor<1>],
        mode: Mode<'a>,
        latents: Tensor<2>,
    ) -> (Mode<'a>, Tensor<2>) {
        let ([_, width], normals) = (latents.dims(), self.vectors * self.latent);
        let part = |start, end| latents.clone().narrow(1, start, end - start);
        let class = linear(part(width - self.classes, width), self.embedding.of(parameters));
        let class = concatenate(vec![class; self.vectors], 1);
        let mut parts = vec![(mode.truncate(part(0, normals)) + class) * FRAC_1_SQRT_2];
        parts.extend((normals + self.classes < width).then(|| part(normals, width - self.classes)));
        let mode = match mode {
            Mode::Sample { statistics, .. } => Mode::Sample { statistics, truncation: 1.0 },
            training => training,
        };
        (mode, concatenate(parts, 1))
    }
}

impl Generator for Conditional {
    fn layout(&self) -> &WeightLayout {
        &self.layout
    }

    fn draw(&self, random: &mut Random) -> Vec<f32> {
        self.generator.draw(random)
    }

    fn draw_for_training(&self, random: &mut Random) -> Vec<f32> {
        self.generator.draw_for_training(random)
    }

    fn couples_batch(&self) -> bool {
        self.generator.couples_batch()
    }

    fn generate(&self, parameters: &[Tensor<1>], mode: Mode<'_>, latents: Tensor<2>) -> Tensor<4> {
        let (mode, latents) = self.embed(parameters, mode, latents);
        self.generator.generate(parameters, mode, latents)
    }

    fn generate_probed(
        &self,
        parameters: &[Tensor<1>],
        mode: Mode<'_>,
        latents: Tensor<2>,
        probe: Tensor<4>,
    ) -> (Tensor<4>, Option<Tensor<3>>) {
        let (mode, latents) = self.embed(parameters, mode, latents);
        self.generator.generate_probed(parameters, mode, latents, probe)
    }

    fn export<'g>(&self, frozen: Frozen<'_>, latents: Symbol<'g, 2>) -> Option<Symbol<'g, 4>> {
        let (normals, width) =
            (self.vectors * self.latent, self.draw(&mut Random::new(0, "export", 0)).len());
        let table = Tensor::cat(vec![self.embedding.of(frozen.parameters); self.vectors], 1);
        let own = latents.narrow(1, 0..normals) * frozen.truncation;
        let mut row = (own + latents.class_vectors(table)) * FRAC_1_SQRT_2;
        if normals < width {
            row = row.join(latents.narrow(1, normals..width));
        }
        self.generator.export(Frozen { truncation: 1.0, ..frozen }, row)
    }
}

/// The part of a critic's output that depends on the class. Without classes there is none.
pub(crate) struct ClassProjection {
    weight: Option<Parameter<2>>,
    gain: f32,
}

impl ClassProjection {
    /// It starts at zero, so a critic that was trained without classes is unchanged by it.
    pub(crate) fn new(
        layout: &mut WeightLayout,
        prefix: &str,
        dims @ [classes, _]: [usize; 2],
        gain: f32,
    ) -> Self {
        let name = format!("{prefix}{CLASS_WEIGHT}");
        Self {
            weight: (classes > 0).then(|| layout.parameter(name, dims, Init::Constant(0.0))),
            gain,
        }
    }

    /// `logits`, one for each pixel of `features`, plus the product of that pixel with the vector
    /// of its image's class.
    pub(crate) fn add<const D: usize, const E: usize>(
        &self,
        parameters: &[Tensor<1>],
        logits: Traced<D>,
        features: Traced<E>,
        classes: Option<Tensor<2>>,
    ) -> Traced<D> {
        let Some((weight, classes)) = self.weight.as_ref().zip(classes) else { return logits };
        let vectors = linear(classes, weight.of(parameters));
        let (dims, [batch, channels]) = (logits.dims(), vectors.dims());
        let pixels = dims.iter().product::<usize>() / batch;
        let terms = features.reshape([batch, 1, pixels, channels]).modulate(
            vectors.into(),
            None,
            Epilogue::default(),
        );
        let sum = constant(vec![self.gain; channels], [channels, 1], &terms.device());
        logits + terms.reshape([batch * pixels, channels]).linear(sum).reshape(dims)
    }
}
