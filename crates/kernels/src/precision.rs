//! The numbers that frozen layers multiply in.

use std::fmt;
use std::str::FromStr;

use burn::tensor::Device;
use serde::{Deserialize, Serialize};

use crate::{Isa, is_cpu};

/// The numbers that a [`FrozenLinear`](crate::FrozenLinear) multiplies in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum Precision {
    /// Floats, like everything else.
    #[default]
    F32,
    /// Integers of 16 bits, with a scale for each row and column. A product is off by about 3 parts
    /// in 10,000. Only the CPU has them.
    Int16,
}

impl Precision {
    /// The faster on this processor. Only x86-64's instructions for integers are used.
    pub fn fastest() -> Self {
        if Isa::current().multiplies_integers() { Self::Int16 } else { Self::F32 }
    }

    /// What `device` uses when it is asked for this.
    #[must_use]
    pub fn on(self, device: &Device) -> Self {
        if is_cpu(device) { self } else { Self::F32 }
    }

    /// What sets features in this precision apart in the name of a cache. Floats have none.
    pub fn suffix(self) -> String {
        if self == Self::F32 { String::new() } else { format!("-{self}") }
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::F32 => "f32",
            Self::Int16 => "int16",
        })
    }
}

impl FromStr for Precision {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "f32" => Ok(Self::F32),
            "int16" => Ok(Self::Int16),
            _ => Err("use f32 or int16"),
        }
    }
}

impl From<Precision> for String {
    fn from(precision: Precision) -> Self {
        precision.to_string()
    }
}

impl TryFrom<String> for Precision {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}
