//! Asking NVIDIA's driver directly. CubeCL opens a context to learn anything, and panics if it cannot.

use std::env;
use std::path::{Path, PathBuf};

use cudarc::driver::sys::{self, CUresult};
use cudarc::driver::{CudaContext, DriverError, result};

/// The CUDA version that rwgan is built against, as the driver numbers it.
const OLDEST_DRIVER: i32 = 12_000;
/// Where CubeCL looks for the toolkit, if `CUDA_PATH` is not set.
const TOOLKITS: [&str; 4] = ["/usr/local/cuda", "/opt/cuda", "/usr/lib/cuda", "/usr"];
const LIBDEVICE: &str = "nvvm/libdevice/libdevice.10.bc";

/// The newest CUDA version that the driver supports, such as `[12, 4]`, if there is a driver.
pub fn driver_version() -> Option<[i32; 2]> {
    let mut version = 0;
    // SAFETY: this only tries to load NVIDIA's library, and the pointer is to a live integer.
    let is_known = unsafe {
        sys::is_culib_present() && sys::cuDriverGetVersion(&mut version).result().is_ok()
    };
    is_known.then_some([version / 1000, version % 1000 / 10])
}

/// The name of each GPU, found without opening any. The error says what to do about it.
pub fn names() -> Result<Vec<String>, String> {
    let Some([major, minor]) = driver_version() else {
        return Err(
            "the NVIDIA driver was not found; install it, or pass the GPU to the container \
                    with `--gpus all` or `--nv`"
                .into(),
        );
    };
    if 1000 * major + 10 * minor < OLDEST_DRIVER {
        return Err(format!(
            "the NVIDIA driver supports only CUDA {major}.{minor}; install driver 525 or newer, and \
             for a V100 at most 580"
        ));
    }
    result::init().map_err(explain)?;
    let count = result::device::get_count().map_err(explain)?;
    let name = |index| result::device::get(index).and_then(result::device::get_name);
    (0..count).map(name).collect::<Result<_, _>>().map_err(explain)
}

/// Checks that GPU number `index` can be opened, and that kernels can be compiled for it.
pub fn check(index: usize) -> Result<(), String> {
    let toolkits = env::var_os("CUDA_PATH")
        .map_or_else(|| TOOLKITS.map(PathBuf::from).into(), |path| vec![path.into()]);
    if !toolkits.iter().any(|toolkit| Path::is_file(&toolkit.join(LIBDEVICE))) {
        return Err(format!("{LIBDEVICE} was not found; set CUDA_PATH to a CUDA toolkit's folder"));
    }
    CudaContext::new(index).map(drop).map_err(explain)
}

fn explain(DriverError(code): DriverError) -> String {
    let remedy = match code {
        CUresult::CUDA_ERROR_NO_DEVICE => {
            "no GPU is visible; check `nvidia-smi` and CUDA_VISIBLE_DEVICES, or ask the scheduler for one"
        }
        CUresult::CUDA_ERROR_DEVICE_UNAVAILABLE | CUresult::CUDA_ERROR_OUT_OF_MEMORY => {
            "the GPU is busy or full; `nvidia-smi` shows who uses it, and --device cuda:N takes another"
        }
        CUresult::CUDA_ERROR_SYSTEM_DRIVER_MISMATCH => {
            "the NVIDIA driver was updated while it ran; restart the machine"
        }
        CUresult::CUDA_ERROR_STUB_LIBRARY => {
            "only the toolkit's stub of the driver was found; take `stubs` out of LD_LIBRARY_PATH"
        }
        _ => "the NVIDIA driver failed; check it with `nvidia-smi`",
    };
    format!("{remedy} ({code:?})")
}
