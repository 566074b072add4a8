//! The numbers that products are computed in.

use std::cell::Cell;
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

/// What a GPU's matrix instructions round their operands to. Sums and all else stay in f32.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum GpuPrecision {
    /// Nothing is rounded, and matrix instructions are not used.
    F32,
    /// 11 significant bits.
    #[default]
    Tf32,
    /// 8 significant bits, at twice the speed.
    Bf16,
    /// Small gradients vanish in this, so it is only for tests on a software adapter.
    #[doc(hidden)]
    #[serde(skip)]
    F16,
}

thread_local! {
    static CURRENT: Cell<GpuPrecision> = const { Cell::new(GpuPrecision::F32) };
}

impl GpuPrecision {
    /// That of this thread's products, which is `F32` outside of any [scope](Self::scope).
    pub fn current() -> Self {
        CURRENT.get()
    }

    /// Runs `work` with this thread's products, and later their gradients, in this precision.
    pub fn scope<T>(self, work: impl FnOnce() -> T) -> T {
        struct Restore(GpuPrecision);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0);
            }
        }
        let _restore = Restore(CURRENT.replace(self));
        work()
    }

    /// Itself, unless it is coarser than TF32.
    #[must_use]
    pub fn at_least_tf32(self) -> Self {
        if self == Self::Bf16 { Self::Tf32 } else { self }
    }

    /// What `device` uses when it is asked for this.
    #[must_use]
    pub fn on(self, device: &Device) -> Self {
        match device {
            #[cfg(feature = "gpu")]
            _ if !is_cpu(device) => crate::gpu::rounding(device, self),
            _ => Self::F32,
        }
    }

    /// As [`Precision::suffix`].
    pub fn suffix(self) -> String {
        if self == Self::F32 { String::new() } else { format!("-{self}") }
    }
}

impl fmt::Display for GpuPrecision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}
