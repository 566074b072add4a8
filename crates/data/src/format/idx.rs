//! IDX, the format of MNIST: a magic number, three big-endian sizes, then the bytes.

use std::io::{self, Read};

use rwgan_base::invalid;

use super::{Pack, read_claimed};

/// Unsigned bytes in three dimensions.
pub const MAGIC: [u8; 4] = [0, 0, 8, 3];

pub fn read(mut reader: impl Read + Send + 'static) -> io::Result<Pack> {
    let header = read_claimed(&mut reader, 16)?;
    let &[MAGIC, count, height, width] = header.as_chunks().0 else {
        return Err(invalid("not an IDX file of images"));
    };
    let [count, height, width] = [count, height, width].map(|it| u32::from_be_bytes(it) as usize);
    Pack::new(reader, count, [height, width, 1], move |reader| read_claimed(reader, height * width))
}

/// Reads a file of labels, which has unsigned bytes in one dimension.
pub fn labels(bytes: &[u8]) -> io::Result<Vec<i64>> {
    let Some((&[0, 0, 8, 1, ref count @ ..], labels)) = bytes.split_first_chunk::<8>() else {
        return Err(invalid("not an IDX file of labels"));
    };
    if u32::from_be_bytes(*count) as usize != labels.len() {
        return Err(invalid("it does not hold as many labels as its header claims"));
    }
    Ok(labels.iter().copied().map(i64::from).collect())
}
