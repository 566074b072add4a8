//! Decoding once.

use std::{fs, thread};

use rwgan_base::CachePart;
use rwgan_data::{Error, ImageDims, Images};

use crate::harness::*;

fn two_images() -> Sandbox {
    Sandbox::with(&[("set/a.png", png(1)), ("set/b.png", png(2))])
}

fn cached_files(sandbox: &Sandbox) -> Vec<String> {
    sandbox.list("cache/images").into_iter().filter(|name| !name.ends_with(".lock")).collect()
}

#[test]
fn a_second_start_decodes_nothing_and_gives_the_same() {
    let sandbox = two_images();
    let [first, second] = [(); 2].map(|()| sandbox.load("set", DOT).unwrap());
    assert_eq!(sandbox.imports(), 1);
    assert_eq!(
        (pixels(&first), names(&first), first.report()),
        (pixels(&second), names(&second), second.report())
    );
    assert_eq!(second.fingerprint(), Images::from_pixels(DOT, vec![1, 2]).fingerprint());
    assert_ne!(second.fingerprint(), Images::from_pixels(DOT, vec![2, 1]).fingerprint());
}

#[test]
fn added_renamed_and_removed_files_are_noticed() {
    let sandbox = two_images();
    let before = sandbox.load("set", DOT).unwrap();
    sandbox.write("set/c.png", png(3));
    assert_eq!(sandbox.shades("set"), [1, 2, 3]);
    fs::rename(sandbox.path("set/a.png"), sandbox.path("set/d.png")).unwrap();
    assert_eq!(sandbox.shades("set"), [2, 3, 1]);
    fs::remove_file(sandbox.path("set/c.png")).unwrap();
    assert_eq!(sandbox.shades("set"), [2, 1]);

    assert_eq!(pixels(&before), [1, 2], "images in use must not change");
    // Windows cannot remove the file that `before` has mapped, so a later process sweeps it.
    let is_set_aside = |name: &&String| cfg!(windows) && name.ends_with(".partial");
    assert_eq!(cached_files(&sandbox).iter().filter(|name| !is_set_aside(name)).count(), 1);
}

#[cfg(unix)]
#[test]
fn an_edit_that_keeps_size_and_date_is_noticed() {
    let sandbox = Sandbox::with(&[("digits", idx(&[1]))]);
    let modified = sandbox.path("digits").metadata().unwrap().modified().unwrap();
    assert_eq!(sandbox.shades("digits"), [1]);
    // File times advance in ticks.
    thread::sleep(std::time::Duration::from_millis(20));
    sandbox.write("digits", idx(&[2]));
    fs::File::options()
        .write(true)
        .open(sandbox.path("digits"))
        .unwrap()
        .set_modified(modified)
        .unwrap();
    assert_eq!(sandbox.shades("digits"), [2]);
}

#[test]
fn damage_to_any_part_of_the_cached_file_is_repaired() {
    let sandbox = two_images();
    sandbox.shades("set");
    let path = sandbox.path("cache/images").join(&cached_files(&sandbox)[0]);
    let good = fs::read(&path).unwrap();
    let flipped = [0, 39, 31, 23, 1].map(|from_end| {
        let mut bytes = good.clone();
        bytes[if from_end == 0 { 0 } else { good.len() - from_end }] ^= 1;
        bytes
    });
    let mut index_flipped = good.clone();
    index_flipped[position(&good, b"a.png")] = b'z';
    for bad in flipped.into_iter().chain([index_flipped, good[..good.len() / 2].into(), Vec::new()])
    {
        fs::write(&path, bad).unwrap();
        assert_eq!(sandbox.shades("set"), [1, 2]);
        assert_eq!(fs::read(&path).unwrap(), good);
    }
}

#[test]
fn loaders_that_start_together_decode_once() {
    let sandbox = two_images();
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(sandbox.shades("set"), [1, 2]));
        }
    });
    assert_eq!(sandbox.imports(), 1);
}

#[test]
fn a_cache_inside_the_source_is_not_part_of_it() {
    let sandbox = two_images();
    assert_eq!([sandbox.shades(""), sandbox.shades("")], [[1, 2], [1, 2]]);
    assert_eq!(sandbox.imports(), 1);
}

#[test]
fn without_a_usable_cache_folder_loading_warns_and_works() {
    let sandbox = two_images();
    sandbox.write("cache", "a file");
    assert_eq!(sandbox.shades("set"), [1, 2]);
    assert_mentions(&sandbox.warnings(), &["RWGAN_CACHE"]);
}

#[test]
fn what_would_fill_the_disk_is_refused_and_leaves_nothing() {
    // 5,000 terabytes once enlarged.
    let sandbox = Sandbox::with(&[("digits", idx_header(100_000_000, 1, 1))]);
    let error = sandbox.load("digits", ImageDims::square(4096, 3)).unwrap_err();
    assert!(matches!(error, Error::NoRoom { .. }), "{error}");
    assert_eq!(cached_files(&sandbox), [""; 0]);
}

#[cfg(unix)]
#[test]
fn where_locks_do_not_hold_the_first_file_to_be_finished_stays() {
    use std::os::unix::fs::MetadataExt;
    use std::sync::{Arc, OnceLock};

    let sandbox = Arc::new(two_images());
    let inode = |sandbox: &Sandbox| {
        let name = cached_files(sandbox).into_iter().find(|name| name.ends_with(".images"));
        sandbox.path("cache/images").join(name.unwrap()).metadata().unwrap().ino()
    };
    let (other_host, theirs) = (sandbox.clone(), Arc::new(OnceLock::new()));
    let noted = theirs.clone();
    let overtake = move |event| {
        if let rwgan_base::Event::Advanced { .. } = event {
            // A new lock file is a lock that the first loader does not hold.
            let lock = other_host.list("cache/images").into_iter().find(|it| it.ends_with("lock"));
            fs::remove_file(other_host.path("cache/images").join(lock.unwrap())).unwrap();
            assert_eq!(other_host.shades("set"), [1, 2]);
            assert_eq!(cached_files(&other_host).len(), 2, "the first one's partial file is gone");
            noted.set(inode(&other_host)).unwrap();
        }
    };
    let images = sandbox.loader().on_event(overtake).load(&sandbox.source("set"), DOT).unwrap();
    assert_eq!((pixels(&images), cached_files(&sandbox).len()), (vec![1, 2], 1));
    assert_eq!(theirs.get(), Some(&inode(&sandbox)));
}

#[test]
fn clearing_removes_only_what_is_ours() {
    let sandbox = two_images();
    sandbox.shades("set");
    let theirs = ["images/holiday.images", "features/v1.npz", "downloads/papers/draft.pdf"];
    let ours = [
        "features/each-v1-net-32@0123456789abcdef/0123456789abcdef.f32",
        "downloads/mnist/file.gz",
        "downloads/mnist/file.gz.checked",
    ];
    theirs.iter().chain(&ours).for_each(|name| sandbox.write(&format!("cache/{name}"), "abc"));
    let list = |&part| sandbox.loader().storage().contents(part).unwrap();
    let all: Vec<_> = CachePart::ALL.iter().flat_map(list).collect();
    assert!(all[0].name.starts_with("set-") && all[0].name.ends_with("-1x1"));
    assert_eq!((all.len(), &*all[2].name, all[2].bytes), (3, "mnist", 6));

    assert!(all.iter().all(|cached| cached.remove().unwrap() == cached.bytes));
    assert_eq!(CachePart::ALL.iter().flat_map(list).count(), 0);
    assert!(theirs.iter().all(|name| sandbox.path("cache").join(name).exists()));
}
