//! Reading configs.

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rwgan_train::Config;
use rwgan_train::config::{ConfigError, Document, PRESETS, Preset};

const MINIMAL: &str = "[data]\nsource = 'mnist-10k'\n";

fn resolve(text: &str, settings: &[&str]) -> Result<Config, ConfigError> {
    let document = Document::parse("my.toml", text)?;
    settings.iter().try_fold(document, |document, setting| document.set(setting))?.resolve()
}

#[track_caller]
fn assert_refused(text: &str, settings: &[&str], parts: &[&str]) {
    let message = resolve(text, settings).unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} not in: {message}");
}

#[test]
fn every_file_in_configs_is_a_preset_that_round_trips() {
    assert_eq!(fs::read_dir("../../configs").unwrap().count(), PRESETS.len());
    for preset in PRESETS {
        let config = resolve(preset.text, &["data.source=photos"]).unwrap();
        assert_eq!(resolve(&config.to_toml(), &[]).unwrap(), config);
        assert_eq!(config.warnings(), [""; 0]);
    }
}

#[test]
fn the_defaults_of_each_model_are_the_settings_of_the_paper() {
    for (preset, kind) in [("mnist", "mlp"), ("cifar10", "dcgan"), ("celeba", "stylegan2")] {
        let paper =
            resolve(Preset::find(preset).unwrap().text, &["data.source=mnist-10k"]).unwrap();
        let mut defaults = resolve(MINIMAL, &[&format!("model.kind={kind}")]).unwrap();
        (defaults.contamination, defaults.objective) =
            (paper.contamination.clone(), paper.objective.clone());
        assert_eq!(defaults, paper);
    }
}

#[test]
fn mistakes_name_their_line_their_key_and_the_fix() {
    let cases: [(&str, &[&str]); 12] = [
        ("[train]\nbatchsize = 8", &["my.toml, line 4", "`train.batchsize`", "`train.batch_size`"]),
        ("[train]\neps = 0.1", &["line 4", "nearest is `objective.eps`"]),
        ("[objectiv]\neps = 0.1", &["line 3", "nearest is `objective`"]),
        ("[train]\n\nsteps = 'many'", &["line 5", "`train.steps`", "whole number"]),
        ("[train]\nsteps = -1", &["`train.steps`", "not negative"]),
        ("[train]\nbatch_size = 0", &["line 4", "`train.batch_size`", "between 2 and"]),
        ("[objective]\neps = 1", &["line 4", "`objective.eps`", "below 1"]),
        ("[objective]\neps = nan", &["`objective.eps`", "below 1"]),
        ("[objective]\nkind = 'onesided'", &["line 4", "`objective.kind`", "`one-sided`"]),
        ("[optimizer]\nbetas = [0.5]", &["line 4", "such as [0.5, 0.999]"]),
        ("[contamination]\nsource = 'uniform-noise'", &["`contamination.fraction` is missing"]),
        ("[objective]\neps = 0,25", &["line 4", "`eps = 0,25` is not valid TOML"]),
    ];
    for (text, parts) in cases {
        assert_refused(&format!("{MINIMAL}{text}"), &[], parts);
    }
    let dcgan = |size| [format!("data.size={size}"), "model.kind=dcgan".into()];
    for (size, nearest) in [(28, "use 16 or 32"), (8, "use 16"), (512, "use 256")] {
        assert_refused(
            MINIMAL,
            &dcgan(size).each_ref().map(String::as_str),
            &["`data.size`", nearest],
        );
    }
    assert_refused("", &[], &["`data.source` is missing"]);
    assert_refused("version = 2", &[], &["upgrade"]);
    assert_refused(MINIMAL, &["model.width=0"], &["--set model.width=0", "between 1 and"]);
    assert_refused(MINIMAL, &["steps=5"], &["--set steps=5", "`train.steps`"]);
    assert_refused(MINIMAL, &["train.steps"], &["KEY=VALUE"]);
}

#[test]
fn settings_that_cannot_work_together_are_refused() {
    let cases: [(&[&str], &[&str]); 6] = [
        (&["model.generator=light", "data.size=28"], &["`data.size`", "16 or 32"]),
        (&["model.critic=resnet"], &["`model.critic`", "`projected`"]),
        (&["model.critic_size=96"], &["`model.critic_size`", "64, 128 or 256"]),
        (&["augment.shift=4"], &["`augment.shift`", "between 0 and 0.5"]),
        (&["model.kind=stylegan2", "train.reuse_samples=true"], &["path_length", "reuse_samples"]),
        (&["evaluation.coarse=true"], &["`evaluation.coarse`", "inception"]),
    ];
    cases.into_iter().for_each(|(settings, parts)| assert_refused(MINIMAL, settings, parts));
}

#[test]
fn only_auto_augments() {
    for preset in PRESETS {
        let config = resolve(preset.text, &["data.source=photos"]).unwrap();
        assert_eq!(config.augment != Default::default(), preset.name == "auto");
    }
}

#[test]
fn overrides_are_read_as_people_type_them() {
    let settings =
        ["train.steps=1e3", "objective.eps = .5", "objective.kind=trimmed", "data.source=2024"];
    let config = resolve(MINIMAL, &settings).unwrap();
    assert_eq!((config.train.steps, config.objective.eps), (1000, 0.5));
    assert!(config.data.source.to_string().ends_with("2024"));
}

#[test]
fn several_contaminations_are_numbered() {
    let one = format!("{MINIMAL}[contamination]\nsource = 'uniform-noise'\nfraction = 0.1");
    let second = ["contamination.1.source=mnist-10k", "contamination.1.fraction=0.2"];
    let config = resolve(&one, &second).unwrap();
    assert_eq!(config.contamination.iter().map(|c| c.fraction).collect::<Vec<_>>(), [0.1, 0.2]);
    assert!(config.warnings()[0].contains("below the contamination of 0.3"));
    assert_refused(&config.to_toml(), &["contamination.fraction=0"], &["say which"]);
}

#[test]
fn every_way_of_saving_a_file_reads_the_same() {
    let folder = tempfile::tempdir().unwrap();
    let read = |bytes: &[u8]| {
        let path = folder.path().join("my.toml");
        fs::write(&path, bytes).unwrap();
        Document::open(&path)?.resolve()
    };
    let text = "seed = 7\n[data]\nsource = 'fotós'\n";
    let expected = read(text.as_bytes()).unwrap();
    assert_eq!(expected.data.source.to_string(), folder.path().join("fotós").display().to_string());
    for text in [text.into(), text.replace('\n', "\r\n"), format!("\u{feff}{text}")] {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(read(&bytes).unwrap(), expected);
        }
    }
    assert_eq!(read(b"seed = 7\n[data]\nsource = 'fot\xf3s'").unwrap(), expected);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Whatever is accepted is written and read back unchanged; nothing panics.
    #[test]
    fn any_override_is_refused_or_round_trips(
        key in "(seed|data|train|model|optimizer|contamination)(\\.(0|1|size|steps|kind|betas|source|fraction|width|x)){0,2}",
        value in "-?[0-9]{1,20}|0?\\.[0-9]|nan|inf|true|mlp|\\[\\]|\\[\\[\\]\\]|\\[0.1, 0\\]|\\{\\}|\\[\\{\\}\\]|\\PC{0,4}",
    ) {
        if let Ok(config) = resolve(PRESETS[0].text, &[&format!("{key}={value}")]) {
            prop_assert_eq!(resolve(&config.to_toml(), &[]).unwrap(), config);
        }
    }
}

#[test]
fn a_screen_table_turns_screening_on() {
    let screen = |table: &str| resolve(&format!("{MINIMAL}{table}"), &[]).unwrap().screen;
    let enabled = ["", "[screen]", "[screen]\nenabled = false"].map(|table| screen(table).enabled);
    assert_eq!(enabled, [false, true, false]);
    let shares = ["0", "0.1", "'auto'"].map(|it| screen(&format!("[screen]\nshare = {it}")).share);
    assert_eq!(shares, [Some(0.0), Some(0.1), None]);
    assert_refused(MINIMAL, &["screen.share=20"], &["`screen.share`", "below 1"]);
    assert_refused(MINIMAL, &["screen.share=some"], &["`screen.share`", "a number", "auto"]);
}
