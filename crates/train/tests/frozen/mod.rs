//! Networks of seeded weights, so that tests of the projected critics need no download.

#[path = "../../../features/tests/features/seeded.rs"]
#[expect(dead_code, reason = "its pictures are for other tests")]
mod seeded;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use rwgan_train::config::Config;

/// Makes `config` use them. Their files are written once for each test program.
pub fn use_seeded(config: &mut Config) {
    static FILES: LazyLock<[PathBuf; 2]> = LazyLock::new(|| {
        ["../features/tests/fixtures/resnet18.txt", "tests/fixtures/dinov2.txt"].map(|recipes| {
            let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(env!("CARGO_CRATE_NAME"));
            let folder = folder.join(Path::new(recipes).file_stem().unwrap());
            fs::create_dir_all(&folder).unwrap();
            seeded::weights_from(&fs::read_to_string(recipes).unwrap(), &folder)
        })
    });
    [config.projection.weights, config.projection.dinov2] = FILES.clone().map(Some);
}
