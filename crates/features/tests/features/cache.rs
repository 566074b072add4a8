//! Sets of images go through a network, and features are computed once for each picture.

use std::cell::RefCell;
use std::fs;
use std::path::Path;
use std::sync::{Arc, Mutex};

use burn::tensor::Device;
use rwgan_base::{Event, Task};
use rwgan_data::write::grid_png;
use rwgan_data::{ImageDims, Loader, Picture, Source};
use rwgan_features::{Embedder, Features, ImageSet, Pixels, Precision, Pretrained, Zoo};
use tempfile::{TempDir, tempdir};

use crate::seeded::pictures;
use crate::seeded_in;

const DOT: ImageDims = ImageDims::square(1, 1);

/// A cache folder, and the events of all that uses it.
struct Bench {
    folder: TempDir,
    loader: Loader,
    events: Arc<Mutex<Vec<Event>>>,
}

impl Bench {
    fn new() -> Self {
        let (folder, events) = (tempdir().unwrap(), Arc::<Mutex<Vec<_>>>::default());
        let heard = events.clone();
        let loader = Loader::default().cache(folder.path());
        Self { folder, loader: loader.on_event(move |it| heard.lock().unwrap().push(it)), events }
    }

    fn digits(&self) -> Embedder {
        Zoo::new(&self.loader, &Device::flex()).embedder(Pretrained::Digits, None).unwrap()
    }

    fn dinov2(&self, precision: Precision) -> Embedder {
        seeded_in(precision, Pretrained::Dinov2Coarse, &mut Zoo::new(&self.loader, &Device::flex()))
    }

    /// The features of `set`, and how many had to be computed.
    fn run(&self, embedder: &Embedder, set: &ImageSet<'_>) -> (Features, u64) {
        self.events.lock().unwrap().clear();
        let (expected, features) = (embedder.uncached(set), embedder.features(set, Task::Judge));
        let computed = match self.events.lock().unwrap().first() {
            Some(&Event::Started { total, .. }) => total.unwrap(),
            _ => 0,
        };
        assert_eq!(computed, expected as u64);
        (features.unwrap(), computed)
    }

    /// Checks the features of some pictures, and returns how many had to be computed.
    #[track_caller]
    fn computed(&self, embedder: &Embedder, chosen: &[usize]) -> u64 {
        let all = pictures();
        let picture = |at: usize| all[chosen[at]].clone();
        let (features, computed) =
            self.run(embedder, &ImageSet::new("some", chosen.len(), picture));
        let direct = embedder.embed((0..chosen.len()).map(picture)).unwrap();
        assert_eq!(features.len(), direct.len());
        assert!(features.values().iter().zip(direct.values()).all(|(a, b)| (a - b).abs() < 1e-4));
        computed
    }
}

fn shades(indices: &[usize]) -> Pixels {
    Ok(indices.iter().map(|&index| index as u8).collect())
}

/// Writes an image whose size and shade depend on `seed`.
fn write_image(path: &Path, seed: u8) {
    let dims = ImageDims::square(10 + usize::from(seed), 3);
    fs::write(path, grid_png(&vec![seed * 20; dims.values()], dims, 1)).unwrap();
}

#[test]
fn only_new_pictures_are_computed_and_damage_is_mended() {
    let bench = Bench::new();
    let dinov2 = bench.dinov2(Precision::F32);
    assert_eq!(bench.computed(&dinov2, &[0, 2, 0]), 2);
    assert_eq!(bench.computed(&dinov2, &[4, 2, 0]), 1);
    assert_eq!(bench.computed(&dinov2, &[2, 4]), 0);

    let stored = fs::read_dir(bench.folder.path().join("features")).unwrap().next().unwrap();
    for file in fs::read_dir(stored.unwrap().path()).unwrap().map(|file| file.unwrap().path()) {
        let mut bytes = fs::read(&file).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        fs::write(file, bytes).unwrap();
    }
    assert_eq!(bench.computed(&dinov2, &[0, 2]), 2);
    assert_eq!(bench.computed(&dinov2, &[0, 2]), 0);

    assert_eq!(bench.computed(&bench.digits(), &[0, 2]), 2);
    assert_eq!(bench.computed(&bench.dinov2(Precision::Int16), &[0, 2]), 2);
}

#[test]
fn a_cache_that_cannot_be_written_costs_only_time() {
    let bench = Bench::new();
    fs::write(bench.folder.path().join("features"), "in the way").unwrap();
    assert_eq!(bench.computed(&bench.digits(), &[0]), 1);
    assert!(bench.events.lock().unwrap().iter().any(|it| matches!(it, Event::Warning(_))));
}

#[test]
fn a_source_is_known_by_its_content() {
    let (bench, images) = (Bench::new(), tempdir().unwrap());
    let (digits, path) = (bench.digits(), |name: &str| images.path().join(name));
    (0..4).for_each(|seed| write_image(&path(&format!("{seed}.png")), seed));
    let scan = || ImageSet::scan(&bench.loader, &Source::Path(images.path().into())).unwrap();

    assert_eq!(bench.run(&digits, &scan().at_most(3)).1, 3);
    let (first, computed) = bench.run(&digits, &scan());
    assert_eq!((bench.run(&digits, &scan().uncached()), computed), ((first.clone(), 4), 1));
    fs::rename(path("3.png"), path("renamed.png")).unwrap();
    assert_eq!(bench.run(&digits, &scan()), (first.clone(), 0));

    let stale = scan().uncached();
    write_image(&path("0.png"), 9);
    assert!(digits.features(&stale, Task::Judge).unwrap_err().to_string().contains("changed"));
    let (changed, computed) = bench.run(&digits, &scan());
    assert!(computed == 1 && changed.row(0) != first.row(0) && changed.row(1) == first.row(1));
}

#[test]
fn the_slices_of_a_large_set_are_its_features() {
    let bench = Bench::new();
    // Each shade is new only once, and the last first appears in the second slice.
    let set = ImageSet::new("shades", 9000, |index| Picture::of(DOT, &[(index / 1700) as u8]));
    let digits = bench.digits();
    let slices = Vec::from_iter(digits.slices(&set, Task::Judge).map(Result::unwrap));
    assert!(slices.len() > 1);
    let values = Vec::from_iter(slices.into_iter().flat_map(Features::into_values));
    assert!(bench.run(&digits, &set) == (Features::new(128, values), 0));
}

#[test]
fn a_subset_has_the_size_asked_for_and_comes_from_the_whole_set() {
    let asked = RefCell::new(Vec::new());
    let set = ImageSet::drawn("shades", DOT, 10_000, |indices| {
        asked.borrow_mut().extend_from_slice(indices);
        shades(indices)
    });
    Bench::new().digits().features(&set.at_most(300), Task::Judge).unwrap();
    let asked = asked.into_inner();
    assert!(asked.len() == 300 && asked.is_sorted_by(|a, b| a < b));
    assert!((120..180).contains(&asked.partition_point(|&index| index < 5000)));
}

#[test]
fn the_work_can_be_cancelled() {
    let bench = Bench::new();
    let set = ImageSet::drawn("shades", DOT, 100_000, |indices| {
        bench.loader.monitor().cancel.request();
        shades(indices)
    });
    assert_eq!(bench.digits().features(&set, Task::Judge).unwrap_err().to_string(), "cancelled");
}

#[test]
fn each_network_and_size_has_a_name_of_its_own() {
    let names = ["dinov2-small", "dinov2-small-98", "dinov2-base", "siglip", "resnet18", "digits"];
    assert_eq!(names.map(|name| name.parse::<Pretrained>().unwrap().to_string()), names);
    assert!("vgg".parse::<Pretrained>().unwrap_err().to_string().contains("one of inception, "));
}
