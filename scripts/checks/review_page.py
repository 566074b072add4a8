"""Uses the review in Chromium as a person would: as a file and served, on a laptop and a phone.

    python -m scripts.checks.review_page target/debug/rwgan

It needs Playwright, `chromium` on the PATH, and the screening networks, which rwgan downloads.
"""

import argparse
import csv
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Browser, Locator, Page, ViewportSize, expect, sync_playwright

from scripts.review import review
from scripts.runs import Rwgan

DIGITS = 100
# Noise, under names that a careless page or spreadsheet would run or rewrite.
NOISE = ["=1+1.png", "-a.png", "cafe\u0301.png", "<img src=x onerror=alert(1)>.png", "<!--<script>"]
PORTRAIT = f"portrait-{'x' * 100}.png"
COUNT = DIGITS + len(NOISE) + 1
LARGE = 100_000
LAPTOP: ViewportSize = {"width": 1366, "height": 768}
PHONE: ViewportSize = {"width": 360, "height": 740}


@contextmanager
def visit(browser: Browser, address: str, size: ViewportSize) -> Iterator[Page]:
    """Fails on any error, dialog, or request that goes elsewhere."""
    page, mishaps = browser.new_page(viewport=size), list[object]()
    page.on("pageerror", lambda error: mishaps.append(error))
    page.on("console", lambda message: mishaps.append(message.text))
    page.on("dialog", lambda dialog: mishaps.append(dialog.message))
    own = (address, "data:", "blob:")
    page.on("request", lambda it: None if it.url.startswith(own) else mishaps.append(it.url))
    page.goto(address)
    yield page
    assert not mishaps, mishaps
    page.close()


def button(within: Page | Locator, name: str) -> Locator:
    return within.get_by_role("button", name=name)


def assert_fits(page: Page) -> None:
    """Nothing is wider than the window, no name is cut off, and no value is missing."""
    expect(page.locator("main")).not_to_contain_text("undefined")
    overflows = "all => all.some(it => it.scrollWidth > it.clientWidth)"
    assert not page.locator("html, .name").evaluate_all(overflows)


def save(page: Page, label: str, file: Path) -> list[str]:
    with page.expect_download() as download:
        button(page, label).click()
    download.value.save_as(file)
    return file.read_text(encoding="utf-8").splitlines()


def screen(rwgan: Rwgan, source: Path, out: Path, *options: str) -> set[str]:
    """The names that the table marks."""
    rwgan.call("outliers", source, f"--out={out}", *options)
    with out.open(encoding="utf-8") as file:
        return {row["name"] for row in csv.DictReader(file) if row["outlier"] == "1"}


def check_file(rwgan: Rwgan, browser: Browser, source: Path, out: Path, size: ViewportSize) -> None:
    marked = screen(rwgan, source, out / "table.csv")
    assert {(source / name).name for name in marked} == set(NOISE), marked
    address, exclude = (out / "table.html").as_uri(), out / "exclude.txt"
    with visit(browser, address, size) as page:
        expect(page.locator("#limits")).to_contain_text(f"all {COUNT} images")
        assert set(page.locator(".name").all_text_contents()) == marked
        assert page.evaluate("[...document.images].every(image => image.naturalWidth === 28)")
        button(page, "Group 1: far from the rest").click()
        button(page, "Keep all").click()
        expect(page.locator("#count")).to_have_text(f"0 of {COUNT} left out, 5 answered")
        button(page, "Undo").click()
        button(page.locator(".tile", has_text="-a.png"), "Keep").dblclick()

        button(page, "Kept (").click()
        seen = page.locator(".name").all_text_contents()
        button(page, "Next").dblclick()
        assert len({*seen, *page.locator(".name").all_text_contents()}) == COUNT - len(NOISE)
        page.get_by_label("Search names").fill("PORTRAIT")
        assert_fits(page)
        button(page.locator(".tile"), "Leave out").press("Space")
        expect(page.locator("#count")).to_have_text(f"5 of {COUNT} left out, 2 answered")
        names = save(page, "Save the list", exclude)
        assert set(names) == marked - {"./-a.png"} | {PORTRAIT}
        save(page, "Save the answers", out / "answers.csv")

    for saved in (exclude, out / "answers.csv"):
        with visit(browser, address, size) as page:
            page.locator("#file").set_input_files(saved)
            expect(page.locator("#count")).to_have_text(f"5 of {COUNT} left out, 2 answered")
    rwgan.call("clean", source, f"--exclude={exclude}", f"--out={out / 'clean'}")
    left = {file.name for file in set(source.iterdir()) - {source / name for name in names}}
    assert {file.name for file in (out / "clean").iterdir()} == left


def check_app(rwgan: Rwgan, browser: Browser, source: Path, out: Path, size: ViewportSize) -> None:
    answers = out / "served.csv"
    with review(rwgan, source, answers) as served, visit(browser, served.address, size) as page:
        heading, asked = page.get_by_role("heading", level=2), page.locator(".question .name")
        expect(page.locator("#keep")).to_be_in_viewport(ratio=1)
        first = asked.inner_text()
        with page.expect_response("**/answers"):
            button(page, "Leave out").dblclick()
        assert answers.read_text(encoding="utf-8") == f"name,outlier\n{first},1\n"
        expect(heading).to_contain_text("2 of 10")
        page.keyboard.press("z")
        expect(asked).to_have_text(first)
        for key in ["ArrowDown", "ArrowLeft", *8 * ["ArrowRight"]]:
            assert_fits(page)
            page.keyboard.press(key)
        expect(heading.first).to_contain_text("This round left out")
        expect(page.locator("#estimate")).to_contain_text("too early")
        assert_fits(page)
        button(page, "Ten more questions").click()
        expect(asked).not_to_have_text(first)

        page.get_by_label("Search names").fill("portrait")
        button(page, "Enlarge").click()
        expect(page.locator("dialog img")).to_have_js_property("naturalHeight", 40)
        assert_fits(page)
        button(page, "Close").click()
        page.reload()
        expect(page.locator("#count")).to_contain_text("9 answered")
        count = int(page.locator("#count").inner_text().split()[0])
        button(page, "Finish").click()
        expect(page.locator("pre").last).to_have_text(f"rwgan train {source} --answers {answers}")
        assert_fits(page)
        assert served.process.wait(60) == 0
    assert len(screen(rwgan, source, out / "learned.csv", f"--answers={answers}")) == count


def check_large(rwgan: Rwgan, browser: Browser, source: Path) -> None:
    """Copies cost no features, and make as large a page as different images do."""
    images = np.stack([np.asarray(Image.open(it))[:28:2, ::2] for it in sorted(source.iterdir())])
    np.save(large := source.with_name("large.npy"), images[np.arange(LARGE) % len(images)])
    marked = screen(rwgan, large, large.with_suffix(".csv"))
    with visit(browser, large.with_suffix(".html").as_uri(), LAPTOP) as page:
        expect(page.locator("#count")).to_contain_text(f"{len(marked):,} of {LARGE:,}")
        expect(page.locator("#limits")).to_contain_text(f"2400 of the {LARGE} images")
        button(page, "Exact duplicates").click()
        button(page, "Leave all out").click()
        assert len(save(page, "Save the list", large.with_suffix(".txt"))) >= LARGE - len(images)

    answers = source.with_name("large-answers.csv")
    with review(rwgan, large, answers) as served, visit(browser, served.address, LAPTOP) as page:
        button(page, "Kept (").click()
        page.get_by_label("Page").fill(str(LARGE))
        page.keyboard.press("Enter")
        expect(page.locator("#next")).to_be_disabled()
        page.get_by_label("Search names").fill(f"[{LARGE - 1}]")
        expect(page.locator(".tile img")).to_have_js_property("naturalWidth", 14)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rwgan")
    rwgan = Rwgan(parser.parse_args().rwgan)
    chromium = shutil.which("chromium") or parser.error("install chromium")
    expect.set_options(timeout=60_000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        source, shape = Path(folder) / "digits", ["--size=28", "--channels=1"]
        rwgan.call("data", "export", "mnist-10k", *shape, f"--count={DIGITS}", f"--out={source}")
        digit = np.asarray(Image.open(min(source.iterdir())))
        Image.fromarray(np.pad(digit[:, ::-1], [(6, 6), (0, 0)])).save(source / PORTRAIT)
        random = np.random.default_rng(0)
        for name in NOISE:
            Image.fromarray(random.integers(0, 256, (28, 28), np.uint8)).save(source / name, "PNG")

        browser = playwright.chromium.launch(executable_path=chromium)
        for size in (LAPTOP, PHONE):
            (out := Path(folder) / str(size["width"])).mkdir()
            check_file(rwgan, browser, source, out, size)
            check_app(rwgan, browser, source, out, size)
        check_large(rwgan, browser, source)
    print("The review works.")


if __name__ == "__main__":
    main()
