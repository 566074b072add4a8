//! Seeded properties of each parser: what is written is read back, and no damage makes it panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use rwgan_data::npy::{Array, Dtype, Header};
use rwgan_data::{Fit, ImageDims, Picture};
use zip::CompressionMethod::Deflated;

use crate::harness::*;

/// Reads `bytes` under a name that lets any pickle or CIFAR batch reach its parser.
fn read(bytes: &[u8]) -> rwgan_data::Result<Vec<Picture>> {
    let sandbox = Sandbox::new();
    let name = if matches!(bytes, [0x80 | 6, ..]) { "data_batch_1" } else { "file" };
    sandbox.write(name, bytes);
    sandbox.originals(&sandbox.path(name))
}

/// A valid file for each parser.
fn samples() -> Vec<Vec<u8>> {
    let members = [("a.png", png(1)), ("b.png", png(2))];
    let built =
        [idx(&[1, 2, 3]), gzip(&idx(&[1, 2, 3])), zip(&members, Deflated), gzip(&tar(&members))];
    let arrays = ["colour-first.npy", "grey-fortran-f32.npy", "keras.npz"]
        .map(|name| format!("arrays/{name}"));
    fixtures("cifar").iter().chain(&arrays).map(|name| fixture(name)).chain(built).collect()
}

/// A valid file for each reader of image files and tables that tolerates some damage.
fn lenient_samples() -> Vec<Vec<u8>> {
    let files = fixtures("files").into_iter().filter(|name| fixture_path(name).is_file());
    let others = ["reported/deflate64.zip", "arrays/one-image.npy"].map(String::from);
    files.chain(others).map(|name| fixture(&name)).collect()
}

fn pictures(channels: usize) -> impl Strategy<Value = Vec<Picture>> {
    (5..12_usize, 5..12_usize).prop_flat_map(move |(width, height)| {
        let picture = move |pixels| Picture { width, height, channels, pixels };
        vec(vec(any::<u8>(), width * height * channels).prop_map(picture), 1..4)
    })
}

fn joined(pictures: &[Picture]) -> Vec<u8> {
    pictures.iter().flat_map(|picture| picture.pixels.clone()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn idx_round_trips(pictures in pictures(1)) {
        let Picture { width, height, .. } = pictures[0];
        let header = idx_header(pictures.len() as u32, height as u32, width as u32);
        prop_assert_eq!(read(&[header, joined(&pictures)].concat())?, pictures);
    }

    #[test]
    fn arrays_round_trip(pictures in pictures(3)) {
        let Picture { width, height, .. } = pictures[0];
        let values = joined(&pictures).into_iter().map(|byte| f64::from(byte) / 255.0).collect();
        let mut file = Vec::new();
        Array { shape: vec![pictures.len(), height, width, 3], values }.write(&mut file)?;
        prop_assert_eq!(read(&file)?, pictures);
    }

    #[test]
    fn npy_headers_round_trip(
        dtype in select(vec![Dtype::U16, Dtype::U32, Dtype::U64, Dtype::I16, Dtype::I32, Dtype::I64, Dtype::F16, Dtype::F32, Dtype::F64]),
        (big_endian, fortran_order) in any::<(bool, bool)>(),
        shape in vec(0..1000_usize, 0..6),
    ) {
        let header = Header { dtype, big_endian, fortran_order, shape };
        let mut file = Vec::new();
        header.write(&mut file)?;
        prop_assert_eq!(file.len() % 64, 0);
        prop_assert_eq!(Header::read(&mut &file[..])?, header);
    }

    #[test]
    fn a_cifar_byte_lands_in_its_pixel(
        name in select(vec!["binary", "python-2", "protocol-3", "protocol-4", "protocol-5"]),
        (channel, pixel, value) in (0..3_usize, 0..1024_usize, any::<u8>()),
    ) {
        let mut images = expected("cifar").1;
        let mut file = fixture(&format!("cifar/{name}"));
        let first_row: Vec<u8> = images.iter().step_by(3).take(32).copied().collect();
        let start = position(&file, &first_row);
        file[start + channel * 1024 + pixel] = value;
        images[pixel * 3 + channel] = value;
        prop_assert_eq!(joined(&read(&file)?), images);
    }

    #[test]
    fn a_truncated_file_is_refused(file in select(samples()), cut: Index) {
        let len = cut.index(file.len());
        // A binary batch has no header, so whole records are a whole batch.
        prop_assume!(len != 3073);
        prop_assert!(read(&file[..len]).is_err());
    }

    #[test]
    fn a_damaged_file_is_refused_or_gives_whole_pictures(
        mut file in select(samples()),
        edits in vec((0..200_usize, any::<bool>(), any::<u8>()), 1..4),
    ) {
        // Structure is at the two ends of a file.
        for (offset, from_end, byte) in edits {
            let offset = offset % file.len();
            let at = if from_end { file.len() - 1 - offset } else { offset };
            file[at] = byte;
        }
        for picture in read(&file).unwrap_or_default() {
            prop_assert_eq!(picture.pixels.len(), picture.width * picture.height * picture.channels);
        }
    }

    #[test]
    fn damage_anywhere_is_refused_or_gives_whole_pictures(
        mut file in select(lenient_samples()),
        edits in vec(any::<(Index, u8)>(), 1..4),
    ) {
        edits.into_iter().for_each(|(at, byte)| *at.get_mut(&mut file) = byte);
        for picture in read(&file).unwrap_or_default() {
            prop_assert_eq!(picture.pixels.len(), picture.width * picture.height * picture.channels);
        }
    }

    #[test]
    fn pnm_round_trips(pictures in pictures(3), is_deep: bool) {
        let Picture { width, height, pixels, .. } = &pictures[0];
        let header = format!("P6 {width} {height} {}\n", if is_deep { 65535 } else { 255 });
        let values = pixels.iter().flat_map(|&byte| vec![byte; 1 + usize::from(is_deep)]);
        prop_assert_eq!(&read(&Vec::from_iter(header.bytes().chain(values)))?, &pictures[..1]);
    }

    #[test]
    fn shards_give_every_image_in_order(shards in vec(vec(any::<u8>(), 1..90), 2..4), is_packed: bool) {
        let sandbox = Sandbox::new();
        for (number, shades) in shards.iter().enumerate() {
            let names: Vec<_> = (0..shades.len()).map(|key| format!("{key}.pgm")).collect();
            let image = |&shade| [&b"P5 1 1 255\n"[..], &[shade]].concat();
            let shard = tar(&Vec::from_iter(names.iter().map(|it| &**it).zip(shades.iter().map(image))));
            sandbox.write(&format!("set/{number}.tar"), if is_packed { gzip(&shard) } else { shard });
        }
        let pictures = sandbox.originals(&sandbox.path("set"))?;
        prop_assert_eq!(joined(&pictures), shards.concat());
    }

    #[test]
    fn a_plain_picture_of_any_proportions_stays_plain(
        (width, height) in prop_oneof![(1..60_usize, 1..60_usize), (1..3_usize, 1..3000_usize), (1..3000_usize, 1..3_usize)],
        (size, shade) in (1..40_usize, any::<u8>()),
    ) {
        let picture = Picture { width, height, channels: 1, pixels: vec![shade; width * height] };
        let fit = |fit| picture.clone().fit_by(fit, ImageDims::square(size, 1));
        prop_assert_eq!([fit(Fit::Crop), fit(Fit::Stretch)], [(); 2].map(|()| vec![shade; size * size]));
        let padded = fit(Fit::Pad);
        prop_assert!(padded.contains(&shade) && padded.iter().all(|it| [0, shade].contains(it)));
    }
}
