//! The range of a chart along one direction, and round numbers to mark on it.

/// About how many gaps there are between the marks.
const GAPS: f64 = 5.0;

pub struct Axis {
    low: f64,
    high: f64,
    is_logarithmic: bool,
}

impl Axis {
    /// From 0 to the last step.
    pub fn steps(last: f64) -> Self {
        Self { low: 0.0, high: last.max(GAPS), is_logarithmic: false }
    }

    /// A little more than `low` to `high`. It is logarithmic if that is allowed and they are far apart.
    pub fn around(low: f64, high: f64, may_be_logarithmic: bool) -> Self {
        if may_be_logarithmic && low > 0.0 && high > 10.0 * low {
            return Self { low: low / 1.15, high: high * 1.15, is_logarithmic: true };
        }
        let size = low.abs().max(high.abs());
        let margin = if size > 0.0 { (0.05 * (high - low)).max(5e-3 * size) } else { 1.0 };
        Self { low: low - margin, high: high + margin, is_logarithmic: false }
    }

    /// Where `value` lies, from 0 to 1. Values beyond the range lie at its ends.
    pub fn share(&self, value: f64) -> f64 {
        let scaled = |value: f64| if self.is_logarithmic { value.ln() } else { value };
        let (low, high) = (scaled(self.low), scaled(self.high));
        (scaled(value.max(self.low).min(self.high)) - low) / (high - low)
    }

    pub fn marks(&self) -> Vec<f64> {
        let mut marks: Vec<_> = if self.is_logarithmic {
            let [first, last] = [self.low, self.high].map(|end| end.min(f64::MAX).log10().floor());
            let factors: &[f64] = if last - first > 2.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
            let powers = (first as i32..=last as i32).step_by(((last - first) / GAPS) as usize + 1);
            powers.flat_map(|power| factors.iter().map(move |it| it * 10f64.powi(power))).collect()
        } else {
            let rough = (self.high - self.low) / GAPS;
            let unit = 10f64.powf(rough.log10().floor());
            let factor = [1.0, 2.0, 5.0].into_iter().find(|it| 1.3 * it * unit >= rough);
            let gap = factor.unwrap_or(10.0) * unit;
            (0..10).map(|index| ((self.low / gap).ceil() + f64::from(index)) * gap).collect()
        };
        marks.retain(|mark| (self.low..=self.high).contains(mark));
        marks
    }
}

/// A number in a few characters: four significant digits, and a suffix for thousands or millions.
pub fn short(value: f64) -> String {
    let rounded = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
    match value.abs() {
        0.0 => "0".into(),
        1e-4..1e3 => rounded(value).to_string(),
        1e3..1e6 => format!("{}k", rounded(value / 1e3)),
        1e6..1e9 => format!("{}M", rounded(value / 1e6)),
        _ => format!("{:e}", rounded(value)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<String> {
        axis.marks().into_iter().map(short).collect()
    }

    #[test]
    fn marks_are_round() {
        assert_eq!(labels(&Axis::steps(44_000.0)), ["0", "10k", "20k", "30k", "40k"]);
        assert_eq!(labels(&Axis::around(-0.11, 0.3, true)), ["-0.1", "0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(&Axis::around(12.0, 300.0, true)), ["20", "50", "100", "200"]);
    }

    #[test]
    fn any_range_of_losses_fits_and_has_a_few_distinct_marks() {
        let sizes = (-30..30).map(|power| 3.7f64.powi(power)).chain([0.0, 1.0 + 1e-9]);
        let values: Vec<_> = sizes.flat_map(|size| [size, -size]).collect();
        for &low in &values {
            for &high in values.iter().filter(|&&high| high >= low) {
                for axis in [false, true].map(|log| Axis::around(low, high, log)) {
                    assert!(0.0 < axis.share(low) && axis.share(high) < 1.0, "{low} {high}");
                    let labels = labels(&axis);
                    let are_distinct = labels.windows(2).all(|pair| pair[0] != pair[1]);
                    assert!((2..=9).contains(&labels.len()) && are_distinct, "{labels:?}");
                }
            }
        }
    }
}
