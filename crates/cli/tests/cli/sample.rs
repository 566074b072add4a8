//! `sample`.

use std::fs;

use crate::harness::Folder;

/// The pixels of an array of 4 x 4 grey images.
pub fn pixels(folder: &Folder, name: &str, count: usize) -> Vec<u8> {
    let mut bytes = folder.read(name);
    let pixels = bytes.split_off(bytes.len() - 16 * count);
    assert!(String::from_utf8_lossy(&bytes).contains(&format!("({count}, 4, 4, 1")));
    pixels
}

/// `scripts/checks/onnx_export.py` checks what the file draws.
#[test]
fn an_export_names_its_shapes_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run --set train.steps=1");
    assert!(folder.succeeds("export run --out g.onnx").stdout.contains("images [N, 1, 4, 4]"));
    let before = folder.read("g.onnx");
    folder.fails("export run --out g.onnx --truncation 0.5", 1, &["g.onnx already exists"]);
    assert!(folder.read("g.onnx") == before);
    folder.fails("export run --out g.pt", 2, &["ends in .onnx"]);
}

#[test]
fn a_sample_depends_on_the_model_file_the_seed_and_its_index_alone() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run --set model.width=32");
    folder.succeeds("sample run --out grid.png");
    assert!(folder.read("grid.png") == folder.read("run/samples/step-00000040.png"));
    fs::rename(folder.path("run/generator.safetensors"), folder.path("model")).unwrap();
    fs::remove_dir_all(folder.path("run")).unwrap();

    let sample = |count, seed| {
        let name = format!("{count}-{seed}.npy");
        folder.succeeds(&format!("sample model --out {name} --count {count} --seed {seed}"));
        pixels(&folder, &name, count)
    };
    let many = sample(600, 5);
    assert!(many.starts_with(&sample(1, 5)) && many.starts_with(&sample(257, 5)));
    assert!(!many.starts_with(&sample(8, 6)) && !many[16 * 256..].starts_with(&many[..16 * 8]));
    folder.succeeds("sample model --out pictures --count 3");
    assert_eq!(folder.list("pictures").len(), 3);
}

#[test]
fn wrong_models_and_outputs_are_refused() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run");
    folder.fails("sample nowhere --out x.png", 1, &["cannot read nowhere"]);
    folder.fails("sample tiny.toml --out x.png", 1, &["not a safetensors file"]);
    folder.fails("sample run/samples --out x.png", 1, &["no generator.safetensors"]);
    folder.write("other.safetensors", [&2_u64.to_le_bytes()[..], b"{}"].concat());
    folder.fails("sample other.safetensors --out x.png", 1, &["not written by rwgan"]);
    folder.fails("sample run --out x.png --count 0", 2, &["--count"]);
    assert!(!folder.path("x.png").exists());

    folder.write("mine.png", "precious");
    folder.fails("sample run --out mine.png", 1, &["mine.png"]);
    assert_eq!(folder.read("mine.png"), b"precious");
}

#[test]
fn full_truncation_leaves_one_image() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run --set model.width=32");
    folder.succeeds("sample run --out same.npy --count 4 --truncation 0");
    let images = pixels(&folder, "same.npy", 4);
    assert_eq!(images, images[..16].repeat(4));
    folder.fails("sample run --out x.png --truncation nan", 2, &["from 0 to 2"]);
}

#[test]
fn an_interpolation_travels_from_one_sample_to_another() {
    let folder = Folder::new();
    folder.succeeds(
        "train tiny.toml --out run --set model.width=32 --set model.batch_norm_epsilon=1e-5",
    );
    folder.succeeds("sample run --out stops.npy --count 2");
    folder.succeeds("sample run --out path.gif --count 1 --frames 8");
    let file = fs::File::open(folder.path("path.gif")).unwrap();
    let decoder = gif::DecodeOptions::new().read_info(file).unwrap();
    let frames: Vec<_> = decoder.into_iter().map(|frame| frame.unwrap().buffer.to_vec()).collect();
    assert_eq!(frames.len(), 8);
    assert_eq!([&frames[0][..], &frames[4]].concat(), pixels(&folder, "stops.npy", 2));
    assert!(frames[2] != frames[0] && frames[2] != frames[4]);
    folder.fails("sample run --out x.png --frames 8", 2, &[".gif"]);
}

/// `scripts/sample_pytorch.py` checks that they give the images.
#[test]
fn latents_are_saved_with_the_images_or_not_at_all() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run");
    let latents = |count, seed| {
        let name = format!("{count}-{seed}/z.npy");
        folder.succeeds(&format!(
            "sample run --out {count}-{seed} --latents {name} --count {count} --seed {seed}"
        ));
        let array = rwgan_data::npy::Array::read(&folder.read(&name)[..]).unwrap();
        assert_eq!(array.shape, [count, 3]);
        array.values
    };
    let many = latents(300, 5);
    assert!(many.starts_with(&latents(2, 5)) && !many.starts_with(&latents(2, 6)));
    let variance = many.iter().map(|value| value * value).sum::<f64>() / 900.0;
    assert!((0.8..1.2).contains(&variance));

    folder.fails("sample run --out x.npy --latents ./x.npy", 2, &["of its own"]);
    folder.fails("sample run --out x.npy --latents z.csv", 2, &[".npy"]);
    folder.fails("sample run --out x.gif --latents z.npy", 2, &[".gif"]);
    folder.fails("sample run --out x.npy --latents 2-5/z.npy", 1, &["2-5/z.npy"]);
    folder.fails("sample run --out 2-5 --latents z.npy", 1, &["2-5"]);
    assert!(!folder.path("x.npy").exists() && !folder.path("z.npy").exists());
}
