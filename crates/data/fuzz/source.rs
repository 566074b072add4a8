//! Reads any bytes as a source. The seeds decide which parser is exercised: see
//! `scripts/checks/fuzz.py`.

#![no_main]

use std::sync::LazyLock;
use std::{fs, panic};

use libfuzzer_sys::fuzz_target;
use rayon::ThreadPoolBuilder;
use rwgan_data::{ImageDims, Loader, Picture, Source};
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    // One thread, so that the same input gives the same coverage.
    ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    // The fuzzer aborts at any panic, but those of the `parquet` crate are caught and become errors.
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !info.location().is_some_and(|place| place.file().contains("/parquet-")) {
            abort(info);
        }
    }));
    TempDir::new().unwrap()
});

const SHAPE: ImageDims = ImageDims::square(5, 3);

fuzz_target!(|bytes: &[u8]| {
    // Under this name a damaged CIFAR batch still reaches its parser.
    let name = if matches!(bytes, [0x80 | 1..10, ..]) { "data_batch_1" } else { "file" };
    let path = FOLDER.path().join(name);
    fs::write(&path, bytes).unwrap();

    let check = |picture: Picture| {
        assert_eq!(picture.pixels.len(), picture.width * picture.height * picture.channels);
        assert_eq!(picture.fit(SHAPE).len(), SHAPE.values());
    };
    if let Ok(originals) =
        Loader::default().cache(FOLDER.path()).originals(&Source::Path(path), check)
    {
        originals.take(100).for_each(drop);
    }
});
