//! CIFAR-10 batches. An image is three planes of 32 by 32 bytes.

use std::io::{self, Cursor, Read};

use rwgan_base::invalid;
use rwgan_base::text::decode;

use super::{Pack, interleave, pickle, read_claimed, read_up_to};
use crate::limits;

const SHAPE: [usize; 3] = [32, 32, 3];
const IMAGE: usize = 3072;

/// In a binary batch, each image follows its label.
pub const RECORD: usize = 1 + IMAGE;

/// Whether `head` could be the start of a binary batch.
pub fn has_labels(head: &[u8]) -> bool {
    head.iter().step_by(RECORD).all(|&label| label < 10)
}

/// Reads a batch of the "binary version".
pub fn read_binary(reader: impl Read) -> io::Result<Pack> {
    let bytes = read_batch(reader)?;
    if bytes.is_empty() || !bytes.len().is_multiple_of(RECORD) {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    if !has_labels(&bytes) {
        return Err(invalid("a label is above 9, so this is no CIFAR-10 batch, or a damaged one"));
    }
    let count = bytes.len() / RECORD;
    Pack::new(Cursor::new(bytes), count, SHAPE, |reader| {
        Ok(interleave(&read_claimed(reader, RECORD)?[1..], 3))
    })
}

/// Reads a batch of the "python version": a dictionary whose `data` is uint8 `[N, 3072]`.
pub fn read_pickle(reader: impl Read) -> io::Result<Pack> {
    let (shape, bytes) = pickle::byte_array(&read_batch(reader)?, "data")?;
    let &[count, IMAGE] = &shape[..] else {
        return Err(invalid(format!("`data` has shape {shape:?}, not CIFAR's [N, {IMAGE}]")));
    };
    Pack::new(Cursor::new(bytes), count, SHAPE, |reader| {
        Ok(interleave(&read_claimed(reader, IMAGE)?, 3))
    })
}

/// The labels of a batch of the "binary version".
pub fn binary_labels(batch: &[u8]) -> io::Result<Vec<i64>> {
    Ok(batch.iter().step_by(RECORD).copied().map(i64::from).collect())
}

/// The labels of a batch of the "python version". CIFAR-100 calls them fine.
pub fn pickled_labels(batch: &[u8]) -> io::Result<Vec<i64>> {
    pickle::integers(batch, &["labels", "fine_labels"])
}

/// The names of the classes, from either version's file of them.
pub fn class_names(meta: &[u8]) -> io::Result<Vec<String>> {
    match meta {
        [0x80, ..] => pickle::texts(meta, &["label_names", "fine_label_names"]),
        _ => Ok(decode(meta).split_whitespace().map(String::from).collect()),
    }
}

fn read_batch(mut reader: impl Read) -> io::Result<Vec<u8>> {
    let bytes = read_up_to(&mut reader, limits::BATCH_BYTES + 1)?;
    if bytes.len() > limits::BATCH_BYTES {
        return Err(invalid(format!("a CIFAR batch may hold {} MiB", limits::BATCH_BYTES >> 20)));
    }
    Ok(bytes)
}
