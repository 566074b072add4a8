//! AVIF: the container through `gamut-avif`, and the picture in it through rav1d.

use std::io;

use gamut_avif::{Av1Config, Av1StillDecoder, AvifContainer, ChromaFormat, DecodedFrame};
use gamut_isobmff::{ColourInformation, PropertyKind};
use re_rav1d::{Decoder, PixelLayout, PlanarImageComponent as Component, Settings};
use rwgan_base::invalid;

use crate::images::colour::Profile;
use crate::images::raster::{Raster, Samples};
use crate::limits;

pub fn decode(bytes: &[u8]) -> io::Result<Raster> {
    let container = AvifContainer::parse(bytes).map_err(invalid)?;
    let (image, primary) = (container.image(), container.image().primary_item());
    let profile = match (primary.icc_profile(), primary.colour()) {
        (Some(icc), _) => Some(Profile::Icc(icc.into())),
        (_, Some(ColourInformation::Nclx(it))) => Profile::of_primaries(it.colour_primaries),
        _ => None,
    };
    // The decoder refuses an image that has an ICC profile, and we apply that ourselves.
    let mut plain = image.as_isobmff().clone();
    for item in &mut plain.items {
        item.properties.retain(|it| match &it.kind {
            PropertyKind::Colour(colour) => matches!(colour, ColourInformation::Nclx(_)),
            _ => true,
        });
    }
    let rewritten = primary.icc_profile().map(|_| gamut_isobmff::write(&plain));
    let rewritten = rewritten.transpose().map_err(invalid)?;
    let container = AvifContainer::parse(rewritten.as_deref().unwrap_or(bytes)).map_err(invalid)?;

    let pixels = container.decode_primary_rgba16(&mut Rav1d).map_err(invalid)?;
    let shape = [pixels.height() as usize, pixels.width() as usize, 4];
    let raster = Raster::new(shape, Samples::Words(pixels.into_samples(), u16::MAX));
    Ok(Raster { profile, premultiplied: image.is_premultiplied(primary.id()), ..raster })
}

struct Rav1d;

impl Av1StillDecoder for Rav1d {
    fn decode_still(
        &mut self,
        config: &Av1Config,
        payload: &[u8],
    ) -> gamut_core::Result<DecodedFrame> {
        let mut stream = Vec::new();
        config.full_stream(payload, &mut stream)?;
        let damaged = |_| gamut_core::Error::invalid_input("AV1", "its picture is damaged");
        let picture = picture(stream).map_err(damaged)?;
        let chroma = match picture.pixel_layout() {
            PixelLayout::I400 => ChromaFormat::Monochrome,
            PixelLayout::I420 => ChromaFormat::Yuv420,
            PixelLayout::I422 => ChromaFormat::Yuv422,
            PixelLayout::I444 => ChromaFormat::Yuv444,
        };
        let (width, height, bits) = (picture.width(), picture.height(), picture.bit_depth());
        let samples = |component, (width, height): (u32, u32)| {
            if width == 0 {
                return Vec::new();
            }
            let (plane, stride) = (picture.plane(component), picture.stride(component) as usize);
            let rows = plane.chunks(stride).take(height as usize);
            let cells =
                rows.flat_map(|row| row.chunks_exact(bits.div_ceil(8)).take(width as usize));
            cells.map(|cell| cell.try_into().map_or(cell[0].into(), u16::from_ne_bytes)).collect()
        };
        let [cb, cr] = [Component::U, Component::V]
            .map(|it| samples(it, chroma.chroma_dimensions(width, height)));
        DecodedFrame::new(
            width,
            height,
            bits as u8,
            chroma,
            samples(Component::Y, (width, height)),
            cb,
            cr,
        )
    }
}

fn picture(stream: Vec<u8>) -> Result<re_rav1d::Picture, re_rav1d::Error> {
    let mut settings = Settings::new();
    // Files are decoded side by side already.
    settings.set_n_threads(1);
    settings.set_all_layers(false);
    settings.set_frame_size_limit(limits::PIXELS as u32);
    let mut decoder = Decoder::with_settings(&settings)?;
    decoder.send_data(stream, None, None, None)?;
    decoder.get_picture()
}
