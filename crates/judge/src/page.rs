//! A judgement with its pictures, as HTML. `html!` escapes every value, so users' text stays text.

use std::iter::zip;

use maud::{Markup, PreEscaped, html};
use rwgan_base::{Page, printable};

use crate::pictures::Sheet;
use crate::sentences::dirt;
use crate::{Finding, Judgement, Kind};

/// The style sheet that a [section](Judgement::section) needs.
pub const STYLE: &str = include_str!("style.css");

impl Judgement {
    /// A page that needs no other file, about the samples called `title`.
    pub fn page(&self, title: &str) -> String {
        let title = &format!("How good is {}?", printable(title));
        let body = html! {
            body.narrow {
                h1 { (title) }
                p.note { (self.samples) " samples, judged against " (self.images) " images." }
                div.card { (PreEscaped(self.section())) }
            }
        };
        Page { title, style: STYLE, is_interactive: false }.around(&body)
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
