//! Lists of images to leave out, and the names that lead back to files.

#[cfg(target_os = "linux")]
use proptest::{collection::btree_set, prelude::*, test_runner::RngSeed};
use rwgan_data::write::CsvWriter;
use rwgan_data::{Mixture, Result};

use crate::harness::*;

/// A folder `photos` of one-pixel images.
struct Photos {
    sandbox: Sandbox,
    data: Mixture,
}

impl Photos {
    /// The shade of each image is its place in `names`.
    fn new(names: &[impl AsRef<str>]) -> Self {
        let sandbox = Sandbox::new();
        for (shade, name) in names.iter().enumerate() {
            sandbox.write(&format!("photos/{}", name.as_ref()), png(shade as u8));
        }
        Self { data: sandbox.load("photos", DOT).unwrap().into(), sandbox }
    }

    /// The shades that are left, in ascending order.
    fn without(&self, list: impl AsRef<[u8]>) -> Result<Vec<u8>> {
        let Self { sandbox, data } = self;
        sandbox.write("list", list);
        let rest =
            sandbox.loader().exclude(data, &sandbox.source("photos"), &sandbox.path("list"))?;
        let mut shades: Vec<_> = (0..rest.len()).map(|index| rest.get(index)[0]).collect();
        shades.sort_unstable();
        Ok(shades)
    }

    /// Each image can be excluded alone, through a list and through a table.
    #[track_caller]
    fn assert_names_lead_back(&self) {
        let count = self.data.len();
        for index in 0..count {
            let own = self.data.get(index)[0];
            let others = Vec::from_iter((0..count as u8).filter(|&shade| shade != own));
            assert_eq!(self.without(self.data.listed_name(index)).unwrap(), others);

            let path = self.sandbox.path(&format!("{index}.csv"));
            let mut table = CsvWriter::create(&path, ["name", "outlier"]).unwrap();
            for row in 0..count {
                table.push([self.data.listed_name(row).into(), (row == index).into()]).unwrap();
            }
            table.finish().unwrap();
            assert_eq!(self.without(std::fs::read(path).unwrap()).unwrap(), others);
        }
    }
}

#[test]
fn listed_names_open_their_files_and_are_no_formulas() {
    let names = ["=1.png", "+1.png", "-1.png", "@a.png", "'=1.png", "cafe\u{301}.png", "1e5", " a"];
    let photos = Photos::new(&names);
    // The second time, they come from the cache.
    for data in [photos.data.clone(), photos.sandbox.load("photos", DOT).unwrap().into()] {
        for index in 0..names.len() {
            let name = data.listed_name(index);
            assert!(name.starts_with(['.', 'c']), "{name}");
            let file = std::fs::read(photos.sandbox.path("photos").join(name)).unwrap();
            assert_eq!(file, png(data.get(index)[0]));
        }
    }
    photos.assert_names_lead_back();
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_look_alike_stay_apart() {
    let names = ["caf\u{e9}.png", "cafe\u{301}.png", "a/b.png", r"a\b.png", "a\nb.png", "name"];
    Photos::new(&names).assert_names_lead_back();
}

#[cfg(target_os = "linux")]
proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(0),
        ..Default::default()
    })]

    #[test]
    fn any_name_leads_back(names in btree_set("[-=+@'\",;|#\\\\ \t\nxe1é\u{301}]{1,5}", 2..6)) {
        Photos::new(&Vec::from_iter(names)).assert_names_lead_back();
    }
}

#[test]
fn lists_are_read_as_people_and_spreadsheets_save_them() {
    let photos = Photos::new(&["a.png", "cats/b, c.png", "cafe\u{301}.png"]);
    let utf16 = "\u{feff}name\toutlier\r\na.png\t0\r\ncats/b, c.png\t1\r\ncafé.png\t1\r\n";
    let lists: [&[u8]; 9] = [
        "cats/b, c.png\ncafé.png".as_bytes(),
        "# mine\r\n\r\n\"cats/b, c.png\"\r\n./café.png \r\n".as_bytes(),
        "C:\\Users\\photos\\cats\\b, c.png\n/data/photos/café.png\n".as_bytes(),
        "\u{feff}index,name,outlier\n0,a.png,0\n1,\"cats/b, c.png\",1\n2,café.png,1\n".as_bytes(),
        "sep=;\nName;Outlier\na.png;FALSCH\ncats/b, c.png;WAHR\ncafé.png;1,0\n;\n".as_bytes(),
        "outlier,name\n,a.png\nx,\"cats/b, c.png\"\nyes,cafeÌ\u{81}.png\n".as_bytes(),
        "name,score\n\"cats/b, c.png\",2\ncafé.png,3\n".as_bytes(),
        b"name,outlier\n\"cats/b, c.png\",1\ncaf\xe9.png,1\n",
        &Vec::from_iter(utf16.encode_utf16().flat_map(u16::to_le_bytes)),
    ];
    for list in lists {
        assert_eq!(photos.without(list).unwrap(), [0], "{}", String::from_utf8_lossy(list));
    }
    assert_eq!(photos.sandbox.warnings(), "");
}

#[test]
fn a_column_of_verdicts_is_never_passed_over() {
    let photos = Photos::new(&["a.png", "b.png", "c.png"]);
    for list in [
        "name,is_outlier\na.png,0\nb.png,1\n",
        "name;Is Outlier?\na.png;no\nb.png;yes\n",
        "name,exclude\na.png,\nb.png,x\n",
        "name,keep\na.png,1\nb.png,0\n",
        "index,name\n0,b.png\n",
    ] {
        assert_eq!(photos.without(list).unwrap(), [0, 2], "{list}");
    }
    for list in ["name,bad\na.png,0\nb.png,1\n", "name,note,bad\na.png,fine,\nb.png,,x\n"] {
        assert_mentions(&photos.without(list).unwrap_err().to_string(), &["`bad`", "`outlier`"]);
    }
}

#[test]
fn a_name_is_never_taken_for_a_header() {
    let photos = Photos::new(&["a.png", "name", "name,outlier.jpg", "name;1.png"]);
    for (list, left) in [
        ("name", &[0, 2, 3][..]),
        ("name,outlier.jpg", &[0, 1, 3]),
        ("name;1.png\r\n", &[0, 1, 2]),
        ("name,outlier.jpg\na.png\n", &[1, 3]),
        ("a.png\nname\nname;1.png\n", &[2]),
        ("name,gone.jpg\na.png\n", &[1, 2, 3]),
        ("name\na.png\n", &[1, 2, 3]),
        ("name,outlier\n", &[0, 1, 2, 3]),
    ] {
        assert_eq!(photos.without(list).unwrap(), left, "{list}");
    }
}

#[test]
fn the_tables_of_earlier_releases_are_read() {
    let table = "index,name,score,outlier\n1,'=1.png,3,1\n0,a.png,2,0\n";
    assert_eq!(Photos::new(&["a.png", "=1.png"]).without(table).unwrap(), [0]);
}

#[test]
fn mistakes_are_named() {
    let photos = Photos::new(&["a.png", "b.png"]);
    for (list, words) in [
        ("name,outlier\na.png,1\nb.png,maybe\n", &["list", "line 3", "maybe", "1 or 0"][..]),
        ("index,name,outlier\n0,a.png\n", &["line 2", "fewer cells"]),
        ("name,outlier\n,1\n", &["line 2", "nothing under `name`"]),
        ("c.png\n", &["no image", "c.png"]),
        ("a.png\nb.png\n", &["every image"]),
        ("PK\x03\x04", &["workbook", "CSV"]),
    ] {
        assert_mentions(&photos.without(list).unwrap_err().to_string(), words);
    }
    assert_eq!(photos.without("a.png\ngone.png\n").unwrap(), [1]);
    assert_eq!(photos.without("").unwrap(), [0, 1]);
    assert_mentions(&photos.sandbox.warnings(), &["gone.png", "has no names"]);
}

#[test]
fn what_is_left_keeps_its_names_and_places() {
    let data = Photos::new(&["a.png", "b.png", "c.png", "d.png"]).data;
    let rest = data.without(&[0]).without(&[1]);
    let described = [0, 1].map(|index| (rest.place(index), rest.listed_name(index)));
    assert_eq!(described, [(1, "b.png".into()), (3, "d.png".into())]);
    assert_ne!(data.without(&[0]).fingerprint(), data.without(&[1]).fingerprint());
    assert_eq!(data.without(&[]).fingerprint(), data.fingerprint());
}
