//! One image at its own size, and its conversion to a training shape.

use std::io;

use fast_image_resize::images::{TypedImage, TypedImageRef};
use fast_image_resize::pixels::{U8, U8x3};
use fast_image_resize::{FilterType, PixelTrait, ResizeAlg, ResizeOptions, Resizer};
use xxhash_rust::xxh3::xxh3_128;

use crate::{Fit, ImageDims, limits};
use rwgan_base::invalid;

/// An upright, opaque image of any size: grey or RGB, in height, width, channel order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    /// Columns.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// 1 for grey, 3 for RGB.
    pub channels: usize,
    /// `height * width * channels` bytes.
    pub pixels: Vec<u8>,
}

impl Picture {
    /// A copy of the `pixels` of one image.
    pub fn of(ImageDims { width, height, channels }: ImageDims, pixels: &[u8]) -> Self {
        Self { width, height, channels, pixels: pixels.into() }
    }

    /// Its width, height and channels.
    pub fn dims(&self) -> ImageDims {
        ImageDims::new(self.width, self.height, self.channels)
    }

    /// Lays pixels of 2 or 4 channels, the last being alpha, over white. Others stay as they are.
    pub(crate) fn opaque(width: usize, height: usize, channels: usize, pixels: Vec<u8>) -> Self {
        if channels % 2 == 1 {
            return Self { width, height, channels, pixels };
        }
        let over_white = |pixel: &[u8], channel: usize| {
            let ink = u16::from(255 - pixel[channel]) * u16::from(pixel[channels - 1]);
            255 - ((ink + 127) / 255) as u8
        };
        let pixels = pixels
            .chunks_exact(channels)
            .flat_map(|pixel| (0..channels - 1).map(|channel| over_white(pixel, channel)))
            .collect();
        Self { width, height, channels: channels - 1, pixels }
    }

    pub(crate) fn dimensions(&self) -> [usize; 3] {
        [self.width, self.height, self.channels]
    }

    /// A hash of the shape and the pixels.
    pub fn fingerprint(&self) -> u128 {
        xxh3_128(&self.pixels) ^ ((self.width as u128) << 64 | self.channels as u128)
    }

    /// The same picture with 1 or 3 channels. Grey is ITU-R 601 luma, rounded as Pillow does.
    pub fn with_channels(self, channels: usize) -> Self {
        let luma = |&[r, g, b]: &[u8; 3]| {
            let weighted = 19595 * u32::from(r) + 38470 * u32::from(g) + 7471 * u32::from(b);
            ((weighted + 0x8000) >> 16) as u8
        };
        let pixels = match (self.channels, channels) {
            (3, 1) => self.pixels.as_chunks().0.iter().map(luma).collect(),
            (1, 3) => self.pixels.iter().flat_map(|&grey| [grey; 3]).collect(),
            _ => return self,
        };
        Self { channels, pixels, ..self }
    }

    /// Resizes with antialiased bicubic until it just covers `dims`, then crops the centre, as
    /// torchvision's `Resize` and `CenterCrop` do with a Pillow image.
    pub fn fit(self, dims: ImageDims) -> Vec<u8> {
        self.fit_by(Fit::Crop, dims)
    }

    /// Resizes with antialiased bicubic, and brings the picture to `dims` as `fit` says.
    pub fn fit_by(self, fit: Fit, dims: ImageDims) -> Vec<u8> {
        let ImageDims { width, height, channels: wanted } = dims;
        // Grey before the resize, colour after it: the fewer channels, the less work.
        let channels = self.channels.min(wanted);
        let picture = self.with_channels(channels);
        let pixels = match channels {
            _ if (picture.width, picture.height) == (width, height) => picture.pixels,
            1 => picture.resample::<U8>(fit, [width, height]),
            _ => picture.resample::<U8x3>(fit, [width, height]),
        };
        Self { width, height, channels, pixels }.with_channels(wanted).pixels
    }

    /// The whole picture, reduced if need be so that neither side is longer than `most`.
    #[must_use]
    pub fn within(self, most: usize) -> Self {
        let long = self.width.max(self.height);
        let size @ [width, height] = [self.width, self.height].map(|it| (it * most / long).max(1));
        let pixels = match self.channels {
            _ if long <= most => return self,
            1 => self.resized::<U8>(size),
            _ => self.resized::<U8x3>(size),
        };
        Self { width, height, pixels, ..self }
    }

    fn resample<P: PixelTrait>(&self, fit: Fit, size: [usize; 2]) -> Vec<u8> {
        match fit {
            Fit::Crop => self.cropped::<P>(size),
            Fit::Pad => self.padded::<P>(size),
            Fit::Stretch => self.resized::<P>(size),
        }
    }

    fn resized<P: PixelTrait>(&self, [width, height]: [usize; 2]) -> Vec<u8> {
        let whole = |[width, height]: [usize; 2]| [0.0, 0.0, width as f64, height as f64];
        // As in Pillow 13, a picture that loses far more rows than columns is shortened first.
        let is_tall = self.height.saturating_sub(height) > 2 * self.width.saturating_sub(width);
        let narrow = if is_tall { [self.width, height] } else { [width, self.height] };
        let own = [self.width, self.height];
        let pixels = pass::<P>(&self.pixels, own, whole(own), narrow);
        pass::<P>(&pixels, narrow, whole(narrow), [width, height])
    }

    /// Its sides, each with the same one of `size`: first that which must be enlarged less.
    fn scales(&self, [width, height]: [usize; 2]) -> [[usize; 2]; 2] {
        let (across, down) = ([self.width, width], [self.height, height]);
        if width * self.height <= height * self.width { [across, down] } else { [down, across] }
    }

    fn padded<P: PixelTrait>(&self, size @ [width, height]: [usize; 2]) -> Vec<u8> {
        let [from, to] = self.scales(size)[0].map(|it| it as f64);
        let nearest = |value: f64| value.round_ties_even() as usize;
        let inner = [self.width, self.height].map(|it| nearest(it as f64 / from * to).max(1));
        let [left, top] = [0, 1].map(|axis| nearest((size[axis] - inner[axis]) as f64 / 2.0));
        let mut canvas = vec![0; width * height * self.channels];
        let rows = canvas.chunks_exact_mut(width * self.channels).skip(top);
        for (row, pixels) in rows.zip(self.resized::<P>(inner).chunks(inner[0] * self.channels)) {
            row[left * self.channels..][..pixels.len()].copy_from_slice(pixels);
        }
        canvas
    }

    fn cropped<P: PixelTrait>(&self, size @ [columns, lines]: [usize; 2]) -> Vec<u8> {
        let [_, scale] = self.scales(size);
        let (left, width) = centre_span(self.width, scale, columns);
        let (top, height) = centre_span(self.height, scale, lines);

        // Only the rows that the filter reaches, so that a tall strip costs no more than a square.
        let reach = 2.0 * (height / lines as f64).max(1.0) + 1.0;
        let first = (top - reach) as usize;
        let rows = ((top + height + reach) as usize).min(self.height) - first;
        let band = &self.pixels[first * self.width * self.channels..];

        // Rows, then columns. Each pass rounds and clips, so Pillow's order is part of its result.
        let narrow =
            pass::<P>(band, [self.width, rows], [left, 0.0, width, rows as f64], [columns, rows]);
        pass::<P>(&narrow, [columns, rows], [0.0, top - first as f64, columns as f64, height], size)
    }
}

/// Refuses an empty picture, and one with more than [`limits::PIXELS`].
pub(crate) fn check_dimensions(width: u64, height: u64) -> io::Result<()> {
    match width.saturating_mul(height) {
        0 => Err(invalid(format!("an image of {width}x{height} pixels is empty"))),
        1..=limits::PIXELS => Ok(()),
        _ => Err(invalid(format!(
            "an image of {width}x{height} pixels is past the limit of {} million",
            limits::PIXELS / 1_000_000
        ))),
    }
}

/// The start and length, in source pixels, of what remains of a side after resizing and cropping.
fn centre_span(side: usize, [from, to]: [usize; 2], size: usize) -> (f64, f64) {
    let resized = (side * to / from) as f64;
    let offset = ((resized - size as f64) / 2.0).round_ties_even();
    let at = |position: f64| (position * side as f64 / resized).min(side as f64);
    // On a grid of 2⁻²⁰ pixel, start plus length is exact and cannot round past the edge.
    let snap = |position: f64| (position * 1_048_576.0).round() / 1_048_576.0;
    let (start, end) = (snap(at(offset)), snap(at(offset + size as f64)));
    (start, end - start)
}

/// Resamples the box `[left, top, width, height]` of an image of size `from` to the size `to`.
fn pass<P: PixelTrait>(pixels: &[u8], from: [usize; 2], area: [f64; 4], to: [usize; 2]) -> Vec<u8> {
    let mut resized = vec![0; to[0] * to[1] * size_of::<P>()];
    let source = TypedImageRef::<P>::from_buffer(from[0] as u32, from[1] as u32, pixels)
        .expect("a picture holds all its pixels");
    let mut target = TypedImage::<P>::from_buffer(to[0] as u32, to[1] as u32, &mut resized)
        .expect("the buffer was sized for it");
    let options = ResizeOptions::new()
        .resize_alg(ResizeAlg::Convolution(FilterType::CatmullRom))
        .crop(area[0], area[1], area[2], area[3]);
    Resizer::new().resize_typed(&source, &mut target, &options).expect("the box is inside");
    resized
}
