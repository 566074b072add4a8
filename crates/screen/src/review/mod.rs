//! The page on which verdicts are looked at and overruled: as one file, or served by `rwgan review`.

mod sections;

use std::collections::{BTreeMap, BTreeSet};

use base64::prelude::{BASE64_STANDARD, Engine};
use image::ExtendedColorType;
use image::codecs::jpeg::JpegEncoder;
use maud::{PreEscaped, html};
use rayon::prelude::*;
use rwgan_base::{Page, printable};
use rwgan_data::Picture;
use serde::Serialize;

use self::sections::Section;
use crate::{Reason, Screening};

/// The most pictures in the file.
const MOST_PICTURES: usize = 2400;
const JPEG_QUALITY: u8 = 80;
const LARGEST_SIDE: usize = 1280;

/// What `page.js` builds the page from. Images are known by their indices.
#[derive(Serialize)]
struct Content {
    names: Vec<String>,
    pictures: BTreeMap<usize, String>,
    live: bool,
    first: Round,
}

/// All that new answers can change.
#[derive(Serialize)]
struct Round {
    marked: Vec<usize>,
    scores: Vec<f32>,
    /// Each image's place in `reasons`.
    reason: Vec<usize>,
    reasons: Vec<Reason>,
    /// What is said of an image's label.
    notes: BTreeMap<usize, String>,
    sections: Vec<Section>,
    answers: Vec<(usize, u8)>,
    questions: Vec<usize>,
    estimate: String,
    doubts: Vec<String>,
}

impl Screening {
    /// A page that needs no other file, about the images of the source called `title`.
    ///
    /// It lists every image but holds only a few thousand pictures, so it stays quick for any set.
    pub fn review_page(&self, title: &str) -> String {
        self.page(title, false)
    }

    /// The same page for a server, from which it takes `thumbnail/INDEX` and `image/INDEX`, and to
    /// which it posts `answers`, `round` and `finish`.
    pub fn live_page(&self, title: &str) -> String {
        self.page(title, true)
    }

    /// The server's reply to `round`.
    pub fn round_json(&self) -> String {
        serde_json::to_string(&self.round()).expect("it is plain data")
    }

    fn page(&self, title: &str, live: bool) -> String {
        let (title, first, count) = (printable(title), self.round(), self.images.len());
        let pictured = if live { BTreeSet::new() } else { pictured(&first.sections) };
        let encode =
            |&index: &usize| (index, BASE64_STANDARD.encode(jpeg(self.images.picture(index))));
        let (names, pictures) = (
            (0..count).map(|it| self.name(it)).collect(),
            pictured.par_iter().map(encode).collect(),
        );
        let json = serde_json::to_string(&Content { names, pictures, live, first })
            .expect("it is plain data");
        let body = html! {
            body {
                p #error role="alert" hidden {}
                header.bar {
                    h1 { "Outliers in " (title) }
                    span #count {}
                    input #search type="search" placeholder="Search names" aria-label="Search names";
                    button #undo { "Undo" }
                    @if live {
                        button #learn { "Learn now" }
                        button #finish.primary { "Finish" }
                    } @else {
                        input #file type="file" hidden;
                        button #open { "Open saved work" }
                        button #save-answers { "Save the answers" }
                        button #save.primary { "Save the list" }
                    }
                }
                nav #tabs {}
                aside {
                    div #doubts {}
                    @if !live {
                        p #limits {
                            "Train with the list (" code { "--set data.exclude=exclude.txt" }
                            "), or let the screen learn from your answers ("
                            code { "--answers answers.csv" } "). This file has small pictures of "
                            @if pictured.len() == count { "all " (count) " images" } @else {
                                (pictured.len()) " of the " (count) " images, the first of each list"
                            }
                            ", and it does not learn. " code { "rwgan review" }
                            " shows every image whole, and asks questions."
                        }
                    }
                    noscript { p.doubt { "This page needs JavaScript." } }
                }
                main {}
                dialog #zoom {}
                // A name with `</script>` in it must not end the element.
                script #data type="application/json" { (PreEscaped(json.replace('<', r"\u003c"))) }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        };
        let (title, style) = (&format!("Outliers in {title}"), include_str!("style.css"));
        Page { title, style, is_interactive: true }.around(&body)
    }

    fn round(&self) -> Round {
        let findings = self.verdicts.iter().map(|verdict| verdict.finding);
        let reasons = Vec::from_iter(BTreeSet::from_iter(findings.clone().map(|it| it.reason)));
        let note = |index| match self.label_names(index).map(|name| name.map(printable)) {
            [Some(label), Some(suggested)] => {
                Some((index, format!("labelled {label}, but like {suggested}")))
            }
            [label, _] => Some((index, format!("labelled {}", label?))),
        };
        Round {
            marked: self.outliers(),
            scores: findings.clone().map(|it| (100.0 * it.score).round() / 100.0).collect(),
            reason: findings
                .map(|it| reasons.partition_point(|&reason| reason < it.reason))
                .collect(),
            reasons,
            notes: (0..self.verdicts.len()).filter_map(note).collect(),
            sections: sections::of(self),
            answers: self.answers.iter().map(|(&index, &it)| (index, it.into())).collect(),
            questions: self.questions.clone(),
            estimate: self.estimate(),
            doubts: self.summary().doubts.iter().map(ToString::to_string).collect(),
        }
    }

    /// What is left to find, in words.
    fn estimate(&self) -> String {
        match self.remaining {
            Some(remaining) => format!(
                "{remaining} Stop when that will do, or when a round changes little. A kind of \
                 outlier that no question has shown is not counted, so look at the first page of \
                 Kept."
            ),
            None if self.answers.values().any(|&is_outlier| is_outlier) => {
                "It is too early to say \
                how much is left. That takes about 50 answers, or 20 with a description."
                    .into()
            }
            None => "You have rejected nothing so far. If the first page of Kept looks right too, \
                     you can stop."
                .into(),
        }
    }
}

/// The images that get a picture in the file: the first of every section, then the second, and so
/// on. The last of those left out lie just beyond the cut, so they count as a section too.
fn pictured(sections: &[Section]) -> BTreeSet<usize> {
    let (mut chosen, first) = (BTreeSet::new(), sections.first().map_or(&[][..], Section::shown));
    for place in 0..sections.iter().map(|it| it.shown().len()).max().unwrap_or(0) {
        let next = sections.iter().filter_map(|section| section.shown().get(place));
        for &index in next.chain(first.iter().nth_back(place)) {
            if chosen.len() == MOST_PICTURES {
                return chosen;
            }
            chosen.insert(index);
        }
    }
    chosen
}

/// `picture` for the page, reduced if it is larger than a screen needs.
pub fn jpeg(picture: Picture) -> Vec<u8> {
    let Picture { width, height, channels, pixels } = picture.within(LARGEST_SIDE);
    let colour = if channels == 1 { ExtendedColorType::L8 } else { ExtendedColorType::Rgb8 };
    let mut bytes = Vec::new();
    JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY)
        .encode(&pixels, width as u32, height as u32, colour)
        .expect("a reduced picture fits a JPEG");
    bytes
}
