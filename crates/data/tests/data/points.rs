//! Reading points from CSV and `.npy`.

use std::fs;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use rwgan_data::npy::Array;
use rwgan_data::table::{Options, PointTable};

use crate::harness::*;

fn parse(text: impl AsRef<[u8]>) -> std::io::Result<PointTable> {
    PointTable::parse(text.as_ref(), &Options::default())
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_points() {
    let texts = [
        "1.5,-2\n0.25,4e1",
        "x,y\r\n1.5,-2\r\n0.25,40\r\n",
        "\u{feff}1.5,-2\r0.25,40\r\x1a",
        "x;y\n1,5;-2\n0,25;40\n",
        "1,5;−2;\n0,25;4,0E+01;\n;;\n",
        "x, mm\ty, mm\n1,5\t-2\n,25\t40\n",
        "\n\n  1.5   -2 \n\n  .25  +40\n",
        "# x,y\n1.5, -2\n# a remark; 2\n0.25, 40\n",
        "sep=|\nx|y\n1.5|-2\n0.25|40\n",
        "\"x\n(mm)\",\"y \"\"up\"\"\"\n\"1,5\",\"-2\"\n\"0,25\",\"40\"\n",
        ",x,y\n0,1.5,-2\n1,0.25,40\n",
        ",0,1\n0,1.5,-2\n1,0.25,40\n",
        "\"\",\"x\",\"y\"\n\"first\",1.5,-2\n\"second\",0.25,40\n",
    ];
    let encoded = [
        utf16("\u{feff}x\ty\r\n1.5\t-2\r\n0.25\t40\r\n", u16::to_le_bytes),
        utf16("1.5,-2\n0.25,40\n", u16::to_be_bytes),
        b"H\xf6he;Gr\xf6\xdfe\n1,5;-2\n0,25;40\n".into(),
    ];
    for bytes in texts.map(Vec::from).into_iter().chain(encoded) {
        let (text, table) = (String::from_utf8_lossy(&bytes), parse(&bytes));
        let PointTable { width, values, warnings, .. } = table.expect(&text);
        assert_eq!((width, values, warnings), (2, vec![1.5, -2.0, 0.25, 40.0], vec![]), "{text}");
    }
}

#[test]
fn what_is_skipped_or_in_doubt_comes_with_a_warning() {
    for (text, values, warning) in [
        ("Survey of 2020\n\nx,y\nm,m\n1,2\n", &[1.0, 2.0][..], "skipped line 1 and 1 more"),
        ("Survey\nYear;2020\nx;y\n1;2\n", &[1.0, 2.0], "skipped line 1 and 1 more"),
        ("Survey,\n1.5,2\n", &[1.5, 2.0], "skipped line 1 above"),
        ("1,-2\n,\n3,4\n", &[1.0, -2.0, 3.0, 4.0], "empty cells, the first in line 2"),
        ("1,5\n2,25\n", &[1.0, 5.0, 2.0, 25.0], "--decimal comma"),
        ("2019,2020\n0.5,-1.5\n", &[2019.0, 2020.0, 0.5, -1.5], "--header yes"),
        ("0,1\n-7,8\n-1,-1\n", &[0.0, 1.0, -7.0, 8.0, -1.0, -1.0], "--header yes"),
    ] {
        let table = parse(text).expect(text);
        assert_eq!(table.values, values);
        assert!(table.warnings[0].contains(warning), "{text}: {:?}", table.warnings);
    }
    let numbered: String = (1..=8).map(|row| format!("{row},0.5\n")).collect();
    assert!(parse(numbered).unwrap().warnings[0].contains("counts the rows"));
}

#[test]
fn a_refusal_names_the_line_and_the_cause() {
    for (text, message) in [
        ("x,y\n1,2\n\n3,NaN\n", "line 4, column 2: \"NaN\" is not a finite number"),
        ("?,?\n1.5,2\n", "line 1, column 1"),
        ("<0.1\n1.5\n", "line 1, column 1"),
        ("1.5,2\n#2,3\n", "line 2, column 1"),
        ("nan,nan\n1,2\n", "line 1, column 1"),
        ("NA\n1\n", "line 1, column 1: \"NA\" is a missing value"),
        ("1,2\n#N/A,3\n", "line 2, column 1: \"#N/A\" is a missing value"),
        ("1,2\n3,\n", "line 2, column 2: \"\" is a missing value"),
        ("1,1e999\n", "line 1, column 2"),
        ("1.o\n2\n", "line 1, column 1: \"1.o\" is not a number"),
        ("x\nabout 1.5\n2\n", "line 2 is neither"),
        ("1,cat\n2,dog\n", "--columns"),
        ("1,2\n3,4\nTotal,6\n", "line 3, column 1"),
        ("1,2\nx,y\n3,4\n", "line 2, column 1"),
        ("1,2\n3\n", "line 2 has 1 cell, but line 1 has 2"),
        ("\"x\n\",y\n1,2\n3,4,5\n", "line 4 has 3 cells, but line 1 has 2"),
        ("x,y\n1,5,2,5\n", "line 2 has 4 cells, but line 1 has 2"),
        ("1,5;2\n1.5;2\n", "line 2, column 1: \"1.5\" has a \".\", but line 1 has a \",\""),
        ("1.234,5;2\n", "thousands separators"),
        ("1.234;5\n6;7\n", "decimals or thousands"),
        ("1,234\t5\n", "decimals or thousands"),
        ("\"1,234\",5\n", "decimals or thousands"),
        ("x\n1,5\n2,5\n", "--decimal"),
        ("1,05\n2,5\n", "--decimal"),
        ("0,1\n0.5,2.0\n", "--header"),
        ("x,y\n", "no rows"),
        ("", "no rows"),
        ("PK\x03\x04", "not text"),
    ] {
        let error = parse(text).expect_err(text).to_string();
        assert!(error.contains(message), "{text}: {error}");
    }
}

#[test]
fn options_settle_doubts_and_choose_columns() {
    let values = |text: &str, options| PointTable::parse(text.as_bytes(), &options).unwrap().values;
    let decimal = |is_comma| Options { decimal_comma: Some(is_comma), ..Options::default() };
    assert_eq!(values("x\n1,05\n2\n", decimal(true)), [1.05, 2.0]);
    assert_eq!(values("1,05\n", decimal(false)), [1.0, 5.0]);
    assert_eq!(values("1.234;5\n", decimal(false)), [1.234, 5.0]);
    let header = |is_header| Options { numeric_header: Some(is_header), ..Options::default() };
    assert_eq!(values("0,1\n0.5,2.0\n", header(true)), [0.5, 2.0]);
    assert_eq!(values("0,1\n0.5,2.0\n", header(false)), [0.0, 1.0, 0.5, 2.0]);

    let columns = vec!["y".into(), "2".into()];
    let options = Options { columns, weights: Some("n".into()), ..Options::default() };
    let table = PointTable::parse(b"kind,x,y,n\ncat,1,2,3\n\ndog,4,5,6\n", &options).unwrap();
    assert_eq!((table.values, table.weights), (vec![2.0, 1.0, 5.0, 4.0], Some(vec![3.0, 6.0])));
    assert_eq!((table.names, table.lines), (vec!["y".into(), "x".into()], vec![2, 4]));
}

#[test]
fn only_an_array_of_one_or_two_axes_and_finite_numbers_is_a_table() {
    let sandbox = Sandbox::new();
    let path = sandbox.path("array.npy");
    let read = |shape: &[usize], values: &[f64]| {
        let array = Array { shape: shape.into(), values: values.into() };
        array.write(fs::File::create(&path).unwrap()).unwrap();
        PointTable::is_file(&path).then(|| PointTable::read(&path, &Options::default()))
    };
    assert_eq!(read(&[2, 1], &[1.0, 2.0]).unwrap().unwrap().rows(), 2);
    assert!(read(&[1, 1, 2], &[1.0, 2.0]).is_none());
    let refusal = |shape, values| read(shape, values).unwrap().unwrap_err().to_string();
    assert_eq!(read(&[2], &[1.0, 2.0]).unwrap().unwrap().rows(), 2);
    assert!(refusal(&[0, 2], &[]).contains("[N, D]"));
    assert!(refusal(&[2, 1], &[1.0, f64::NAN]).contains("element [1, 0] is NaN"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::with_cases(2000)
    })]

    #[test]
    fn no_dialect_is_misread_in_silence(
        width in 1..4_usize,
        hundredths in vec(prop_oneof![-300..300, (0..3).prop_map(|whole| 100 * whole)], 12),
        (separator, mark) in select(vec![(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", ".")]),
        has_header: bool,
    ) {
        let values: Vec<_> = hundredths.into_iter().map(|value| f64::from(value) / 100.0).collect();
        let cell = |value: &f64| value.to_string().replace('.', mark);
        let rows = values.chunks(width).map(|row| row.iter().map(cell).collect::<Vec<_>>().join(separator));
        let header = has_header.then(|| ["x", "y", "z"][..width].join(separator));
        let text = header.into_iter().chain(rows).collect::<Vec<_>>().join("\n");
        match parse(&text) {
            Ok(table) if table.warnings.is_empty() => prop_assert_eq!((table.width, table.values), (width, values)),
            _ => prop_assert!(!has_header || (width, mark) == (1, ","), "{text}"),
        }
    }

    #[test]
    fn any_text_gives_whole_finite_rows_or_an_error(text in "(sep=.\n)?[-0-2.,;\t \"\n#xé]{0,24}") {
        if let Ok(table) = parse(text) {
            prop_assert!(table.rows() > 0 && table.values.iter().all(|value| value.is_finite()));
            prop_assert_eq!(table.values.len(), table.lines.len() * table.width);
        }
    }
}

#[test]
fn a_gap_among_named_rows_does_not_make_titles_of_those_above() {
    let options = Options { columns: vec!["2".into()], ..Options::default() };
    for (header, line) in [("", "line 3"), ("id,x\n", "line 4")] {
        let text = format!("{header}a,1.5\nb,2.5\nc,\nd,3.5\n");
        let message = PointTable::parse(text.as_bytes(), &options).unwrap_err().to_string();
        assert!(message.contains(line) && message.contains("missing value"), "{message}");
    }
}

#[test]
fn the_comment_that_savetxt_writes_names_the_columns() {
    let options = Options { columns: vec!["y".into()], ..Options::default() };
    for text in ["# x y\n1.5 2.5\n", "# remark\n# x,y\n1.5,2.5\n", "# x, y\n1.5 2.5\n"] {
        assert_eq!(PointTable::parse(text.as_bytes(), &options).unwrap().values, [2.5], "{text}");
    }
    let table = PointTable::parse(b"# made last week\n1.5,2.5\n", &Options::default()).unwrap();
    assert_eq!(table.names, [""; 0]);
}
