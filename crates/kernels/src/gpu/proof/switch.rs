//! What tests change in how a GPU is used.

use std::env;
use std::sync::LazyLock;

/// Something that the variable `RWGAN_GPU_TEST` turns on, by naming it in a list with commas.
#[derive(Clone, Copy, Debug)]
pub enum Switch {
    /// Matrix instructions round to f16, the only type that a software adapter has them for.
    F16,
    /// Nothing is proven, for a driver that computes nothing.
    Unproven,
    /// Products on matrix instructions leave out some terms.
    WrongMatrices,
    /// All products do.
    WrongProducts,
    /// A replay does not get its inputs.
    WrongReplay,
}

impl Switch {
    /// Whether the variable names it.
    pub fn is_on(self) -> bool {
        static LIST: LazyLock<String> =
            LazyLock::new(|| env::var("RWGAN_GPU_TEST").unwrap_or_default());
        let name = match self {
            Self::F16 => "f16",
            Self::Unproven => "unproven",
            Self::WrongMatrices => "wrong-matrices",
            Self::WrongProducts => "wrong-products",
            Self::WrongReplay => "wrong-replay",
        };
        LIST.split(',').any(|it| it == name)
    }
}
