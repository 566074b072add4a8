//! Which stored values stand for black and white.

use std::str::FromStr;
use std::{fmt, io};

use serde::{Deserialize, Serialize};

use crate::{Error, Result};
use rwgan_base::invalid;

/// The stored values that mean black and white. Values beyond them are clipped.
///
/// ```
/// let range: rwgan_data::Range = "0,4095".parse()?;
/// assert_eq!(<[f64; 2]>::from(range), [0.0, 4095.0]);
/// # Ok::<(), rwgan_data::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "[f64; 2]", try_from = "[f64; 2]")]
pub struct Range {
    black: f64,
    white: f64,
}

impl Range {
    pub(crate) const UNIT: Self = Self::up_to(1.0);
    pub(crate) const SIGNED: Self = Self { black: -1.0, white: 1.0 };
    pub(crate) const BYTES: Self = Self::up_to(255.0);
    pub(crate) const WORDS: Self = Self::up_to(65535.0);

    pub(crate) const fn up_to(white: f64) -> Self {
        Self { black: 0.0, white }
    }

    /// `value` on the scale from 0 to 255, neither rounded nor clipped.
    pub(crate) fn scale(self, value: f64) -> f64 {
        (value - self.black) * (255.0 / (self.white - self.black))
    }

    /// The nearest of the 256 levels.
    pub(crate) fn level(self, value: f64) -> u8 {
        (self.scale(value) + 0.5) as u8
    }

    fn contains(self, least: f64, most: f64, slack: f64) -> bool {
        let slack = slack * (self.white - self.black);
        least >= self.black - slack && most <= self.white + slack
    }
}

impl TryFrom<[f64; 2]> for Range {
    type Error = Error;

    fn try_from([black, white]: [f64; 2]) -> Result<Self> {
        let is_valid = black < white && (white - black).is_normal();
        if is_valid { Ok(Self { black, white }) } else { Err(Error::Range) }
    }
}

impl From<Range> for [f64; 2] {
    fn from(Range { black, white }: Range) -> Self {
        [black, white]
    }
}

impl FromStr for Range {
    type Err = Error;

    /// Reads `0,4095`, with or without brackets.
    fn from_str(text: &str) -> Result<Self> {
        let (black, white) = text.trim_matches(['[', ']']).split_once(',').ok_or(Error::Range)?;
        let number = |text: &str| text.trim().parse::<f64>().map_err(|_| Error::Range);
        [number(black)?, number(white)?].try_into()
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{}", self.black, self.white)
    }
}

/// The range of each kind of stored value, for a whole set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Ranges {
    /// For unsigned 8-bit values, unless they keep their own.
    pub bytes: Option<Range>,
    /// For all others, unless they keep their own or have theirs worked out.
    pub wider: Option<Range>,
}

impl Ranges {
    /// What the user's `range` covers. One that no byte could reach is not meant for bytes.
    pub fn given(range: Option<Range>) -> Self {
        let bytes = range.filter(|it| Range::BYTES.contains(it.black, it.white, 0.0));
        Self { bytes, wider: range }
    }
}

/// How far the values of a set reach, where their type does not say what white is.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    integers: Option<Reach>,
    floats: Option<Reach>,
}

#[derive(Clone, Copy)]
struct Reach {
    least: f64,
    most: f64,
    whole: bool,
}

impl Reach {
    fn at(value: f64) -> Self {
        Self { least: value, most: value, whole: value == f64::from(value as u8) }
    }

    fn union(self, other: Self) -> Self {
        let (least, most) = (self.least.min(other.least), self.most.max(other.most));
        Self { least, most, whole: self.whole && other.whole }
    }
}

impl Extent {
    pub fn of(values: impl IntoIterator<Item = f64>, are_floats: bool) -> Self {
        let reach = values.into_iter().map(Reach::at).reduce(Reach::union);
        match are_floats {
            true => Self { floats: reach, integers: None },
            false => Self { floats: None, integers: reach },
        }
    }

    pub fn union(self, other: Self) -> Self {
        let both = |a: Option<Reach>, b| a.into_iter().chain(b).reduce(Reach::union);
        Self {
            integers: both(self.integers, other.integers),
            floats: both(self.floats, other.floats),
        }
    }

    /// Whether there are integers above 1, so that a set of bytes is no mask.
    pub fn is_past_one(self) -> bool {
        self.integers.is_some_and(|reach| reach.most > 1.0)
    }

    /// The greatest integer, if they are read as 16-bit values.
    pub fn greatest_word(self) -> Option<u16> {
        self.integers.filter(|reach| reach.most > 255.0).map(|reach| reach.most as u16)
    }

    /// The range of the set's floats, or of its integers.
    pub fn range(self, of_floats: bool) -> io::Result<Range> {
        let reach = if of_floats { self.floats } else { self.integers };
        let Some(Reach { least, most, whole }) = reach else { return Ok(Range::BYTES) };
        // Resampling in floating point leaves values slightly outside their range.
        let within = |range: Range| range.contains(least, most, if of_floats { 0.01 } else { 0.0 });
        if of_floats && within(Range::UNIT) {
            Ok(Range::UNIT)
        } else if of_floats && within(Range::SIGNED) && least < -0.5 {
            Ok(Range::SIGNED)
        } else if within(Range::BYTES) && (most > 127.0 || (whole && most != 1.0)) {
            Ok(Range::BYTES)
        } else if !of_floats && within(Range::WORDS) && most > 255.0 {
            Ok(Range::WORDS)
        } else {
            Err(invalid(format!(
                "the range is ambiguous: values reach from {} to {}; give black and white in \
                 data.range or --range, or save uint8 from 0 to 255, or floats from 0 to 1 or from \
                 -1 to 1",
                least as f32, most as f32
            )))
        }
    }
}

/// The warning for 16-bit values that reach only `greatest`, if they leave two bits or more unused.
pub(crate) fn unused_bits(greatest: u16) -> Option<String> {
    let bits = (u16::BITS - greatest.leading_zeros()).max(8);
    let white = (1_u32 << bits) - 1;
    (bits <= 14).then(|| {
        format!(
            "its 16-bit values reach only {greatest}, so the images come out dark; if they are \
             {bits}-bit, set data.range = [0, {white}] or pass --range 0,{white}"
        )
    })
}
