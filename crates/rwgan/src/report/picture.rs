//! Pictures inside the page.

use std::fs;
use std::io::Cursor;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use image::{ImageFormat, ImageResult, load_from_memory_with_format};
use maud::{Markup, html};
use rwgan_base::Monitor;

/// Longer sides are scaled down to this, which bounds the size of the page.
const LONGEST_SIDE: u32 = 1024;

/// The PNG at `path`, or a note in its place if it is damaged.
pub fn embed(path: &Path, description: &str, monitor: &Monitor) -> Markup {
    match shrunk(path) {
        Ok(png) => html! {
            img alt=(description) src={ "data:image/png;base64," (BASE64_STANDARD.encode(png)) };
        },
        Err(error) => {
            monitor.warn(format!("{} is left out: {error}", path.display()));
            html! { p.absent { "This picture cannot be read." } }
        }
    }
}

fn shrunk(path: &Path) -> ImageResult<Vec<u8>> {
    let mut png = fs::read(path)?;
    let image = load_from_memory_with_format(&png, ImageFormat::Png)?;
    if image.width().max(image.height()) > LONGEST_SIDE {
        png.clear();
        let smaller = image.thumbnail(LONGEST_SIDE, LONGEST_SIDE);
        smaller.write_to(Cursor::new(&mut png), ImageFormat::Png)?;
    }
    Ok(png)
}
