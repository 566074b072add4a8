//! The verdicts that earlier releases stored, from `scripts/fixtures/verdicts.sh`.

use std::collections::BTreeMap;

use rwgan_data::Loader;
use rwgan_screen::Reason;
use rwgan_train::LeftOut;
use rwgan_train::RunDir;
use rwgan_train::config::Document;

#[test]
fn stored_verdicts_leave_out_what_they_did() {
    assert!(!reasons_of("v1").contains_key(&Reason::Answer));
    assert_eq!(reasons_of("v2")[&Reason::Answer], 1);
}

/// Checks the verdicts of one version, and returns their reasons.
fn reasons_of(version: &str) -> BTreeMap<Reason, usize> {
    let run = RunDir::new(format!("tests/fixtures/screened/{version}"));
    let config = Document::open(&run.config()).unwrap().resolve().unwrap();
    let cache = tempfile::tempdir().unwrap();
    let data = config.mixture(Loader::default().cache(cache.path())).unwrap();

    let left_out = LeftOut::read(&run).unwrap().unwrap();
    let (kept, summary) = (left_out.remove_from(&data).unwrap(), left_out.summary());
    assert_eq!((data.injected(), kept.injected()), (20, 0));
    assert_eq!(kept.len(), summary.images - summary.outliers);
    assert!(summary.reasons[&Reason::FarGroup] >= 20);
    assert!(left_out.remove_from(&kept).is_none());
    summary.reasons.clone()
}
