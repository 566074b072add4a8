//! The datasets that are known by name.

use rwgan_base::{Checksum, Download};

pub const MNIST_10K: &[u8] = include_bytes!("../../assets/t10k-images-idx3-ubyte.gz");
pub const MNIST_10K_LABELS: &[u8] = include_bytes!("../../assets/t10k-labels-idx1-ubyte.gz");

// Copies of the IDX files are gzipped in several ways, so the checksums are of the content.

pub const MNIST: Download = Download {
    url: "https://ossci-datasets.s3.amazonaws.com/mnist/train-images-idx3-ubyte.gz",
    folder: "mnist",
    checksum: Checksum::UnpackedMd5("6bbc9ace898e44ae57da46a324031adb"),
    most_bytes: 50_000_000,
};

pub const MNIST_LABELS: Download = Download {
    url: "https://ossci-datasets.s3.amazonaws.com/mnist/train-labels-idx1-ubyte.gz",
    folder: "mnist",
    checksum: Checksum::UnpackedMd5("a25bea736e30d166cdddb491f175f624"),
    most_bytes: 100_000,
};

pub const FASHION_MNIST: Download = Download {
    url: "https://raw.githubusercontent.com/zalandoresearch/fashion-mnist/master/data/fashion/train-images-idx3-ubyte.gz",
    folder: "fashion-mnist",
    checksum: Checksum::UnpackedMd5("f4a8712d7a061bf5bd6d2ca38dc4d50a"),
    most_bytes: 50_000_000,
};

pub const FASHION_MNIST_LABELS: Download = Download {
    url: "https://raw.githubusercontent.com/zalandoresearch/fashion-mnist/master/data/fashion/train-labels-idx1-ubyte.gz",
    folder: "fashion-mnist",
    checksum: Checksum::UnpackedMd5("9018921c3c673c538a1fc5bad174d6f9"),
    most_bytes: 100_000,
};

pub const FASHION_CLASSES: [&str; 10] = [
    "t-shirt",
    "trouser",
    "pullover",
    "dress",
    "coat",
    "sandal",
    "shirt",
    "sneaker",
    "bag",
    "ankle-boot",
];

pub const CIFAR_10: Download = Download {
    url: "https://www.cs.toronto.edu/~kriz/cifar-10-binary.tar.gz",
    folder: "cifar10",
    checksum: Checksum::Md5("c32a1d4ab5d03f1284b67883e8d87530"),
    most_bytes: 200_000_000,
};
