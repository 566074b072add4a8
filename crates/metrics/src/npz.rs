//! Statistics in pytorch-fid's `.npz` format, with three more arrays that it ignores.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::Path;

use faer::{ColRef, MatRef};
use rwgan_data::npy::{Array, Header, MAGIC, read_npz, write_npz};
use rwgan_features::Space;

use crate::{Error, Result, Statistics};

const VERSION: f64 = 1.0;

impl Statistics {
    /// Whether `path` is a `.npz` file with `mu` or `sigma`, rather than one of images, or a `.npy`
    /// file that could hold them, for which [`read`](Self::read) says how to convert it.
    pub fn is_file(path: &Path) -> bool {
        let has = |key| {
            let file = File::open(path).map(BufReader::new);
            matches!(file.and_then(|file| read_npz(file, key)), Ok(Some(_)))
        };
        path.is_file() && (has("mu") || has("sigma") || is_bare_array(path))
    }

    /// Reads a file written by [`write`](Self::write) or by pytorch-fid.
    pub fn read(path: &Path) -> Result<Self> {
        parse(path)
            .map_err(|error| Error::Statistics { path: path.into(), problem: error.to_string() })
    }

    /// Writes `mu` and `sigma`, and the features and image count where they are known.
    pub fn write(&self, file: impl Write + Seek) -> io::Result<()> {
        let scalar = |value| Array { shape: vec![], values: vec![value] };
        let vector = |values: Vec<f64>| Array { shape: vec![values.len()], values };
        let columns = (0..self.dimensions()).map(|column| self.covariance.col_as_slice(column));
        let values = columns.collect::<Vec<_>>().concat();
        let mut arrays = vec![
            ("mu", vector(self.mean.iter().copied().collect())),
            ("sigma", Array { shape: vec![self.dimensions(); 2], values }),
            ("rwgan_version", scalar(VERSION)),
        ];
        arrays.extend(self.count.map(|count| ("rwgan_count", scalar(count as f64))));
        arrays.extend(self.space.map(|space| {
            ("rwgan_features", vector(space.to_string().bytes().map(f64::from).collect()))
        }));
        write_npz(file, &arrays.iter().map(|(key, array)| (*key, array)).collect::<Vec<_>>())
    }
}

/// Whether `path` is a `.npy` file of Python objects, a vector or a square matrix.
fn is_bare_array(path: &Path) -> bool {
    let Ok(mut file) = File::open(path).map(BufReader::new) else { return false };
    let Ok(head) = file.fill_buf() else { return false };
    match Header::read(&mut &*head).map(|header| header.shape).as_deref() {
        Ok([_]) => true,
        Ok([rows, columns]) => rows == columns,
        Ok(_) => false,
        Err(_) => head.starts_with(MAGIC) && head.windows(4).take(64).any(|it| it == b"'|O'"),
    }
}

fn parse(path: &Path) -> io::Result<Statistics> {
    if is_bare_array(path) {
        return refuse(
            "statistics must be a .npz file; convert a saved dictionary with numpy.savez(\"stats.npz\", \
             **numpy.load(PATH, allow_pickle=True).item()), or two arrays with \
             numpy.savez(\"stats.npz\", mu=mu, sigma=sigma)",
        );
    }
    let mut file = BufReader::new(File::open(path)?);
    let mut read = |key| read_npz(&mut file, key);
    if read("rwgan_version")?.is_some_and(|version| version.values != [VERSION]) {
        return refuse("a newer rwgan wrote it; upgrade, or compute the statistics again");
    }
    let (Some(mu), Some(sigma)) = (read("mu")?, read("sigma")?) else {
        return refuse("it must hold the arrays `mu` and `sigma`");
    };
    let dimensions = mu.values.len();
    if dimensions == 0 || mu.shape != [dimensions] || sigma.shape != [dimensions; 2] {
        let shapes = format!("{:?} and {:?}", mu.shape, sigma.shape);
        return refuse(&format!("`mu` and `sigma` must have shapes [d] and [d, d], not {shapes}"));
    }
    // Features are `f32`, and far larger values would overflow in the distance.
    if !mu.values.iter().chain(&sigma.values).all(|value| value.abs() < 1e100) {
        return refuse("it holds NaN, infinite or absurdly large values");
    }
    let covariance = MatRef::from_column_major_slice(&sigma.values, dimensions, dimensions);
    if (covariance - covariance.transpose()).norm_max() > 1e-4 * covariance.norm_max() {
        return refuse("`sigma` is not symmetric");
    }

    let count = read("rwgan_count")?.and_then(|count| Some(*count.values.first()? as usize));
    let label = read("rwgan_features")?
        .map(|codes| codes.values.iter().map(|&code| char::from(code as u8)).collect::<String>());
    let space = match label.as_deref().map(Space::parse) {
        Some(None) => return refuse("its features are unknown to this version of rwgan"),
        space => space.flatten(),
    };
    let mean = ColRef::from_slice(&mu.values).to_owned();
    Ok(Statistics { mean, covariance: covariance.to_owned(), count, space })
}

fn refuse<T>(problem: &str) -> io::Result<T> {
    Err(io::Error::new(io::ErrorKind::InvalidData, problem))
}
