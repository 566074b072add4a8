//! A ResNet-18 of seeded weights, so that tests of the projected critic need no download.

#[path = "../../../features/tests/features/seeded.rs"]
#[expect(dead_code, reason = "its pictures are for other tests")]
mod seeded;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// Its file, which is written once for each test program.
pub fn seeded_resnet() -> PathBuf {
    static FILE: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(env!("CARGO_CRATE_NAME"));
        fs::create_dir_all(&folder).unwrap();
        let recipes = fs::read_to_string("../features/tests/fixtures/resnet18.txt").unwrap();
        seeded::weights_from(&recipes, &folder)
    });
    FILE.clone()
}
