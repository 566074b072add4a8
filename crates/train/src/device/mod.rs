//! Finds and chooses the device that networks run on.

#[cfg(feature = "gpu")]
mod gpus;
pub(crate) mod memory;
pub(crate) mod transfer;

use std::fmt;
use std::str::FromStr;

use burn::tensor::Device;
use rwgan_kernels::{Isa, is_cpu};
pub use rwgan_kernels::{Launches, Product, drive, take_warnings};

pub(crate) use self::transfer::read;
use crate::error::{Error, Result};

/// A way of running networks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// NVIDIA GPUs.
    Cuda,
    /// Any GPU, through Vulkan, Metal or DirectX.
    Wgpu,
    /// The processor.
    Cpu,
}

/// A device as the user asks for it: `auto`, `cpu`, `wgpu[:N]` or `cuda[:N]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Choice {
    /// CUDA, else a real GPU through wgpu, else the CPU.
    #[default]
    Auto,
    /// This device of this backend, or none.
    Named(Backend, usize),
}

/// A device on this machine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// What to call it on the command line.
    pub name: Choice,
    /// What it calls itself.
    pub description: String,
    /// The graphics API that wgpu reaches it through, such as `Vulkan`.
    pub api: Option<&'static str>,
    /// Whether it is a GPU that the processor imitates, very slowly.
    pub is_software: bool,
    /// Burn's handle.
    pub device: Device,
}

impl Found {
    /// Whether it is a real GPU.
    pub fn is_gpu(&self) -> bool {
        !self.is_software && !is_cpu(&self.device)
    }

    /// Whether it compiles its kernels as it first meets them, which can take minutes.
    pub fn compiles(&self) -> bool {
        !is_cpu(&self.device)
    }

    /// Why it is slower than it should be, and what to do.
    pub fn warning(&self) -> Option<String> {
        let name = self.name;
        if self.api == Some("OpenGL") {
            return Some(format!(
                "{name} is reached through OpenGL, which may be slow or fail; install the Vulkan loader \
                 (libvulkan1 on Debian) and the GPU's Vulkan driver"
            ));
        }
        self.is_software
            .then(|| format!("{name} is a software adapter; --device cpu is far faster"))
    }

    /// Itself, unless it cannot be opened.
    fn checked(self) -> Result<Self> {
        #[cfg(feature = "cuda")]
        if let Choice::Named(Backend::Cuda, index) = self.name {
            let refusal = |why| Error::NoDevice(format!("cannot use {}: {why}", self.name));
            rwgan_kernels::gpu::cuda::check(index).map_err(refusal)?;
        }
        Ok(self)
    }
}

impl Backend {
    /// Every backend, in the order that [`Choice::Auto`] prefers.
    pub const ALL: [Self; 3] = [Self::Cuda, Self::Wgpu, Self::Cpu];

    /// Its name, which is also its Cargo feature.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cuda => "cuda",
            Self::Wgpu => "wgpu",
            Self::Cpu => "cpu",
        }
    }

    /// Its devices here, the likely fastest first.
    pub fn devices(self) -> Vec<Found> {
        match self {
            #[cfg(feature = "cuda")]
            Self::Cuda => gpus::cuda().unwrap_or_default(),
            #[cfg(feature = "wgpu")]
            Self::Wgpu => gpus::wgpu(),
            Self::Cpu => {
                let threads = rayon::current_num_threads();
                let plural = if threads == 1 { "" } else { "s" };
                let description = format!("{threads} thread{plural}, {}", Isa::current());
                let name = Choice::Named(self, 0);
                vec![Found {
                    name,
                    description,
                    api: None,
                    is_software: false,
                    device: Device::flex(),
                }]
            }
            #[allow(unreachable_patterns, reason = "reached by the backends left out of a build")]
            _ => Vec::new(),
        }
    }

    /// The newest version of CUDA that its driver supports, if it has one.
    pub fn driver_version(self) -> Option<String> {
        match self {
            #[cfg(feature = "cuda")]
            Self::Cuda => rwgan_kernels::gpu::cuda::driver_version()
                .map(|[major, minor]| format!("{major}.{minor}")),
            _ => None,
        }
    }

    /// Why it would have no devices, and what to do.
    pub fn advice(self) -> String {
        let name = self.name();
        match self {
            #[cfg(feature = "cuda")]
            Self::Cuda => match gpus::cuda() {
                Ok(_) => {
                    "no CUDA device was found; check the NVIDIA driver with `nvidia-smi`".into()
                }
                Err(why) => format!("no CUDA device can be used: {why}"),
            },
            Self::Wgpu if cfg!(feature = "wgpu") => {
                "no wgpu device was found; install the GPU's Vulkan driver".into()
            }
            _ => format!(
                "this build has no {name} support; build it with `cargo build --release --features {name}`"
            ),
        }
    }
}

impl Choice {
    /// The device for process number `on_host` of a host: the GPUs in turn, from the one meant.
    pub fn find_for(self, on_host: usize) -> Result<Found> {
        let first = self.locate()?;
        let (Self::Named(backend, index), 1..) = (first.name, on_host) else {
            return first.checked();
        };
        let mut alike = backend.devices().split_off(index);
        alike.retain(|found| found.is_software == first.is_software);
        alike.swap_remove(on_host % alike.len()).checked()
    }

    /// The device meant. One asked for by name never falls back to another.
    pub fn find(self) -> Result<Found> {
        self.locate()?.checked()
    }

    /// As [`find`](Self::find), without making sure that the device is free.
    pub fn locate(self) -> Result<Found> {
        let Self::Named(backend, index) = self else {
            let mut devices = Backend::ALL.into_iter().flat_map(Backend::devices);
            return Ok(devices.find(|found| !found.is_software).expect("there is always the CPU"));
        };
        let devices = backend.devices();
        devices.get(index).cloned().ok_or_else(|| {
            Error::NoDevice(match devices.is_empty() {
                true => backend.advice(),
                false => format!("there is no device {self}; `rwgan devices` lists them"),
            })
        })
    }
}

impl FromStr for Choice {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, index) = text.split_once(':').unwrap_or((text, "0"));
        match (Backend::ALL.into_iter().find(|backend| backend.name() == name), index.parse()) {
            _ if text == "auto" => Ok(Self::Auto),
            (Some(backend), Ok(index)) if backend != Backend::Cpu || index == 0 => {
                Ok(Self::Named(backend, index))
            }
            _ => Err("use auto, cpu, wgpu, cuda, or a numbered GPU such as cuda:1"),
        }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => formatter.pad("auto"),
            Self::Named(Backend::Cpu, _) => formatter.pad("cpu"),
            Self::Named(backend, index) => formatter.pad(&format!("{}:{index}", backend.name())),
        }
    }
}
