//! The screen with its published networks, on real photos from the folder that `RWGAN_TEST_DATA`
//! names. Made-up features cannot show whether its limits lie where real gaps do.

use std::path::PathBuf;
use std::{env, fs};

use rwgan::{Context, Loader, Screen, Source};
use rwgan_data::ImageDims;
use rwgan_data::write::grid_png;

use crate::harness::Folder;

const SHAPE: ImageDims = ImageDims::square(64, 3);

impl Folder {
    /// Adds the first `count` images of `source` to `photos`, named after `kind`.
    fn add_real(&self, kind: &str, source: &Source, count: usize) {
        let images = Loader::default().originals(source, |picture| picture.fit(SHAPE)).unwrap();
        for (index, image) in images.take(count).enumerate() {
            self.write(&format!("photos/{kind}-{index}.png"), grid_png(&image.unwrap(), SHAPE, 1));
        }
    }

    /// How many of the images of each of `kinds` the screen marks.
    fn screened<const N: usize>(&self, kinds: [&str; N]) -> [usize; N] {
        let context = Context::default().with_loader(Loader::default().cache(self.path("cache")));
        let screening = Screen::new(Source::Path(self.path("photos"))).run(&context).unwrap();
        let (names, outliers) = (self.list("photos"), screening.outliers());
        kinds.map(|kind| outliers.iter().filter(|&&index| names[index].starts_with(kind)).count())
    }
}

fn shared(name: &str) -> Source {
    let folder = env::var_os("RWGAN_TEST_DATA").expect("RWGAN_TEST_DATA must name a folder");
    Source::Path(PathBuf::from(folder).join(name))
}

#[test]
#[ignore = "downloads ResNet-18 and DINOv2, and needs the cats and flowers in RWGAN_TEST_DATA"]
fn the_limits_keep_a_clean_set_and_catch_foreign_groups_and_strays() {
    let folder = Folder::new();
    folder.add_real("cat", &shared("cats-128.zip"), 240);
    let [lost] = folder.screened(["cat"]);
    assert!(lost <= 3, "{lost} cats of a clean set were marked");

    folder.add_real("flower", &shared("flowers-128.zip"), 30);
    folder.add_real("digit", &Source::Mnist10k, 30);
    let [lost, flowers, digits] = folder.screened(["cat", "flower", "digit"]);
    assert!(lost <= 3 && flowers >= 29 && digits == 30, "{lost}, {flowers}, {digits}");

    let names = folder.list("photos");
    let others = names.iter().filter(|name| !name.starts_with("cat") && !name.ends_with("-0.png"));
    others.for_each(|name| fs::remove_file(folder.path("photos").join(name)).unwrap());
    assert_eq!(folder.screened(["flower", "digit"]), [1, 1]);
}
