//! The review page: one HTML file on which verdicts can be looked at and overruled.

mod sections;

use std::collections::{BTreeMap, BTreeSet};

use base64::prelude::{BASE64_STANDARD, Engine};
use image::ExtendedColorType;
use image::codecs::jpeg::JpegEncoder;
use maud::{DOCTYPE, PreEscaped, html};
use rayon::prelude::*;
use rwgan_data::{Picture, printable};
use serde::Serialize;

use self::sections::Section;
use crate::Screening;

/// The page fetches nothing.
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
const JPEG_QUALITY: u8 = 80;

/// What `page.js` builds the page from. Images are known by their indices.
#[derive(Serialize)]
struct Data {
    names: Vec<String>,
    marked: Vec<usize>,
    details: BTreeMap<usize, String>,
    thumbnails: BTreeMap<usize, String>,
    sections: Vec<Section>,
}

impl Screening {
    /// A page that needs no other file, about the images of the source called `title`.
    ///
    /// It holds every name but only a few thousand pictures, so it stays quick for any set.
    pub fn review_page(&self, title: &str) -> String {
        let title = printable(title);
        let json = serde_json::to_string(&self.page_data()).expect("it is plain data");
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    title { "Outliers in " (title) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    header.bar {
                        h1 { "Outliers in " (title) }
                        span #count {}
                        button #save { "Save the list" }
                    }
                    aside {
                        @for doubt in self.summary().doubts { p.doubt { "Note: " (doubt) "." } }
                        p {
                            "Images in a red frame are left out. Click an image to change that. \
                             Then save the list, and train with "
                            code { "--set data.exclude=exclude.txt" }
                            ". No file is moved or deleted."
                        }
                        noscript { p.doubt { "This page needs JavaScript." } }
                    }
                    main {}
                    // A name with `</script>` in it must not end the element.
                    script #data type="application/json" { (PreEscaped(json.replace('<', r"\u003c"))) }
                    script { (PreEscaped(include_str!("page.js"))) }
                }
            }
        };
        page.into_string()
    }

    fn page_data(&self) -> Data {
        let sections = sections::of(self);
        let shown: BTreeSet<_> = sections.iter().flat_map(|it| &it.shown).copied().collect();
        Data {
            names: (0..self.images.len()).map(|index| self.images.listed_name(index)).collect(),
            marked: self.outliers(),
            details: shown.iter().map(|&index| (index, self.detail(index))).collect(),
            thumbnails: shown.par_iter().map(|&it| (it, jpeg(&self.images.picture(it)))).collect(),
            sections,
        }
    }

    fn detail(&self, index: usize) -> String {
        let finding = self.verdicts[index].finding;
        match self.label_names(index).map(|name| name.map(printable)) {
            [Some(label), Some(suggested)] => format!("{label} → {suggested}"),
            [Some(label), None] => format!("{:.2} {}, in {label}", finding.score, finding.reason),
            _ => format!("{:.2} {}", finding.score, finding.reason),
        }
    }
}

fn jpeg(Picture { width, height, channels, pixels }: &Picture) -> String {
    let colour = if *channels == 1 { ExtendedColorType::L8 } else { ExtendedColorType::Rgb8 };
    let mut bytes = Vec::new();
    JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY)
        .encode(pixels, *width as u32, *height as u32, colour)
        .expect("a loaded image fits a JPEG");
    BASE64_STANDARD.encode(bytes)
}
