//! The choice of instruction set, made at run time so that one binary suits every processor.

use std::cell::Cell;
use std::sync::LazyLock;
use std::{env, fmt};

/// An instruction set that this processor is known to support.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
}

thread_local! {
    static CHOSEN: Cell<Option<Isa>> = const { Cell::new(None) };
}

impl Isa {
    /// Every instruction set that the kernels can use here, fastest first.
    pub fn available() -> Vec<Self> {
        let mut levels = vec![Level::Portable];
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            levels.push(Level::Avx2);
            if is_x86_feature_detected!("avx512f") {
                levels.push(Level::Avx512);
            }
        }
        #[cfg(target_arch = "aarch64")]
        levels.extend([Level::Neon]);
        levels.into_iter().rev().map(Self).collect()
    }

    /// The instruction set of operations started on this thread: the fastest, unless the variable
    /// `RWGAN_ISA` names another that is available, such as `avx2`.
    pub fn current() -> Self {
        static DEFAULT: LazyLock<Isa> = LazyLock::new(|| {
            let (all, named) = (Isa::available(), env::var("RWGAN_ISA").unwrap_or_default());
            *all.iter().find(|isa| isa.to_string().eq_ignore_ascii_case(&named)).unwrap_or(&all[0])
        });
        CHOSEN.get().unwrap_or(*DEFAULT)
    }

    /// Runs `work` with this instruction set in place of the fastest.
    pub fn scope<T>(self, work: impl FnOnce() -> T) -> T {
        let outer = CHOSEN.replace(Some(self));
        let result = work();
        CHOSEN.set(outer);
        result
    }

    /// Whether the products in 16-bit integers have instructions of their own.
    pub(crate) fn multiplies_integers(self) -> bool {
        cfg!(target_arch = "x86_64") && self.0 != Level::Portable
    }

    pub(super) fn level(self) -> Level {
        self.0
    }

    /// Lets the compiler vectorise `work`, which must be `#[inline(always)]`, for this set.
    pub(super) fn vectorize(self, work: impl FnOnce()) {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512f,avx2,fma")]
        fn avx512(work: impl FnOnce()) {
            work();
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,fma")]
        fn avx2(work: impl FnOnce()) {
            work();
        }

        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: an `Isa` is only made for features that were detected.
            Level::Avx512 => unsafe { avx512(work) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Level::Avx2 => unsafe { avx2(work) },
            #[cfg(target_arch = "aarch64")]
            Level::Neon => work(),
            Level::Portable => work(),
        }
    }
}

impl fmt::Display for Isa {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Level::Neon => "NEON",
            Level::Portable => "portable",
        })
    }
}
