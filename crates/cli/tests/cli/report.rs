//! `report`.

use std::fs;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use crate::harness::{Folder, native};

fn page(folder: &Folder) -> String {
    String::from_utf8(folder.read("page.html")).unwrap()
}

#[track_caller]
fn section<'a>(page: &'a str, id: &str) -> &'a str {
    let (_, rest) = page.split_once(&format!("<section id=\"{id}\"")).unwrap();
    rest.split_once("</section>").unwrap().0
}

fn pictures(html: &str) -> Vec<Vec<u8>> {
    let sources = html.split("src=\"data:image/png;base64,").skip(1);
    sources.map(|rest| BASE64_STANDARD.decode(rest.split_once('"').unwrap().0).unwrap()).collect()
}

#[test]
fn runs_of_one_name_are_compared_on_a_page_that_needs_no_other_file() {
    let folder = Folder::new();
    let evaluated = "--set evaluation.features=digits --set evaluation.every=20 \
                     --set evaluation.count=4";
    folder.succeeds("train tiny.toml --out a/run");
    folder.succeeds(&format!("train tiny.toml --out b/run --set objective.eps=0.375 {evaluated}"));
    let _ = fs::remove_file(folder.path("a/run/outliers.png"));
    folder.write("b/run/outliers.png", folder.read("a/run/data.png"));
    let printed = folder.succeeds("report a/run b/run ./a/run/ --out page.html");
    assert_eq!(
        (&*printed.stdout, &*printed.stderr),
        ("Wrote a report of 2 runs to page.html\n", "")
    );

    let page = page(&folder);
    assert_eq!(page.matches("src=").count(), pictures(&page).len());
    assert_eq!(page.matches("href=").count(), page.matches("href=\"#").count());
    assert!(section(&page, "ranking").contains(&native("a/run and b/run cannot be compared")));
    assert_eq!(section(&page, "judgements").matches("Not judged").count(), 2);
    let names = [">a/run<", ">b/run<"].map(native);
    assert!(names.iter().all(|name| section(&page, "metrics").contains(name)));
    assert!(section(&page, "curves").contains(&native("FD-digits in the evaluations of b/run")));
    assert_eq!(section(&page, "curves").matches("<figure").count(), 7);
    let files = ["data.png", "samples/step-00000025.png", "samples/step-00000040.png"];
    let grids = ["a", "b"].map(|run| files.map(|file| folder.read(&format!("{run}/run/{file}"))));
    assert!(pictures(section(&page, "samples")) == grids.concat());
    assert!(pictures(section(&page, "outliers")) == [folder.read("b/run/outliers.png")]);
    let (differing, shared) = section(&page, "config").split_once("<details").unwrap();
    assert!(differing.contains("objective.eps</code></th><td>0.25</td><td>0.375</td>"));
    assert!(!differing.contains("model.width") && shared.contains("model.width"));
}

#[test]
fn it_leads_with_the_run_that_is_closest_to_a_common_reference() {
    let folder = Folder::new();
    folder.succeeds("data export mnist-10k --size 28 --channels 1 --count 200 --out digits.npy");
    let train = "train quickstart --set data.source=digits.npy --set model.width=16";
    folder.succeeds(&format!("{train} --out short --set train.steps=1"));
    folder.succeeds(&format!("{train} --out long --set train.steps=600 --set train.average=0"));
    folder.succeeds("train tiny.toml --out other");
    folder.succeeds("report short long other --out page.html --features digits --count 100");
    let page = page(&folder);
    assert!(page.split_once("<section").unwrap().1.starts_with(" id=\"ranking\""));
    for said in ["<strong>long</strong> is closest", "200 images", "other cannot be compared"] {
        assert!(section(&page, "ranking").contains(said), "{said}: {}", section(&page, "ranking"));
    }
}

#[test]
#[cfg(unix)]
fn names_and_settings_stay_text() {
    let (folder, run) = (Folder::new(), "\"><script>&\u{1b}");
    folder.succeeds(&format!("train tiny.toml --out {run}"));
    folder.write(&format!("{run}/config.toml"), "'<b>' = '</style><script>'");
    folder.succeeds(&format!("report {run} --out page.html"));
    let page = page(&folder);
    assert!(!page.contains("<script") && !page.contains("<b>") && !page.contains('\u{1b}'));
    assert!(page.contains(r"&quot;&gt;&lt;script&gt;&amp;\u{1b}"));
    assert!(page.contains("&lt;b&gt;</code></dt><dd>&lt;/style&gt;&lt;script&gt;"));
}

#[test]
fn old_running_empty_and_damaged_runs_show_what_they_have() {
    let folder = Folder::new();
    for file in ["config.toml", "metrics.jsonl"] {
        let stored = fs::read(format!("tests/fixtures/runs/v1/mlp/{file}")).unwrap();
        folder.write(&format!("old/{file}"), stored);
    }
    folder.write("empty/metrics.jsonl", "");
    folder.write(
        "torn/metrics.jsonl",
        [b"\xff\0\n", &*folder.read("old/metrics.jsonl"), b"{\"st"].concat(),
    );
    folder.write("torn/config.toml", "[train");
    folder.write("torn/samples/step-00000004.png", "no picture");
    let mut training = folder.spawn("train tiny.toml --out running --set train.steps=100000000");
    folder.wait_for("running/samples/step-00000025.png");
    let output = folder.command("report old running empty torn --out page.html").output();
    training.kill().and_then(|()| training.wait()).unwrap();
    let warnings = ["torn: config.toml", "torn: 1 of the 3 lines", "step-00000004.png is left out"];
    let printed = crate::harness::expect(output.unwrap(), 0, &warnings);
    assert!(!printed.stderr.contains("old") && !printed.stderr.contains("running"));

    let page = page(&folder);
    assert_eq!(page.matches("unfinished").count(), 1);
    assert!(page.contains("of 100,000,000, unfinished") && !page.contains("cx=\"NaN"));
    assert_eq!(section(&page, "metrics").matches("<dt>Steps</dt><dd>6</dd>").count(), 2);
    folder.succeeds("report empty --out empty.html");
}

#[test]
fn a_very_long_run_makes_a_small_page() {
    let folder = Folder::new();
    let line = |step: u32| {
        let loss = f64::from(step).sin();
        let record = json!({ "step": step, "critic_loss": loss, "generator_loss": loss,
            "penalty": loss, "distance": loss, "images_per_second": 1.0 });
        format!("{record}\n")
    };
    folder.write("run/metrics.jsonl", (1..=20_000).map(line).collect::<String>());
    let grid = |step| folder.path(&format!("run/samples/step-{step:08}.png"));
    fs::create_dir(folder.path("run/samples")).unwrap();
    (1..200).for_each(|step| image::GrayImage::new(8, 8).save(grid(100 * step)).unwrap());
    image::GrayImage::new(2048, 16).save(grid(20_000)).unwrap();
    folder.succeeds("report run --out page.html");

    let page = page(&folder);
    assert!(page.len() < 100_000 && page.contains(">Step 100<") && page.contains(">Step 20,000<"));
    let pictures = pictures(&page);
    let last = image::load_from_memory(pictures.last().unwrap()).unwrap();
    assert_eq!((pictures.len(), last.width(), last.height()), (12, 1024, 8));
}

#[test]
fn wrong_runs_and_outputs_are_refused() {
    let folder = Folder::new();
    folder.write("run/metrics.jsonl", "");
    folder.fails("report run nowhere --out page.html", 1, &["cannot read nowhere"]);
    folder.fails("report run tiny.toml --out page.html", 2, &["tiny.toml is not a run"]);
    folder.fails("report . --out page.html", 2, &["is not a run"]);
    folder.fails("report run --out page.pdf", 2, &[".html"]);
    assert!(!folder.path("page.html").exists());
    folder.write("page.html", "precious");
    folder.fails("report run --out page.html", 1, &["page.html"]);
    assert_eq!(page(&folder), "precious");
}
