//! Writing CSV.

use std::fs;

use rwgan_data::Error;
use rwgan_data::write::CsvWriter;

use crate::harness::*;

#[test]
fn text_is_quoted_and_never_a_formula() {
    let sandbox = Sandbox::new();
    for (index, (name, cell)) in [
        ("cats/a-1.png", "cats/a-1.png"),
        ("a,\"b\".png", r#""a,""b"".png""#),
        ("=SUM(A1)", "'=SUM(A1)"),
        ("+1", "'+1"),
        ("-1", "'-1"),
        ("@a", "'@a"),
        (" ＝1", "' ＝1"),
        ("\"=1", r#""'""=1""#),
        ("a;=1;b", "a;'=1;b"),
        ("\t=1\r\n=2", r"\t=1\r\n=2"),
    ]
    .into_iter()
    .enumerate()
    {
        let path = sandbox.path(&format!("{index}.csv"));
        let mut table = CsvWriter::create(&path, ["index", "name", "score", "outlier"]).unwrap();
        table.push([index.into(), name.into(), (-1e-9_f32).into(), true.into()]).unwrap();
        table.finish().unwrap();
        let expected = format!("index,name,score,outlier\n{index},{cell},-1e-9,true\n");
        assert_eq!(fs::read_to_string(path).unwrap(), expected);
    }
}

#[test]
fn a_table_appears_when_finished_and_replaces_nothing() {
    let sandbox = Sandbox::new();
    let path = sandbox.path("table.csv");
    let table = CsvWriter::create(&path, ["a"]).unwrap();
    assert!(!path.exists());
    table.finish().unwrap();
    assert!(matches!(
        CsvWriter::create(&path, ["b"]),
        Err(Error::Base(rwgan_base::Error::Exists(_)))
    ));
    assert_eq!(fs::read_to_string(path).unwrap(), "a\n");
}
