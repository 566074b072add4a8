//! Published test sets. Those that are not ours to ship are read from the folder that
//! `RWGAN_TEST_DATA` names, so their tests run only with `--ignored`.

use std::path::PathBuf;
use std::{env, fs};

use md5::{Digest, Md5};
use rwgan_data::{ImageDims, Images, Source};

use crate::download::{Server, reply};
use crate::harness::*;

const DIGIT: ImageDims = ImageDims::square(28, 1);

fn data_folder() -> PathBuf {
    env::var_os("RWGAN_TEST_DATA").expect("RWGAN_TEST_DATA must name a folder").into()
}

fn md5(bytes: &[u8]) -> String {
    Md5::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The MD5 of the IDX file that holds `digits`.
fn idx_md5(digits: &Images) -> String {
    let mut file = idx_header(digits.len() as u32, 28, 28);
    (0..digits.len()).for_each(|index| file.extend_from_slice(digits.get(index)));
    md5(&file)
}

#[test]
fn the_embedded_digits_are_the_official_test_set() {
    let digits = Sandbox::new().loader().load(&Source::Mnist10k, DIGIT).unwrap();
    assert_eq!(idx_md5(&digits), "2646ac647ad5339dbf082846283269ea");
}

#[test]
#[ignore = "needs mnist/ in RWGAN_TEST_DATA"]
fn mnist_by_name_and_by_folder_is_the_official_training_set() {
    let data = data_folder();
    let file = fs::read(data.join("mnist/train-images-idx3-ubyte.gz")).unwrap();
    let (sandbox, server) = (Sandbox::new(), Server::start(vec![reply("200 OK", &file)]));
    let named =
        rwgan_data::Loader::from(server.mirror_for(&sandbox)).load(&Source::Mnist, DIGIT).unwrap();
    assert_eq!(idx_md5(&named), "6bbc9ace898e44ae57da46a324031adb");
    let folder = sandbox.loader().load(&Source::Path(data.join("mnist")), DIGIT).unwrap();
    assert_eq!(folder.fingerprint(), named.fingerprint());
}

#[test]
#[ignore = "needs pngsuite/ and exif/ in RWGAN_TEST_DATA"]
fn pngsuite_and_turned_photos_decode_exactly() {
    let data = data_folder();
    for set in ["pngsuite", "exif"] {
        let pictures = Sandbox::new().originals(&data.join(set)).unwrap();
        let expected = String::from_utf8(fixture(&format!("{set}.txt"))).unwrap();
        assert_eq!(pictures.len(), expected.lines().count());
        for (it, line) in pictures.iter().zip(expected.lines()) {
            let found =
                format!("{}x{}x{} {:.12}", it.width, it.height, it.channels, md5(&it.pixels));
            assert!(line.ends_with(&found), "expected {line}, found {found}");
        }
    }
}

#[test]
#[ignore = "needs cifar10-jpeg-20k.zip in RWGAN_TEST_DATA"]
fn a_zip_of_class_folders_reads_whole() {
    let data = data_folder();
    let source = Source::Path(data.join("cifar10-jpeg-20k.zip"));
    let images = Sandbox::new().loader().strict(true).load(&source, ImageDims::square(32, 3));
    assert_eq!(images.unwrap().report().sizes(), [([32, 32], 20_000)]);
}
