//! `clean`.

use crate::harness::Folder;
use crate::screening::{junk, photo};

const CLEAN: &str = "clean photos --weights weights --device cpu";

/// Images 0 to 29 in two subfolders, a copy, and 5 of junk.
fn with_subfolders() -> Folder {
    let folder = Folder::with_weights();
    let side = |seed| ["even", "odd"][seed % 2];
    (0..30).for_each(|seed| folder.add(&format!("{}/{seed}.png", side(seed)), &photo(seed)));
    (0..5).for_each(|seed| folder.add(&format!("odd/junk{seed}.png"), &junk(seed)));
    folder.add("odd/same.bmp", &photo(1));
    folder
}

#[test]
fn the_kept_originals_are_copied_with_their_subfolders_and_captions() {
    let folder = with_subfolders();
    folder.write("photos/odd/1.txt", "a ramp");
    folder.write("photos/odd/junk1.txt", "junk");
    let before = folder.list("photos/odd");
    let said = folder.succeeds(&format!("{CLEAN} --out all")).stdout;
    assert!(said.contains("31 images of 36"), "{said}");
    assert_eq!(folder.list("all"), ["even", "odd"]);
    let mut kept = folder.list("photos/odd");
    assert_eq!(kept, before);
    kept.retain(|name| !name.starts_with("junk"));
    assert_eq!(folder.list("all/odd"), kept);
    assert_eq!(folder.read("all/odd/same.bmp"), folder.read("photos/odd/same.bmp"));

    folder.write("list.txt", "even/0.png\n");
    folder.succeeds(&format!("{CLEAN} --out listed --exclude list.txt --no-duplicates"));
    let has = |name| folder.path(&format!("listed/{name}")).exists();
    assert!(has("odd/junk0.png") && has("odd/1.png") && !has("odd/same.bmp") && !has("even/0.png"));
}

#[test]
fn a_copy_stays_if_its_original_is_left_out() {
    let folder = with_subfolders();
    folder.write("list.txt", "odd/1.png\n");
    folder.succeeds(&format!("{CLEAN} --out out --exclude list.txt --no-duplicates"));
    assert!(folder.path("out/odd/same.bmp").exists());
}

#[cfg(unix)]
#[test]
fn links_lead_to_the_originals_and_a_table_of_labels_comes_along() {
    let folder = Folder::with_weights();
    (0..3).for_each(|seed| folder.add(&format!("{seed}.png"), &photo(seed)));
    folder.write("photos/labels.csv", "file_name,label\n0.png,cat\n1.png,dog\n2.png,\"a, b\"\n");
    folder.write("list.txt", "1.png\n");
    folder.succeeds("clean photos --out out --exclude list.txt --link");
    let original = folder.path("photos/2.png").canonicalize().unwrap();
    assert_eq!(std::fs::read_link(folder.path("out/2.png")).unwrap(), original);
    assert_eq!(folder.text("out/metadata.csv"), "file_name,label\n0.png,cat\n2.png,\"a, b\"\n");
}

#[test]
fn the_rows_of_an_array_become_files() {
    let folder = Folder::new();
    folder.write("list.txt", "images.idx[3]\n");
    folder.succeeds("clean images.idx --out out --exclude list.txt");
    assert_eq!(folder.list("out").len(), 19);
    let fifth = image::open(folder.path("out/images.idx[4].png")).unwrap();
    assert_eq!(fifth.as_bytes(), &folder.read("images.idx")[16 + 4 * 16..][..16]);
}

#[test]
fn nothing_is_written_into_the_source_or_over_a_file() {
    let folder = with_subfolders();
    folder.write("full/notes.txt", "mine");
    folder.fails(&format!("{CLEAN} --out full"), 1, &["full"]);
    folder.fails(&format!("{CLEAN} --out photos/odd/../clean"), 1, &["inside", "beside"]);
    assert_eq!([folder.list("full").len(), folder.list("photos").len()], [1, 2]);
}
