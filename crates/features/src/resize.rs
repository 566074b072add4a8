//! The three ways in which the reference tools resize. Features depend on every detail of them.

use rwgan_data::Picture;

/// Whose resizing to repeat.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Filter {
    /// `torch.nn.functional.interpolate(mode="bilinear")`, which does not antialias.
    TorchBilinear,
    /// The same with `mode="bicubic"`.
    TorchBicubic,
    /// Pillow's `BICUBIC` on bytes: it antialiases, and rounds after each axis.
    PillowBicubic,
}

impl Filter {
    /// `picture` stretched to a square, still on the scale of 0 to 255.
    pub(crate) fn stretch(self, picture: &Picture, side: usize) -> Vec<f32> {
        self.resize(&picture.pixels, [picture.height, picture.width, picture.channels], side)
    }

    /// Resizes an array of height, width and channels to `side` by `side`.
    pub(crate) fn resize<T>(self, values: &[T], dims: [usize; 3], side: usize) -> Vec<f32>
    where
        T: Copy + Into<f64>,
    {
        let [height, width, channels] = dims;
        if [height, width] == [side; 2] {
            return values.iter().map(|&value| value.into() as f32).collect();
        }
        // Pillow 13's order, which shows in its rounding. It also keeps tall strips cheap.
        if height > side && height + side > 2 * width {
            let short = self.along_axis(values, [height, side], width * channels);
            return self.along_axis(&short, [width, side], channels);
        }
        let narrow = self.along_axis(values, [width, side], channels);
        self.along_axis(&narrow, [height, side], side * channels)
    }

    /// The same resizing of one axis of a tensor, which gradients pass through.
    pub(crate) fn for_tensors(self, from: usize, to: usize) -> rwgan_kernels::Filter {
        rwgan_kernels::Filter::new(to, from, |output, input| {
            let taps = self.taps(output, from, to).into_iter();
            taps.filter(|&(at, _)| at == input).map(|(_, weight)| weight as f32).sum()
        })
    }

    /// Resizes the middle axis of an array of `[_, from, inner]`.
    fn along_axis<T>(self, values: &[T], [from, to]: [usize; 2], inner: usize) -> Vec<f32>
    where
        T: Copy + Into<f64>,
    {
        let mut resized = vec![0.0; values.len() / from * to];
        for position in 0..to {
            let taps = self.taps(position, from, to);
            let targets = resized.chunks_exact_mut(to * inner);
            for (source, target) in values.chunks_exact(from * inner).zip(targets) {
                for (offset, value) in target[position * inner..][..inner].iter_mut().enumerate() {
                    let term =
                        |&(at, weight): &(usize, f64)| source[at * inner + offset].into() * weight;
                    let sum: f64 = taps.iter().map(term).sum();
                    *value = match self {
                        Self::PillowBicubic => f32::from((sum + 0.5) as u8),
                        _ => sum as f32,
                    };
                }
            }
        }
        resized
    }

    /// The inputs of one output, and their weights.
    fn taps(self, position: usize, from: usize, to: usize) -> Vec<(usize, f64)> {
        // PyTorch locates the output in single precision, and repeats the edge.
        let centre = f64::from((from as f32 / to as f32).mul_add(position as f32 + 0.5, -0.5));
        let tap = |step: f64, weight: fn(f64) -> f64| {
            let at = centre.floor() + step;
            ((at as usize).min(from - 1), weight(at - centre))
        };
        match self {
            Self::TorchBilinear => [0.0, 1.0].map(|step| tap(step, |x| 1.0 - x.abs())).into(),
            Self::TorchBicubic => {
                [-1.0, 0.0, 1.0, 2.0].map(|step| tap(step, |x| cubic(x, -0.75))).into()
            }
            Self::PillowBicubic => pillow_taps(position, from, to),
        }
    }
}

/// Pillow widens the filter when shrinking, cuts it at the edge, and keeps 22 bits of a weight.
fn pillow_taps(position: usize, from: usize, to: usize) -> Vec<(usize, f64)> {
    const ONE: f64 = (1 << 22) as f64;
    let scale = from as f64 / to as f64;
    let (centre, spread) = ((position as f64 + 0.5) * scale, scale.max(1.0));
    let [start, end] =
        [-2.0, 2.0].map(|reach| ((centre + reach * spread + 0.5) as usize).min(from));
    let weight = |at: usize| cubic((at as f64 + 0.5 - centre) / spread, -0.5);
    let total: f64 = (start..end).map(weight).sum();
    (start..end).map(|at| (at, (weight(at) / total * ONE).round() / ONE)).collect()
}

/// Keys's cubic convolution kernel, whose slope at 1 is `a`.
fn cubic(x: f64, a: f64) -> f64 {
    match x.abs() {
        x @ ..1.0 => ((a + 2.0) * x - (a + 3.0)) * x * x + 1.0,
        x @ ..2.0 => a * (x - 1.0) * (x - 2.0).powi(2),
        _ => 0.0,
    }
}
