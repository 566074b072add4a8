//! The file of a user's answers.

use std::fs;

use rwgan_data::{AnswerFile, Answers};

use crate::harness::*;

/// About four images, in this order.
fn file_holding(text: Option<&str>) -> (Sandbox, AnswerFile) {
    let names = ["=a.png", "b, c.png", "d.png", "e.png"];
    let sandbox = Sandbox::new();
    names.iter().for_each(|name| sandbox.write(&format!("photos/{name}"), png(0)));
    text.inspect(|text| sandbox.write("answers.csv", text));
    let (data, source) = (sandbox.load("photos", DOT).unwrap().into(), sandbox.source("photos"));
    let file = AnswerFile::new(&sandbox.path("answers.csv"), &data, &source, &sandbox.loader());
    (sandbox, file)
}

#[test]
fn answers_are_read_as_people_save_them() {
    let cases: [(&str, &[(usize, bool)]); 7] = [
        ("name,outlier\nd.png,1\ne.png,0\n", &[(2, true), (3, false)]),
        ("\u{feff}Name;Keep\r\nphotos\\d.png;TRUE\r\ne.png;no\r\n", &[(2, false), (3, true)]),
        ("name,outlier\nd.png,1\nd.png,0\n", &[(2, false)]),
        ("name,outlier\n=a.png,\nd.png,1\ne.png,0\n", &[(2, true), (3, false)]),
        ("name,outlier\nd.png,x\ne.png,\n", &[(2, true), (3, false)]),
        ("d.png\n", &[(2, true)]),
        ("name,outlier\n", &[]),
    ];
    for (text, expected) in cases {
        let answers = file_holding(Some(text)).1.read().unwrap();
        assert_eq!(Vec::from_iter(answers), expected, "{text}");
    }
}

#[test]
fn answers_about_other_images_are_named() {
    let (sandbox, file) = file_holding(Some("name,outlier\ngone.png,1\nd.png,0\n"));
    assert_eq!(file.read().unwrap(), Answers::from([(2, false)]));
    assert_mentions(&sandbox.warnings(), &["answers.csv", "gone.png"]);

    let (_sandbox, file) = file_holding(Some("name,outlier\ngone.png,1\n"));
    assert_mentions(
        &file.read().unwrap_err().to_string(),
        &["answers.csv", "no image", "gone.png"],
    );
}

#[test]
fn changes_are_read_back_under_any_name() {
    let (sandbox, file) = file_holding(None);
    file.change(&[(0, Some(true)), (1, Some(false)), (2, Some(true))].into()).unwrap();
    let answers = file.change(&[(1, Some(true)), (2, None)].into()).unwrap();
    assert_eq!(answers, Answers::from([(0, true), (1, true)]));
    assert_eq!(file.read().unwrap(), answers);
    assert_eq!(sandbox.list(""), ["answers.csv", "cache", "photos"]);
}

#[test]
fn a_change_loses_nothing_that_the_user_wrote() {
    let text = "name,outlier,why\ngone.png,1,a shoe\nd.png,0,fine\n";
    let (sandbox, file) = file_holding(Some(text));
    file.change(&[(3, Some(true))].into()).unwrap();
    let read = |name| fs::read_to_string(sandbox.path(name)).unwrap();
    assert_eq!(read("answers.csv"), "name,outlier\ngone.png,1\nd.png,0\ne.png,1\n");
    assert_eq!(read("answers.csv.1.bak"), text);
}
