//! TensorBoard's file format: protocol buffers in checksummed frames.
//!
//! The messages are the parts of TensorFlow's `event.proto` and `summary.proto` that a run needs.

use std::io::Read;
use std::iter;

use prost::Message;

/// The status that tells a running TensorBoard to forget what it read from this step on.
const SESSION_START: i32 = 1;

#[derive(Clone, PartialEq, Message)]
pub(super) struct Event {
    /// Seconds since 1970.
    #[prost(double, tag = "1")]
    pub(super) wall_time: f64,
    #[prost(uint64, tag = "2")]
    pub(super) step: u64,
    #[prost(string, optional, tag = "3")]
    file_version: Option<String>,
    #[prost(message, optional, tag = "5")]
    summary: Option<Summary>,
    #[prost(message, optional, tag = "7")]
    session_log: Option<SessionLog>,
}

#[derive(Clone, PartialEq, Message)]
struct SessionLog {
    #[prost(int32, tag = "1")]
    status: i32,
}

#[derive(Clone, PartialEq, Message)]
struct Summary {
    #[prost(message, repeated, tag = "1")]
    values: Vec<Value>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Value {
    #[prost(string, tag = "1")]
    tag: String,
    #[prost(float, optional, tag = "2")]
    number: Option<f32>,
    #[prost(message, optional, tag = "4")]
    image: Option<Image>,
}

#[derive(Clone, PartialEq, Message)]
struct Image {
    #[prost(uint32, tag = "1")]
    height: u32,
    #[prost(uint32, tag = "2")]
    width: u32,
    #[prost(bytes = "vec", tag = "4")]
    png: Vec<u8>,
}

impl Value {
    pub(super) fn scalar(tag: &str, value: f64) -> Self {
        Self { tag: tag.into(), number: Some(value as f32), image: None }
    }

    /// A picture, unless `png` is too short to be one.
    pub(super) fn image(tag: &str, png: Vec<u8>) -> Option<Self> {
        let header = |at| Some(u32::from_be_bytes(*png.get(at..)?.first_chunk()?));
        let image = Image { width: header(16)?, height: header(20)?, png };
        Some(Self { tag: tag.into(), number: None, image: Some(image) })
    }
}

impl Event {
    /// What a file begins with, if it replaces all files before it.
    pub(super) fn opening(wall_time: f64) -> [Self; 2] {
        let blank = Self { wall_time, ..Self::default() };
        [
            Self { file_version: Some("brain.Event:2".into()), ..blank.clone() },
            Self { session_log: Some(SessionLog { status: SESSION_START }), ..blank },
        ]
    }

    pub(super) fn summary(wall_time: f64, step: u64, values: Vec<Value>) -> Self {
        Self { wall_time, step, summary: Some(Summary { values }), ..Self::default() }
    }

    /// The bytes in the file: the message's length and the message, each with its checksum.
    pub(super) fn frame(&self) -> Vec<u8> {
        let message = self.encode_to_vec();
        let length = (message.len() as u64).to_le_bytes();
        [&length[..], &checksum(&length), &message, &checksum(&message)].concat()
    }

    /// The events of a file, up to the first that is torn or damaged.
    pub(super) fn read_all(mut file: impl Read) -> impl Iterator<Item = Self> {
        let mut checked = move |length: u64| {
            let (mut bytes, mut sum) = (Vec::new(), [0; 4]);
            file.by_ref().take(length).read_to_end(&mut bytes).ok()?;
            file.read_exact(&mut sum).ok()?;
            (sum == checksum(&bytes)).then_some(bytes)
        };
        iter::from_fn(move || {
            let length = u64::from_le_bytes(checked(8)?.try_into().ok()?);
            Self::decode(&checked(length)?[..]).ok()
        })
        .fuse()
    }
}

/// CRC-32C, masked as TensorFlow masks it.
fn checksum(bytes: &[u8]) -> [u8; 4] {
    crc32c::crc32c(bytes).rotate_right(15).wrapping_add(0xa282_ead8).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From `scripts/checks/event_files.py --fixture`, which has TensorBoard write the same events.
    const WRITTEN_BY_TENSORBOARD: &[u8] = include_bytes!("../../../tests/fixtures/events.bin");

    fn events() -> Vec<Event> {
        let png = [&[0; 16][..], &3u32.to_be_bytes(), &2u32.to_be_bytes()].concat();
        let scalars = vec![Value::scalar("zero", 0.0), Value::scalar("loss", -1.25)];
        let mut events = Event::opening(1.5).to_vec();
        events.push(Event::summary(2.5, 300, scalars));
        events.push(Event::summary(3.5, 1 << 40, vec![Value::image("samples", png).unwrap()]));
        events
    }

    #[test]
    fn frames_are_the_bytes_that_tensorboard_writes() {
        let bytes: Vec<_> = events().iter().flat_map(Event::frame).collect();
        assert_eq!(bytes, WRITTEN_BY_TENSORBOARD);
    }

    #[test]
    fn reading_stops_at_any_tear_or_flipped_bit() {
        let read = |bytes: &[u8]| Event::read_all(bytes).collect::<Vec<_>>();
        assert_eq!(read(WRITTEN_BY_TENSORBOARD), events());
        let mut start = 0;
        for (whole, event) in events().iter().enumerate() {
            let end = start + event.frame().len();
            for at in start..end {
                let mut flipped = WRITTEN_BY_TENSORBOARD.to_vec();
                flipped[at] ^= 0x40;
                assert_eq!(read(&flipped), events()[..whole]);
                assert_eq!(read(&WRITTEN_BY_TENSORBOARD[..at]), events()[..whole]);
            }
            start = end;
        }
    }
}
