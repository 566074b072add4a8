//! Zip and tar archives.

use zip::CompressionMethod::{Deflated, Stored};

use crate::harness::*;

fn photos() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("set/wolf/c.png", png(3)),
        ("set/train/é.png", png(2)),
        ("set/train/a.png", png(1)),
        ("__MACOSX/set/._a.png", b"\0\x05\x16\x07".into()),
        ("set/list.txt", b"a.png 1".into()),
    ]
}

#[test]
fn an_archive_reads_like_its_folder_whatever_it_is_called() {
    let sandbox = Sandbox::with(&photos());
    for archive in
        [zip(&photos(), Stored), zip(&photos(), Deflated), tar(&photos()), gzip(&tar(&photos()))]
    {
        sandbox.write("download/archive.bin", archive);
        let images = sandbox.load("download/archive.bin", DOT).unwrap();
        assert_eq!(names(&images), ["set/train/a.png", "set/train/é.png", "set/wolf/c.png"]);
        assert_eq!(images.fingerprint(), sandbox.load("set", DOT).unwrap().fingerprint());
        assert_eq!(sandbox.shades("download"), [1, 2, 3]);
        assert_eq!(sandbox.shades("download/archive.bin/set/wolf"), [3]);
        sandbox.assert_refuses("download/archive.bin/set/va", &["nothing called set/va"]);
    }
    assert_eq!(sandbox.warnings(), "");
}

#[test]
fn archives_that_are_not_read_are_named() {
    let archive = zip(&photos(), Stored);
    let sandbox = Sandbox::with(&[("two/a.zip", archive.clone()), ("two/b.zip", archive)]);
    sandbox.assert_refuses("two", &["several sets", "a.zip", "b.zip"]);
    sandbox.write("two/loose.png", png(9));
    sandbox.assert_refuses("two", &["several sets", "a.zip", "b.zip"]);
    (0..9)
        .for_each(|number| sandbox.write(&format!("two/{number}.bmp"), fixture("formats/rgb.bmp")));
    assert_eq!(sandbox.shades("two").len(), 10);
    assert_mentions(&sandbox.warnings(), &["but not a.zip, b.zip"]);
}

#[test]
fn numbered_archives_are_one_set_unless_the_numbers_are_sizes() {
    let sandbox = Sandbox::new();
    for shade in 0..70 {
        let files = [("a.png", png(shade))];
        sandbox.write(&format!("zips/{shade:02}.zip"), zip(&files, Stored));
        sandbox.write(&format!("tars/train-{shade:02}.tar"), tar(&files));
    }
    sandbox.write("tars/val-00.tar", tar(&photos()));
    for (set, name) in [("zips", "69.zip/a.png"), ("tars", "train-69.tar/a.png")] {
        let images = sandbox.load(set, DOT).unwrap();
        assert_eq!((pixels(&images), &*images.name(69)), ((0..70).collect(), name));
    }
    sandbox.write("tars/train-35.tar", &tar(&photos())[..1560]);
    sandbox.assert_refuses("tars", &["train-35.tar", "truncated"]);

    for name in ["sizes/cats-64.zip", "sizes/cats-128.zip"] {
        sandbox.write(name, zip(&photos(), Stored));
    }
    sandbox.assert_refuses("sizes", &["several sets", "cats-64.zip"]);
}

#[test]
fn every_entry_is_read_when_their_count_has_wrapped() {
    let names: Vec<_> = (0..65_636).map(|number| format!("{number:05}.pgm")).collect();
    let files: Vec<_> = names.iter().map(|name| (&**name, b"P2 1 1 255 7 ".into())).collect();
    let whole = zip(&files, Stored);
    // Without the two Zip64 records, and with the count cut to 16 bits.
    let (records, end) = (whole.len() - 22 - 20 - 56, whole.len() - 22);
    assert!(whole[records..].starts_with(b"PK\x06\x06"));
    let (counts, size) = ([100, 0, 100, 0], &whole[records + 40..][..4]);
    let wrapped = [&whole[..records], &whole[end..end + 8], &counts, size, &whole[end + 16..]];
    for archive in [wrapped.concat(), whole] {
        let shades = Sandbox::with(&[("a.zip", archive)]).shades("a.zip");
        assert_eq!(shades.into_iter().filter(|&shade| shade == 7).count(), 65_636);
    }
}

#[test]
fn an_archive_in_an_archive_is_named() {
    let sandbox =
        Sandbox::with(&[("outer.zip", zip(&[("inner.zip", zip(&photos(), Stored))], Stored))]);
    sandbox.assert_refuses("outer.zip", &["inner.zip", "unpack the outer"]);
}

#[test]
fn a_truncated_archive_is_an_error() {
    let sandbox = Sandbox::new();
    let (zip, tar) = (zip(&photos(), Deflated), tar(&photos()));
    let packed = gzip(&tar);
    for cut in [&zip[..zip.len() - 30], &tar[..1024], &tar[..1560], &packed[..packed.len() - 4]] {
        sandbox.write("cut", cut);
        sandbox.assert_refuses("cut", &["cut", "truncated"]);
    }
}

#[test]
fn a_member_with_a_wrong_checksum_is_skipped() {
    let mut archive = zip(&[("a.bmp", fixture("formats/rgb.bmp")), ("b.png", png(2))], Stored);
    archive[500] ^= 1;
    let sandbox = Sandbox::with(&[("set.zip", archive)]);
    assert_eq!(sandbox.shades("set.zip"), [2]);
    assert_mentions(&sandbox.warnings(), &["a.bmp", "checksum"]);
}

#[test]
fn sizes_past_the_limits_are_refused_from_the_header() {
    let mut zip = zip(&[("a.png", png(1))], Deflated);
    let size = position(&zip, b"PK\x01\x02") + 24;
    zip[size..size + 4].copy_from_slice(&4_000_000_000_u32.to_le_bytes());
    let mut tar = tar::Header::new_gnu();
    tar.set_path("a.png").unwrap();
    tar.set_size(1 << 40);
    tar.set_cksum();

    let sandbox = Sandbox::with(&[("big.zip", zip), ("big.tar", tar.as_bytes().into())]);
    sandbox.assert_refuses("big.zip", &["a.png", "limit of 2 GiB"]);
    sandbox.assert_refuses("big.tar", &["big.tar", "1024 GiB", "limit"]);
}
