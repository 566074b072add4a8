//! Images in NumPy arrays, whose layout has to be worked out from their shape.

use std::io::{self, Cursor, Read};

use rwgan_base::invalid;

use super::npy::{Dtype, Header};
use super::{Pack, check_unpacked, expect_end, interleave, read_claimed};
use crate::images::picture::check_dimensions;
use crate::images::range::{Extent, Range, Ranges};
use crate::images::raster::{Raster, Samples};
use crate::limits;

/// Elements converted at once.
const CHUNK: usize = 1 << 16;

/// The lengths of MNIST and CIFAR images that have been flattened into rows.
const FLATTENED: [usize; 2] = [784, 3072];

/// Adds the values of a `.npy` file of many images to the `extent` of its set.
pub fn extend(mut extent: Extent, mut reader: impl Read) -> io::Result<Extent> {
    let (header, _) = open_stack(&mut reader)?;
    for count in chunks(header.elements()) {
        if header.dtype == Dtype::Bool || (header.dtype == Dtype::U8 && extent.is_past_one()) {
            break;
        }
        let values = finite_values(&header, &mut reader, count)?;
        extent = extent.union(Extent::of(values, header.dtype.is_float()));
    }
    Ok(extent)
}

/// Reads a `.npy` file of many images. Values that are not `given` a range take that of the `set`.
pub fn read(mut reader: Box<dyn Read + Send>, given: Ranges, set: Extent) -> io::Result<Pack> {
    let (mut header, ArrayShape { count, shape, channels_first }) = open_stack(&mut reader)?;
    let mut range = match (header.dtype, given.wider) {
        (Dtype::Bool, _) => Range::UNIT,
        (Dtype::U8, Some(_)) => given.bytes.unwrap_or(Range::BYTES),
        (Dtype::U8, None) if set.is_past_one() => Range::BYTES,
        (_, Some(range)) => range,
        (dtype, None) => set.range(dtype.is_float())?,
    };
    if header.fortran_order {
        // Each image is spread over the whole file.
        let stored = levels(&header, range, &mut reader, header.elements())?;
        expect_end(&mut reader)?;
        reader = Box::new(Cursor::new(header.row_major(stored)));
        (header, range) = (Header::new(Dtype::U8, &header.shape), Range::BYTES);
    }
    Pack::new(reader, count, shape, move |reader| {
        let values = levels(&header, range, reader, shape.iter().product())?;
        Ok(if channels_first { interleave(&values, shape[2]) } else { values })
    })
}

/// Reads a `.npy` file of `len` bytes that holds one image.
pub fn read_one(mut reader: impl Read, len: u64) -> io::Result<Raster> {
    let header = Header::read(&mut reader)?;
    let Some(ArrayShape { shape, channels_first, .. }) = ArrayShape::of_one(&header.shape) else {
        return Err(invalid(format!("an array of shape {:?} is not one image", header.shape)));
    };
    check_dimensions(shape[1] as u64, shape[0] as u64)?;
    if (header.elements() * header.dtype.width()) as u64 > len {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    let mut stored = Vec::new();
    for count in chunks(header.elements()) {
        stored.extend(finite_values(&header, &mut reader, count)?.into_iter().map(|it| it as f32));
    }
    expect_end(&mut reader)?;
    let values = header.row_major(stored);
    let values = if channels_first { interleave(&values, shape[2]) } else { values };
    let bytes = |gain: u8| Samples::Bytes(values.iter().map(|&value| value as u8 * gain).collect());
    let samples = match header.dtype {
        Dtype::Bool => bytes(255),
        Dtype::U8 if values.iter().any(|&value| value > 1.0) => bytes(1),
        dtype if dtype.is_float() => Samples::floats(values)?,
        _ => Samples::Integers(values),
    };
    Ok(Raster::new(shape, samples))
}

/// Whether an array of this shape can be one image.
pub fn could_be_one(axes: &[usize]) -> bool {
    ArrayShape::of_one(axes).is_some()
}

/// How many images an array of this shape holds, if it is taken for many.
pub fn stacked(axes: &[usize]) -> Option<usize> {
    ArrayShape::of_many(axes).ok().map(|layout| layout.count)
}

struct ArrayShape {
    count: usize,
    /// Height, width, channels.
    shape: [usize; 3],
    channels_first: bool,
}

impl ArrayShape {
    fn of_one(axes: &[usize]) -> Option<Self> {
        match *axes {
            [height, width] if FLATTENED.contains(&width) && height != width => None,
            [height @ (5..), width @ (5..)] => Self::of_many(&[1, height, width]).ok(),
            [a, b, c] | [1, a, b, c] => Self::of_many(&[1, a, b, c]).ok(),
            _ => None,
        }
    }

    fn of_many(axes: &[usize]) -> io::Result<Self> {
        let refuse = |why| Err(invalid(format!("an array of shape {axes:?} {why}")));
        let (count, shape, channels_first) = match *axes {
            [_, _, 1 | 3 | 4] => {
                return refuse(
                    "is ambiguous: it could be one colour image or several grey ones; save it as \
                     [N, H, W, C]",
                );
            }
            [_, 1 | 3 | 4, _, 1 | 3 | 4] => {
                return refuse(
                    "is ambiguous: its channels could be first or last; save the images as PNG files",
                );
            }
            [count, height, width] => (count, [height, width, 1], false),
            [count, height, width, channels @ (1 | 3 | 4)] => {
                (count, [height, width, channels], false)
            }
            [count, channels @ (1 | 3 | 4), height, width] => {
                (count, [height, width, channels], true)
            }
            _ => {
                return refuse(
                    "does not hold images; reshape it to [N, H, W], [N, H, W, C] or [N, C, H, W], \
                     with C = 1, 3 or 4",
                );
            }
        };
        Ok(Self { count, shape, channels_first })
    }
}

fn open_stack(reader: &mut impl Read) -> io::Result<(Header, ArrayShape)> {
    let header = Header::read(reader)?;
    let layout = ArrayShape::of_many(&header.shape)?;
    check_unpacked((header.elements() * header.dtype.width()) as u64)?;
    if header.fortran_order && header.elements() > limits::ARRAY_ELEMENTS {
        return Err(invalid("too large in Fortran order; save numpy.ascontiguousarray(images)"));
    }
    Ok((header, layout))
}

fn finite_values(header: &Header, reader: &mut impl Read, count: usize) -> io::Result<Vec<f64>> {
    let values = header.read_values(reader, count)?;
    match values.iter().find(|value| !value.is_finite()) {
        Some(value) => Err(invalid(format!("the array holds {value}; remove such images"))),
        None => Ok(values),
    }
}

/// Reads `count` elements as bytes.
fn levels(
    header: &Header,
    range: Range,
    reader: &mut impl Read,
    count: usize,
) -> io::Result<Vec<u8>> {
    if header.dtype == Dtype::U8 && range == Range::BYTES {
        return read_claimed(reader, count);
    }
    let mut bytes = Vec::new();
    for count in chunks(count) {
        bytes.extend(finite_values(header, reader, count)?.into_iter().map(|it| range.level(it)));
    }
    Ok(bytes)
}

fn chunks(total: usize) -> impl Iterator<Item = usize> {
    (0..total).step_by(CHUNK).map(move |start| CHUNK.min(total - start))
}
