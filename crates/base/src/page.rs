//! The shell of every HTML page.

use maud::{DOCTYPE, Markup, PreEscaped, html};

const STATIC: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";
const INTERACTIVE: &str = "default-src 'none'; img-src 'self' data:; connect-src 'self'; \
                           style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// A page that needs no other file. `html!` escapes every value, so users' text stays text.
pub struct Page<'a> {
    /// The text of the browser's tab.
    pub title: &'a str,
    /// Its style sheet, which is not escaped.
    pub style: &'a str,
    /// Whether it may run its own scripts, and ask the server that it came from. It fetches nothing else.
    pub is_interactive: bool,
}

impl Page<'_> {
    /// The whole document around `body`, which is a `<body>` element.
    pub fn around(&self, body: &Markup) -> String {
        let policy = if self.is_interactive { INTERACTIVE } else { STATIC };
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(policy);
                    @if self.is_interactive { link rel="icon" href="data:,"; }
                    title { (self.title) }
                    style { (PreEscaped(self.style)) }
                }
                (body)
            }
        };
        page.into_string()
    }
}
