//! The largest inputs accepted. Anything past a limit is refused before memory is set aside for it.

/// The side of a training image.
pub const SIZE: usize = 4096;

/// The pixels of one source image: 268 million, where the largest cameras make 200 million.
pub const PIXELS: u64 = 1 << 28;

/// The bytes of one image file: 2 GiB.
pub const FILE_BYTES: u64 = 1 << 31;

/// The bytes that one image file decodes to: 4 GiB.
pub const DECODED_BYTES: u64 = 1 << 32;

/// The bytes of a Parquet file's footer, or of one of its pages, packed or not: 1 GiB.
pub const PAGE_BYTES: usize = 1 << 30;

/// The values in one page of a Parquet file.
pub const PAGE_VALUES: usize = 1 << 22;

/// The rows without an image in one Parquet file. Each is named as skipped.
pub const EMPTY_ROWS: usize = 100_000;

/// The bytes of one CIFAR batch: 512 MiB, where the official ones have 31 MB.
pub const BATCH_BYTES: usize = 1 << 29;

/// The bytes that one archive, array or IDX file unpacks to: 512 GiB.
pub const UNPACKED_BYTES: u64 = 1 << 39;

/// The images in one array, IDX or Parquet file.
pub const IMAGES: usize = 100_000_000;

/// The pixels of a grid: as many as 8192 by 8192.
pub const GRID_PIXELS: usize = 1 << 26;

/// The classes of a labelled set.
pub const CLASSES: usize = 1000;

/// The bytes of a list of images to exclude, or of a file of labels: 1 GiB.
pub const LIST_BYTES: u64 = 1 << 30;

/// The share of a mixture that may be injected.
pub const CONTAMINATION: f64 = 0.99;

/// The elements of an array that has to be read whole. Image arrays are streamed and have no such
/// limit, unless they are in Fortran order.
pub const ARRAY_ELEMENTS: usize = 1 << 30;
