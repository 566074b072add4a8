//! A judgement with its pictures, as HTML. `html!` escapes every value, so users' text stays text.

use std::iter::zip;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use rwgan_data::printable;

use crate::pictures::Sheet;
use crate::sentences::dirt;
use crate::{Finding, Judgement, Kind};

/// The style sheet that a [section](Judgement::section) needs.
pub const STYLE: &str = include_str!("style.css");
/// The page runs no script and fetches nothing.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

impl Judgement {
    /// A page that needs no other file, about the samples called `title`.
    pub fn page(&self, title: &str) -> String {
        let title = printable(title);
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    title { "How good is " (title) "?" }
                    style { (PreEscaped(STYLE)) }
                }
                body.narrow {
                    h1 { "How good is " (title) "?" }
                    p.note { (self.samples) " samples, judged against " (self.images) " images." }
                    div.card { (PreEscaped(self.section())) }
                }
            }
        };
        page.into_string()
    }

    /// The findings and their pictures, as a part of another page.
    pub fn section(&self) -> String {
        let pictures = self.pictures.as_ref();
        let kinds = pictures.into_iter().flat_map(|it| zip(&self.kinds, &it.kinds));
        let kinds = kinds.filter_map(|(kind, sheet)| Some((kind, sheet.as_ref()?)));
        let (missing, others): (Vec<_>, Vec<_>) = kinds.partition(|(kind, _)| kind.missing);
        let mut lacking = self.what_is_missing();
        // The captions say the same.
        lacking.details.drain(..missing.len());
        let kinds = html! {
            (gallery(&missing))
            details { summary { "The other kinds" } (gallery(&others)) }
        };
        let random = figure(pictures.map(|it| &it.random), "Random images, above random samples");
        let pairs = figure(pictures.map(|it| &it.pairs), "The closest pairs, each sample below");
        let outliers = pictures.and_then(|it| it.dirt.as_ref());
        let section = html! {
            (finding(&self.how_close(), &random))
            (finding(&lacking, &kinds))
            (finding(&self.what_is_copied(), &pairs))
            @if let Some(found) = self.dirt {
                (finding(&dirt(found), &figure(outliers, "Outliers, above samples that resemble them")))
            }
            @if let Some(progress) = &self.progress { (finding(&self.how_far(progress), &html! {})) }
        };
        section.into_string()
    }
}

fn finding(Finding { title, summary, details }: &Finding, pictures: &Markup) -> Markup {
    html! {
        div.finding {
            p { strong { (title) } " " (summary) }
            (pictures)
            @for detail in details { p.note { (detail) } }
        }
    }
}

fn gallery(kinds: &[(&Kind, &Sheet)]) -> Markup {
    html! {
        @for (kind, sheet) in kinds {
            @let below = if kind.samples > 0.0 { ", which are below" } else { "" };
            (figure(Some(sheet), &format!("{}: {}{below}", kind.title(), kind.shares())))
        }
    }
}

fn figure(sheet: Option<&Sheet>, caption: &str) -> Markup {
    html! {
        @if let Some(Sheet(jpeg)) = sheet {
            figure { img alt="" src={ "data:image/jpeg;base64," (jpeg) }; figcaption { (caption) } }
        }
    }
}
