//! Times detection on made-up features as wide as the real ones, of which a tenth are foreign.
//!
//! ```sh
//! /usr/bin/time cargo run --release --example scale 200000
//! ```

#[path = "../tests/screen/made_up.rs"]
mod made_up;

use std::error::Error;
use std::time::Instant;

use made_up::{Cloud, features};
use rwgan_screen::{Appearance, Finding, detect};

fn main() -> Result<(), Box<dyn Error>> {
    let count: usize = std::env::args().nth(1).ok_or("give the number of images")?.parse()?;
    let clean = count - count / 10;
    let clouds = [Cloud::body(clean), Cloud::tight(count - clean, 1.5)];
    let views = [384, 512, 128].map(|width| features(&clouds, width, width as u64));
    let appearance = Appearance::new(views);

    let start = Instant::now();
    let findings = detect(&appearance, None)?.findings;
    let seconds = start.elapsed().as_secs_f64();
    let marked = |findings: &[Finding]| findings.iter().filter(|it| it.score > 1.0).count();
    let (lost, found) = (marked(&findings[..clean]), marked(&findings[clean..]));
    println!("{count} images in {seconds:.1} s: {found} outliers found, {lost} others lost");
    Ok(())
}
