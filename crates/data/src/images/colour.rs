//! Converting the colours of an embedded profile to sRGB.

use std::cell::RefCell;
use std::panic;

use qcms::{CIE_xyY, CIE_xyYTRIPLE, DataType, Intent, Transform};

/// What an image's values mean, where that may not be sRGB.
#[derive(Clone, PartialEq)]
pub enum Profile {
    Icc(Vec<u8>),
    /// The chromaticities of red, green and blue, with the curve and the white of sRGB.
    Primaries([[f64; 2]; 3]),
}

thread_local! {
    /// Photos of one camera share a profile, and a transform takes longer to make than a small photo.
    static LATEST: RefCell<Option<(Profile, Option<Transform>)>> = const { RefCell::new(None) };
}

impl Profile {
    /// That of a wide gamut's number in ITU-T H.273: BT.2020 or Display P3.
    pub fn of_primaries(number: u16) -> Option<Self> {
        match number {
            9 => Some(Self::Primaries([[0.708, 0.292], [0.170, 0.797], [0.131, 0.046]])),
            12 => Some(Self::Primaries([[0.680, 0.320], [0.265, 0.690], [0.150, 0.060]])),
            _ => None,
        }
    }

    /// Converts RGB `pixels`. A profile that is damaged or not for RGB is ignored, as viewers do.
    pub fn convert(self, pixels: &mut [u8]) {
        LATEST.with_borrow_mut(|latest| {
            latest.take_if(|(profile, _)| *profile != self);
            let (_, transform) = latest.get_or_insert_with(|| {
                let transform = panic::catch_unwind(|| self.transform()).ok().flatten();
                (self, transform)
            });
            transform.iter().for_each(|transform| transform.apply(pixels));
        });
    }

    /// None if it is sRGB in all but name, so that such images keep their very values.
    fn transform(&self) -> Option<Transform> {
        let own = match self {
            Self::Icc(bytes) if bytes.get(16..20)? == b"RGB " => {
                qcms::Profile::new_from_slice(bytes, false)?
            }
            Self::Icc(_) => return None,
            Self::Primaries(primaries) => {
                let point = |[x, y]: [f64; 2]| CIE_xyY { x, y, Y: 1.0 };
                let [red, green, blue] = primaries.map(point);
                let curve = Vec::from_iter(
                    (0..1024).map(|it| (65535.0 * linear(f64::from(it) / 1023.0)).round() as u16),
                );
                qcms::Profile::new_rgb_with_table(
                    point([0.3127, 0.3290]),
                    CIE_xyYTRIPLE { red, green, blue },
                    &curve,
                )?
            }
        };
        let mut srgb = qcms::Profile::new_sRGB();
        srgb.precache_output_transform();
        let transform = Transform::new(&own, &srgb, DataType::RGB8, Intent::Perceptual)?;
        let levels = [10, 70, 130, 190, 250];
        let probe = Vec::from_iter(
            (0..125).flat_map(|it| [it % 5, it / 5 % 5, it / 25].map(|at| levels[at])),
        );
        let mut converted = probe.clone();
        transform.apply(&mut converted);
        probe.iter().zip(converted).any(|(&a, b): (&u8, _)| a.abs_diff(b) > 2).then_some(transform)
    }
}

/// The light of an sRGB value from 0 to 1.
fn linear(value: f64) -> f64 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}
