//! What people do to their folders between two commands, and what a killed command leaves.

use std::fs;

use crate::classes::LABELLED;
use crate::harness::{Folder, expect};
use crate::screening::{SHORT, photo};

/// A short run on `photos` that needs no pretrained network.
const PLAIN: &str = "train tiny.toml --set data.source=photos --set train.steps=6";
const EXTEND: &str = "train --out run --resume --set train.steps=10";

impl Folder {
    fn remove(&self, name: &str) {
        let path = self.path(name);
        fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).unwrap();
    }

    fn rename(&self, from: &str, to: &str) {
        fs::create_dir_all(self.path(to).parent().unwrap()).unwrap();
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    fn with_plain_photos() -> Self {
        let folder = Self::new();
        (0..12).for_each(|seed| folder.add(&format!("{seed}.png"), &photo(seed)));
        folder
    }

    /// Makes `run` what a kill before its first checkpoint would leave.
    fn unstart(&self, run: &str) {
        self.remove(&format!("{run}/checkpoints"));
        self.remove(&format!("{run}/generator.safetensors"));
        fs::create_dir(self.path(run).join("checkpoints")).unwrap();
    }
}

#[test]
fn what_the_screen_left_out_may_be_deleted_or_moved_and_the_rest_renamed() {
    let folder = Folder::with_photos();
    folder.succeeds(&format!("train photos {SHORT} --out whole --set train.steps=10"));
    folder.succeeds(&format!("train photos {SHORT} --out run"));
    (0..3).for_each(|seed| folder.remove(&format!("photos/=junk{seed}.png")));
    folder.rename("photos/=junk3.png", "photos/rejects/a.png");
    folder.add("=junk4.png", &photo(77));
    folder.rename("photos/0.png", "photos/best/last.png");

    let said = folder.fails(EXTEND, 0, &["from step 6", "left out 5 of 35"]).stderr;
    assert!(!said.contains("other evaluation settings"), "{said}");
    folder.assert_same_result("run", "whole");
    let said = folder.succeeds("outliers run --out ranked.csv").stderr;
    assert!(!said.contains("has changed"), "{said}");
    assert!(folder.text("ranked.csv").contains("best/last.png"));
    assert_eq!(folder.text("ranked.csv").lines().count(), 1 + 30);
}

#[test]
fn what_a_list_excluded_may_be_deleted_and_then_the_list() {
    // `tiny.toml` injects outliers, whose number follows from that of the images.
    let folder = Folder::with_plain_photos();
    folder.write("list.txt", "1.png\n10.png\n5.png\n7.png\n");
    let train = format!("{PLAIN} --set data.exclude=list.txt");
    folder.succeeds(&format!("{train} --out whole --set train.steps=10"));
    folder.succeeds(&format!("{train} --out run"));
    [1, 10, 5, 7].into_iter().for_each(|seed| folder.remove(&format!("photos/{seed}.png")));
    let said = folder.succeeds(&format!("{train} --out run --resume --set train.steps=8")).stderr;
    assert!(!said.contains("warning"), "{said}");
    folder.remove("list.txt");
    folder.fails(EXTEND, 0, &["list.txt is gone", "from step 8"]);
    folder.assert_same_result("run", "whole");
}

#[test]
fn a_class_that_was_excluded_whole_may_be_deleted() {
    let folder = Folder::new().add_shades();
    folder.write("list.txt", String::from_iter((0..8).map(|index| format!("dark/{index}.png\n"))));
    let train = format!("train {LABELLED} --set data.exclude=list.txt");
    folder.succeeds(&format!("{train} --out whole --set train.steps=10"));
    folder.succeeds(&format!("{train} --out run --set train.steps=6"));
    folder.remove("shades/dark");
    folder.succeeds(EXTEND);
    folder.assert_same_result("run", "whole");
    folder.rename("shades/grey/3.png", "shades/light/moved.png");
    folder.fails(EXTEND, 2, &["relabelled light/moved.png"]);
}

#[test]
fn real_changes_are_named() {
    let folder = Folder::with_plain_photos();
    folder.write("list.txt", "0.png\n");
    folder.succeeds(&format!("{PLAIN} --set data.exclude=list.txt --out run"));
    folder.succeeds("sample run --out photos/samples.png");
    folder.fails(EXTEND, 2, &["the data has changed (added samples.png)"]);
    folder.fails("outliers run --out ranked.csv", 0, &["added samples.png", "as it is now"]);
    folder.write("list.txt", "0.png\nsamples.png\n");
    folder.succeeds(EXTEND);

    folder.write("list.txt", "3.png\nsamples.png\n");
    folder.remove("photos/1.png");
    folder.add("2.png", &photo(99));
    let named = "(removed 1.png; changed 2.png; newly excluded 3.png; no longer excluded 0.png)";
    folder.fails(EXTEND, 2, &[named]);
    // Other settings change every image, and are the real cause.
    let said = folder.fails(&format!("{EXTEND} --set data.size=5"), 2, &["`data.size` was 4"]);
    assert!(!said.stderr.contains("Importing"));
}

#[test]
fn a_run_without_its_manifest_resumes_and_gains_one() {
    let folder = Folder::with_plain_photos();
    folder.succeeds(&format!("{PLAIN} --out run"));
    let manifest = folder.read("run/images.json");
    folder.remove("run/images.json");
    folder.succeeds(EXTEND);
    assert_eq!(folder.read("run/images.json"), manifest);
    folder.write("run/images.json", r#"{"version": 9}"#);
    folder.fails(EXTEND, 1, &["images.json", "newer rwgan"]);
    folder.write("run/images.json", "{");
    folder.fails(EXTEND, 0, &["images.json is damaged"]);
    assert_eq!(folder.read("run/images.json"), manifest);
}

#[test]
fn a_tidied_run_inside_its_data_is_still_no_data() {
    let folder = Folder::with_plain_photos();
    folder.succeeds(&format!("{PLAIN} --out photos/first"));
    folder.remove("photos/first/checkpoints");
    folder.fails(&format!("{PLAIN} --set contamination.fraction=0"), 0, &["Data    12 images"]);
}

#[test]
fn a_run_killed_before_its_first_checkpoint_recalls_its_model() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out old --set train.steps=6");
    for run in ["whole", "run"] {
        folder.succeeds(&format!("train --from old --out {run} --set train.steps=10"));
    }
    folder.unstart("run");
    let mut elsewhere = folder.command("train --out ../run --resume");
    expect(elsewhere.current_dir(folder.path("old")).output().unwrap(), 0, &["carried over"]);
    folder.assert_same_result("run", "whole");

    folder.unstart("run");
    folder.succeeds("train --out old --resume --set train.steps=8");
    folder.fails(EXTEND, 2, &["no longer at step 6", "--from"]);
    folder.fails(&format!("{EXTEND} --from old"), 0, &["at its step 8"]);

    folder.unstart("old");
    folder.fails("train --out old --resume", 0, &["no checkpoint", "random weights"]);
}

#[test]
fn a_list_is_final_for_a_run_that_starts_from_a_screened_one() {
    let folder = Folder::with_photos();
    folder.succeeds(&format!("train photos {SHORT} --out old --set screen.share=0.2"));
    folder.write("list.txt", "0.png\n");
    let train = "train --from old --set data.exclude=list.txt --set train.steps=1";
    let said = folder.fails(&format!("{train} --out new"), 0, &["Data    34 images"]).stderr;
    assert!(!said.contains("Screen") && !said.contains("[screen]"), "{said}");
    folder.fails(
        &format!("{train} --out both --set screen.enabled=true"),
        0,
        &["left out 7 of 34"],
    );
}

#[test]
fn an_unusable_directory_is_found_before_the_import() {
    let folder = Folder::with_plain_photos();
    folder.write("file", "");
    let mut other = folder.spawn("train tiny.toml --out busy --set train.steps=100000000");
    folder.wait_for("busy/generator.safetensors");
    let outputs = ["file/run", "busy --resume"]
        .map(|out| folder.command(&format!("{PLAIN} --out {out}")).output().unwrap());
    other.kill().and_then(|()| other.wait()).unwrap();
    for (output, cause) in outputs.into_iter().zip(["cannot write file/run", "another process"]) {
        assert!(!expect(output, 1, &[cause]).stderr.contains("Importing"));
    }
}

#[test]
fn runs_that_start_together_get_a_directory_each() {
    let folder = Folder::with_plain_photos();
    for child in [(); 4].map(|()| folder.spawn(PLAIN)) {
        expect(child.wait_with_output().unwrap(), 0, &[]);
    }
    assert_eq!(folder.list("runs"), ["tiny", "tiny-2", "tiny-3", "tiny-4"]);
}

/// A limit on file size lets the small outputs through, and stops the large one.
#[test]
#[cfg(unix)]
fn a_command_that_fails_part_way_leaves_nothing_in_the_way() {
    let folder = Folder::with_photos();
    folder.succeeds(&format!("train photos {SHORT} --out run --set model.latent=1"));
    let weights = "--weights weights/resnet18.safetensors";
    for (command, failing) in [
        ("outliers photos --weights weights --out out/a.csv", "a.html"),
        (&format!("project run photos {weights} --steps 0 --count 16 --out out/b.png"), "b.png"),
        ("sample run --count 100 --latents out/c.npy --out out/c.png", "c.png"),
    ] {
        let script = format!("ulimit -f 10; exec \"$0\" {command}");
        let output =
            folder.program("sh").args(["-c", &script, env!("CARGO_BIN_EXE_rwgan")]).output();
        expect(output.unwrap(), 1, &["cannot write", failing]);
        assert_eq!(folder.list("out"), [""; 0], "{command}");
        folder.succeeds(command);
        folder.remove("out");
    }
}

#[test]
fn what_a_killed_command_was_writing_goes_with_the_next() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run --set train.steps=1");
    fs::create_dir(folder.path("out")).unwrap();
    let endless = |out| folder.spawn(&format!("sample run --count 100000000 --out out/{out}"));
    let mut children = [endless("killed"), endless("killed.npy"), endless("living.npy")];
    while folder.list("out").len() < children.len() {
        assert!(children.iter_mut().all(|child| child.try_wait().unwrap().is_none()));
        std::thread::yield_now();
    }
    let mut kill = |index: usize| children[index].kill().and_then(|()| children[index].wait());
    [0, 1].into_iter().for_each(|index| _ = kill(index).unwrap());
    let output = folder.command("sample run --out out/a.png").output().unwrap();
    let left = folder.list("out");
    kill(2).unwrap();
    expect(output, 0, &[]);
    assert!(left.len() == 2 && left[0].contains(&format!("-{}-", children[2].id())), "{left:?}");
}
