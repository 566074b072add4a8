//! Which steps the event file holds. `scripts/checks/event_files.py` has TensorBoard read it.

use std::fs;

use crate::harness::Folder;

/// The newest file, which is the only one with events.
fn event_file(folder: &Folder) -> String {
    let names = folder.list("run/tensorboard");
    assert!(names.iter().all(|name| name.starts_with("events.out.tfevents.")));
    let mut files = names.iter().map(|name| format!("run/tensorboard/{name}"));
    let newest = files.next_back().unwrap();
    assert!(files.all(|file| folder.read(&file).is_empty()));
    newest
}

/// The step, which must be below 128, of each event that mentions `tag`.
fn steps(folder: &Folder, tag: &str) -> Vec<u8> {
    let bytes = folder.read(&event_file(folder));
    let (mut rest, mut steps) = (&bytes[..], Vec::new());
    while !rest.is_empty() {
        let length = u64::from_le_bytes(*rest.first_chunk().unwrap()) as usize;
        let message = &rest[12..][..length];
        // The time takes nine bytes, and the step's key one.
        steps.extend(String::from_utf8_lossy(message).contains(tag).then(|| message[10]));
        rest = &rest[length + 16..];
    }
    steps
}

#[test]
fn a_resumed_run_has_no_doubled_stale_or_torn_event() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run");
    assert_eq!(steps(&folder, "train/penalty"), [4, 8, 12, 16, 20, 24, 28, 32, 36, 40]);
    assert_eq!(steps(&folder, "samples"), [25, 40]);

    let first = event_file(&folder);
    folder.write(&first, folder.read(&first).split_last().unwrap().1);
    for step in [35, 40] {
        fs::remove_file(folder.path(&format!("run/checkpoints/step-{step:08}.safetensors")))
            .unwrap();
    }
    folder.succeeds("train --out run --resume --set train.steps=30");
    assert_eq!(steps(&folder, "train/penalty"), [4, 8, 12, 16, 20, 24, 28, 30]);
    assert_eq!(steps(&folder, "samples"), [25, 30]);
    assert!(event_file(&folder) > first);

    fs::remove_dir_all(folder.path("run/tensorboard")).unwrap();
    folder.succeeds("train --out run --resume --set train.steps=40");
    assert_eq!(steps(&folder, "train/penalty"), [4, 8, 12, 16, 20, 24, 28, 32, 36, 40]);
    assert_eq!(steps(&folder, "samples"), [25, 30, 40]);
}
