//! MNIST and CIFAR-10, in the layouts that they come in.

use rwgan_data::{ImageDims, Source};

use crate::harness::*;

#[test]
fn idx_reads_gzipped_or_not() {
    let file = [idx_header(1, 2, 3), vec![1, 2, 3, 4, 5, 6]].concat();
    let sandbox = Sandbox::with(&[("plain", file.clone()), ("packed", gzip(&file))]);
    for name in ["plain", "packed"] {
        let picture = sandbox.originals(&sandbox.path(name)).unwrap().remove(0);
        assert_eq!((picture.width, picture.height, picture.pixels), (3, 2, vec![1, 2, 3, 4, 5, 6]));
    }
}

#[test]
fn torchvisions_folder_gives_each_training_image_once() {
    let sandbox = Sandbox::with(&[
        ("data/MNIST/raw/train-images-idx3-ubyte", idx(&[1, 2])),
        ("data/MNIST/raw/train-images-idx3-ubyte.gz", gzip(&idx(&[1, 2]))),
        ("data/MNIST/raw/train-labels-idx1-ubyte", vec![0, 0, 8, 1, 0, 0, 0, 2, 7, 7]),
        ("data/MNIST/raw/t10k-images-idx3-ubyte", idx(&[3])),
    ]);
    assert_eq!(sandbox.shades("data"), [1, 2]);
    assert_eq!(sandbox.shades("data/MNIST/raw/t10k-images-idx3-ubyte"), [3]);
    assert_eq!(sandbox.warnings(), "");

    sandbox.write("data/FashionMNIST/raw/train-images-idx3-ubyte", idx(&[4]));
    sandbox.assert_refuses("data", &["several sets", "FashionMNIST"]);
}

#[test]
fn a_ruined_training_file_is_not_replaced_by_the_test_set() {
    let sandbox = Sandbox::with(&[("raw/t10k-images-idx3-ubyte", idx(&[3]))]);
    for ruin in ["", "<html>403 Forbidden</html>"] {
        sandbox.write("raw/train-images-idx3-ubyte.gz", ruin);
        sandbox.assert_refuses("raw", &["train-images-idx3-ubyte.gz"]);
    }
}

#[test]
fn a_few_pictures_beside_a_dataset_are_named_and_many_are_a_set() {
    let sandbox = Sandbox::with(&[("data/digits", idx(&[1])), ("data/preview.png", png(2))]);
    assert_eq!(sandbox.shades("data"), [1]);
    assert_mentions(&sandbox.warnings(), &["but not preview.png"]);
    for number in 0..100 {
        sandbox.write(&format!("data/faces/{number}.png"), png(3));
    }
    sandbox.assert_refuses("data", &["several sets", "digits", "faces"]);
}

#[test]
fn damaged_idx_files_are_refused() {
    let mut flipped = gzip(&idx(&[1, 2, 3]));
    let checksum = flipped.len() - 8;
    flipped[checksum] ^= 1;
    let sandbox = Sandbox::new();
    for (file, word) in [
        (idx(&[1, 2, 3])[..18].into(), "truncated"),
        (idx(&[1])[..9].into(), "truncated"),
        ([idx(&[1]), vec![2]].concat(), "more than its header claims"),
        (flipped, "checksum"),
        (idx(&[]), "no images"),
        (idx_header(1, 0, 28), "empty"),
        (idx_header(u32::MAX, 28, 28), "limit"),
        (idx_header(1, u32::MAX, u32::MAX), "limit"),
    ] {
        sandbox.write("digits", file);
        sandbox.assert_refuses("digits", &["digits", word]);
    }
}

#[test]
fn cifar_reads_as_binary_and_under_every_pickle_protocol() {
    for name in fixtures("cifar") {
        let source = Source::Path(fixture_path(&name));
        let images = Sandbox::new().loader().load(&source, ImageDims::square(32, 3));
        assert_eq!(pixels(&images.unwrap()), expected("cifar").1, "{name}");
    }
}

#[test]
fn cifar_gives_its_training_batches_in_order_packed_or_not() {
    let files = [
        ("cifar-10-batches-bin/data_batch_2.bin", cifar(20)),
        ("cifar-10-batches-bin/test_batch.bin", cifar(30)),
        ("cifar-10-batches-bin/batches.meta.txt", b"airplane\n".into()),
        ("cifar-10-batches-bin/data_batch_1.bin", cifar(10)),
    ];
    let sandbox = Sandbox::with(&files);
    sandbox.write("cifar-10-binary.tar.gz", gzip(&tar(&files)));
    for source in ["cifar-10-batches-bin", "cifar-10-binary.tar.gz", ""] {
        assert_eq!(sandbox.shades(source), [10, 20], "{source}");
    }
    assert_eq!(sandbox.warnings(), "");
}

#[test]
fn a_truncated_batch_is_an_error_not_a_smaller_dataset() {
    for (extension, name) in [(".bin", "cifar/binary"), ("", "cifar/python-2")] {
        let sandbox = Sandbox::new();
        sandbox.write(&format!("set/data_batch_1{extension}"), fixture(name));
        for len in [4000, 0] {
            sandbox.write(&format!("set/data_batch_2{extension}"), &fixture(name)[..len]);
            sandbox.assert_refuses("set", &["data_batch_2", "truncated"]);
        }
    }
}

#[test]
fn a_pickle_that_calls_a_function_is_only_described() {
    let sandbox = Sandbox::new();
    let folder = sandbox.path("made").into_os_string().into_encoded_bytes();
    let length = (folder.len() as u32).to_le_bytes();
    sandbox.write(
        "data_batch_1",
        [b"\x80\x02cos\nmkdir\nX", &length[..], &folder, b"\x85R."].concat(),
    );
    sandbox.assert_refuses("data_batch_1", &["array called `data`"]);
    assert!(!sandbox.path("made").exists());
}
