//! Groups the pixels of a convolution by the taps of the kernel that reach them.

use std::ops::Range;

/// One spatial axis of a convolution.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub(super) input: usize,
    pub(super) output: usize,
    pub(super) kernel: usize,
    pub(super) stride: usize,
    pub(super) padding: usize,
}

/// Target positions along one axis that use the same taps.
#[derive(Clone)]
pub(super) struct Span {
    /// Each tap, and how far its source lies past the lowest source.
    taps: Vec<(usize, usize)>,
    /// Each target position, and its lowest source.
    positions: Vec<(usize, usize)>,
}

impl Axis {
    /// The first input that `output` reads, and the taps that fall inside the image.
    #[inline(always)]
    pub(super) fn reach(self, output: usize) -> (usize, Range<usize>) {
        let start = output * self.stride;
        let end = self.kernel.min((self.input + self.padding).saturating_sub(start));
        (start.saturating_sub(self.padding), self.padding.saturating_sub(start)..end)
    }

    /// Spans of the output, whose sources are in the input.
    pub(super) fn output_spans(self) -> Vec<Span> {
        self.spans(self.output, |output, tap| {
            let input = (output * self.stride + tap).checked_sub(self.padding)?;
            (input < self.input).then_some(input)
        })
    }

    /// Spans of the input, whose sources are in the output.
    pub(super) fn input_spans(self) -> Vec<Span> {
        self.spans(self.input, |input, tap| {
            let shifted = (input + self.padding).checked_sub(tap)?;
            let output = shifted / self.stride;
            (shifted % self.stride == 0 && output < self.output).then_some(output)
        })
    }

    fn spans(self, targets: usize, source: impl Fn(usize, usize) -> Option<usize>) -> Vec<Span> {
        let mut spans: Vec<Span> = Vec::new();
        for target in 0..targets {
            let sources = (0..self.kernel).filter_map(|tap| Some((tap, source(target, tap)?)));
            let lowest = sources.clone().map(|(_, source)| source).min().unwrap_or(0);
            let taps: Vec<_> = sources.map(|(tap, source)| (tap, source - lowest)).collect();
            match spans.iter_mut().find(|span| span.taps == taps) {
                Some(span) => span.positions.push((target, lowest)),
                None => spans.push(Span { taps, positions: vec![(target, lowest)] }),
            }
        }
        spans
    }
}

/// Pixels, across the whole batch, that use the same taps.
#[derive(Default)]
pub(super) struct Region {
    /// The offset of each pixel in the target, ascending.
    pub(super) targets: Vec<usize>,
    /// The offset in the source at which each pixel's patch begins.
    pub(super) sources: Vec<usize>,
    /// The taps in use, numbered row by row.
    pub(super) taps: Vec<usize>,
    /// The offset within a patch of each channel of each tap.
    pub(super) patch: Vec<usize>,
}

impl Region {
    /// Regions that hold each pixel of the target exactly once.
    pub(super) fn all(
        axes: [Axis; 2],
        spans: fn(Axis) -> Vec<Span>,
        source: &[usize],
        target: [usize; 4],
    ) -> impl Iterator<Item = Self> {
        let [rows, columns] = axes.map(spans);
        (0..rows.len() * columns.len()).map(move |index| {
            let spans = [&rows[index / columns.len()], &columns[index % columns.len()]];
            Self::new(spans, axes[1].kernel, source, &target)
        })
    }

    fn new(
        [rows, columns]: [&Span; 2],
        kernel_width: usize,
        source: &[usize],
        target: &[usize],
    ) -> Self {
        let offset = |dims: &[usize], image, y, x| ((image * dims[1] + y) * dims[2] + x) * dims[3];
        let mut region = Self::default();
        for image in 0..target[0] {
            for &(y, source_y) in &rows.positions {
                let columns = columns.positions.iter();
                region.targets.extend(columns.clone().map(|&(x, _)| offset(target, image, y, x)));
                region.sources.extend(columns.map(|&(_, x)| offset(source, image, source_y, x)));
            }
        }
        for &(tap_y, y) in &rows.taps {
            for &(tap_x, x) in &columns.taps {
                region.taps.push(tap_y * kernel_width + tap_x);
                region.patch.extend(offset(source, 0, y, x)..offset(source, 0, y, x + 1));
            }
        }
        region
    }
}
