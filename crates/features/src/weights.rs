//! Reading named tensors from a PyTorch or safetensors file, one at a time.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use burn::tensor::{DType, Device, Tensor, TensorData};
use pytorch_reader::PytorchReader;
use rwgan_data::Loader;
use safetensors::tensor::Metadata;
use xxhash_rust::xxh3::Xxh3;

use crate::{DigitClassifier, Error, Precision, Pretrained, Result, hub};

/// A weights file. It hashes what is taken from it, to tell feature spaces apart.
pub(crate) struct Weights {
    network: Pretrained,
    path: PathBuf,
    store: Store,
    taken: Xxh3,
    pub(crate) device: Device,
    /// What the dense layers that are made of them multiply in.
    pub(crate) precision: Precision,
}

enum Store {
    Pytorch(HashMap<String, pytorch_reader::Tensor>),
    Safetensors { file: Box<dyn Stream>, header: Metadata, start: u64 },
}

trait Stream: Read + Seek + Send {}
impl<T: Read + Seek + Send> Stream for T {}

impl Weights {
    /// Opens `file`, or else the published weights, which `loader` downloads once.
    pub(crate) fn load(
        network: Pretrained,
        file: Option<&Path>,
        loader: &Loader,
        device: &Device,
    ) -> Result<Self> {
        // Forward passes that never reach a backward pass would pile up under autodiff.
        let device = &device.clone().without_autodiff();
        let path =
            file.map(|path| Ok(path.into())).or_else(|| hub::weights(network, loader.storage()));
        match path.transpose().map_err(Error::missing(network))? {
            Some(path) => Self::open(network, &path, device),
            None => DigitClassifier::embedded_weights(device),
        }
    }

    /// Opens a file, whose format is told from its content.
    fn open(network: Pretrained, path: &Path, device: &Device) -> Result<Self> {
        Self::new(network, path, Store::open(path), device)
    }

    /// Opens a safetensors file that is part of the program.
    pub(crate) fn embedded(
        network: Pretrained,
        bytes: &'static [u8],
        device: &Device,
    ) -> Result<Self> {
        Self::new(network, Path::new("embedded"), Store::safetensors(Cursor::new(bytes)), device)
    }

    fn new(
        network: Pretrained,
        path: &Path,
        store: io::Result<Store>,
        device: &Device,
    ) -> Result<Self> {
        let path = path.to_owned();
        match store {
            Ok(store) => {
                let (device, precision) = (device.clone(), Precision::F32);
                Ok(Self { network, path, store, taken: Xxh3::new(), device, precision })
            }
            Err(error) => Err(Error::Weights { network, path, problem: error.to_string() }),
        }
    }

    /// A hash of the tensors taken so far.
    pub(crate) fn hash(&self) -> u64 {
        self.taken.digest()
    }

    /// The error that this file has `problem`.
    pub(crate) fn refuse<T>(&self, problem: impl ToString) -> Result<T> {
        let (network, path) = (self.network, self.path.clone());
        Err(Error::Weights { network, path, problem: problem.to_string() })
    }

    /// The shape of a tensor, if there is one of that name.
    pub(crate) fn shape(&self, name: &str) -> Option<&[usize]> {
        match &self.store {
            Store::Pytorch(tensors) => tensors.get(name).map(|tensor| tensor.shape()),
            Store::Safetensors { header, .. } => header.info(name).map(|info| &info.shape[..]),
        }
    }

    /// A tensor that must have the given shape, on the device.
    pub(crate) fn take<const D: usize>(
        &mut self,
        name: &str,
        shape: [usize; D],
    ) -> Result<Tensor<D>> {
        Ok(Tensor::from_data(TensorData::new(self.values(name, &shape)?, shape), &self.device))
    }

    /// The values of a tensor that must have the given shape.
    pub(crate) fn values(&mut self, name: &str, shape: &[usize]) -> Result<Vec<f32>> {
        match self.shape(name) {
            None => return self.refuse(format!("it has no tensor `{name}`")),
            Some(found) if found != shape => {
                return self.refuse(format!("`{name}` has shape {found:?}, not {shape:?}"));
            }
            Some(_) => {}
        }
        let values = self.store.read(name).and_then(|(bytes, dtype)| {
            let dtype = dtype.ok_or_else(|| io::Error::other("it does not hold floats"))?;
            let data = TensorData::try_from_bytes_vec(bytes, shape.to_vec(), dtype);
            data.and_then(TensorData::try_into_vec_as::<f32>).map_err(io::Error::other)
        });
        let values = values.or_else(|error| self.refuse(format!("`{name}`: {error}")))?;
        self.taken.update(bytemuck::cast_slice(&values));
        Ok(values)
    }
}

impl Store {
    fn open(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let mut head = Vec::new();
        file.by_ref().take(9).read_to_end(&mut head)?;
        match head[..] {
            [_, _, _, _, 0, 0, 0, 0, b'{'] => Self::safetensors(file),
            // A zip archive, or the pickles that PyTorch wrote before version 1.6.
            [b'P', b'K', ..] | [0x80, ..] => match PytorchReader::new(path) {
                Ok(reader) => Ok(Self::Pytorch(reader.into_tensors())),
                Err(error) => Err(damaged(error)),
            },
            _ => Err(io::Error::other("it is neither a PyTorch .pth nor a safetensors file")),
        }
    }

    fn safetensors(mut file: impl Stream + 'static) -> io::Result<Self> {
        let mut length = [0; 8];
        file.rewind()?;
        file.read_exact(&mut length)?;
        let length = u64::from_le_bytes(length);
        let text = io::BufReader::new(file.by_ref().take(length));
        let header: Metadata = serde_json::from_reader(text).map_err(damaged)?;
        let start = 8 + length;
        if file.seek(SeekFrom::End(0))?.checked_sub(start) != Some(header.data_len() as u64) {
            return Err(damaged("its length does not match its header"));
        }
        Ok(Self::Safetensors { file: Box::new(file), header, start })
    }

    /// The bytes of a tensor that exists, and their type if it is a float.
    fn read(&mut self, name: &str) -> io::Result<(Vec<u8>, Option<DType>)> {
        match self {
            Self::Pytorch(tensors) => {
                use pytorch_reader::DType::{BF16, F16, F32, F64};
                Ok((
                    tensors[name].read()?,
                    float_type(tensors[name].dtype(), [F64, F32, F16, BF16]),
                ))
            }
            Self::Safetensors { file, header, start } => {
                use safetensors::Dtype::{BF16, F16, F32, F64};
                let info = header.info(name).expect("the caller has seen its shape");
                let mut bytes = vec![0; info.data_offsets.1 - info.data_offsets.0];
                file.seek(SeekFrom::Start(*start + info.data_offsets.0 as u64))?;
                file.read_exact(&mut bytes)?;
                Ok((bytes, float_type(info.dtype, [F64, F32, F16, BF16])))
            }
        }
    }
}

/// Burn's name for a type, given a format's own names for `f64`, `f32`, `f16` and `bf16`.
fn float_type<T: PartialEq>(dtype: T, floats: [T; 4]) -> Option<DType> {
    let position = floats.iter().position(|float| *float == dtype)?;
    Some([DType::F64, DType::F32, DType::F16, DType::BF16][position])
}

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("it is damaged or incomplete ({cause}); fetch it again"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open(name: &str) -> Weights {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
        Weights::open(Pretrained::Inception, &path, &Device::flex()).unwrap()
    }

    #[test]
    fn every_format_gives_the_same_values_and_hash() {
        let hashes = ["legacy.pth", "zip.pth", "tiny.safetensors"].map(|name| {
            let mut weights = open(name);
            for float in ["float32", "float64", "float16", "bfloat16"] {
                assert_eq!(weights.values(float, &[3]).unwrap(), [0.5, -2.0, 3.0], "{name}");
            }
            assert_eq!(weights.values("transposed", &[2, 2]).unwrap(), [0.0, 2.0, 1.0, 3.0]);
            weights.hash()
        });
        assert_eq!(hashes, [hashes[0]; 3]);
    }

    #[test]
    fn a_wrong_tensor_is_named() {
        let mut weights = open("legacy.pth");
        let mut problem = |name, shape| weights.values(name, &[shape]).unwrap_err().to_string();
        assert!(problem("absent", 3).ends_with("it has no tensor `absent`"));
        assert!(problem("float32", 4).ends_with("`float32` has shape [3], not [4]"));
        assert!(problem("integers", 3).ends_with("`integers`: it does not hold floats"));
    }
}
