"""Uses the review page in Chromium as a person would, and trains on the list that it saves.

    python -m scripts.checks.review_page target/debug/rwgan

It needs Playwright, `chromium` on the PATH, and the screening networks, which rwgan downloads.
"""

import argparse
import csv
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Browser, Page, expect, sync_playwright

from scripts.runs import Rwgan

DIGITS = 100
# Noise, under names that a careless page or spreadsheet would run or rewrite.
NOISE = ["=1+1.png", "-a.png", "cafe\u0301.png", "<img src=x onerror=alert(1)>.png", "<!--<script>"]
LARGE = 200_000


def open_page(browser: Browser, file: Path, mishaps: list[object]) -> Page:
    """Errors, dialogs and requests for other files go to `mishaps`."""
    page = browser.new_page()
    page.on("pageerror", lambda error: mishaps.append(error))
    page.on("console", lambda message: mishaps.append(message.text))
    page.on("dialog", lambda dialog: mishaps.append(dialog.message))
    page.goto(file.as_uri())
    page.on("request", lambda it: None if it.url.startswith("data:") else mishaps.append(it.url))
    return page


def saved_list(page: Page, file: Path) -> list[str]:
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the list").click()
    download.value.save_as(file)
    return file.read_text(encoding="utf-8").splitlines()


def screen(rwgan: Rwgan, source: Path) -> tuple[Path, set[str]]:
    """The page, and the names that the table marks."""
    out = source.with_suffix(".csv")
    rwgan.call("outliers", source, f"--out={out}")
    with out.open(encoding="utf-8") as file:
        marked = {row["name"] for row in csv.DictReader(file) if row["outlier"] == "1"}
    return out.with_suffix(".html"), marked


def check_overruling(rwgan: Rwgan, browser: Browser, source: Path, mishaps: list[object]) -> None:
    file, marked = screen(rwgan, source)
    assert {(source / name).name for name in marked} == set(NOISE), marked
    page = open_page(browser, file, mishaps)
    assert set(saved_list(page, source.with_name("unchanged.txt"))) == marked

    group = page.locator("section", has_text="Group 1: far from the rest")
    assert sorted(group.locator(".name").all_text_contents()) == sorted(NOISE)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth === 28)")
    group.get_by_role("button", name="Keep all").click()
    expect(page.locator("#count")).to_have_text("0 of 105 left out, 5 overruled")
    group.get_by_role("button", name="Leave all out").click()
    group.locator(".tile", has_text="-a.png").click()
    expect(page.locator(".overruled", has_text="-a.png")).to_have_count(2)

    kept = page.locator("section", has=page.get_by_role("heading", name="Kept"))
    kept.get_by_role("button", name="Show more").click()
    digit = kept.locator(".tile").nth(50)
    digit.press("Space")
    expect(page.locator("#count")).to_have_text("5 of 105 left out, 2 overruled")
    names = saved_list(page, exclude := source.with_name("exclude.txt"))
    assert set(names) == marked - {"./-a.png"} | {digit.get_attribute("data-name")}

    settings = [f"--set=data.source={source}", f"--set=data.exclude={exclude}"]
    rwgan.call("data", "mix", "auto-grey", *settings, f"--out={source}-rest.npy")
    left = set(source.iterdir()) - {source / name for name in names}
    expected = sorted(np.asarray(Image.open(file)).tobytes() for file in left)
    assert sorted(image.tobytes() for image in np.load(f"{source}-rest.npy")) == expected


def check_large(rwgan: Rwgan, browser: Browser, source: Path, mishaps: list[object]) -> None:
    """Copies cost no features, and make as large a page as different images do."""
    images = np.stack([np.asarray(Image.open(file))[::2, ::2] for file in sorted(source.iterdir())])
    np.save(large := source.with_name("large.npy"), images[np.arange(LARGE) % len(images)])
    file, marked = screen(rwgan, large)

    start = time.perf_counter()
    page = open_page(browser, file, mishaps)
    expect(page.locator("#count")).to_contain_text(f"{len(marked):,} of {LARGE:,}")
    opened = time.perf_counter()
    copies = page.locator("section", has_text="Exact duplicates")
    button = copies.get_by_role("button", name="Leave all out")
    click = "it => { const t = performance.now(); it.click(); return performance.now() - t; }"
    milliseconds = button.evaluate(click)
    assert len(saved_list(page, source.with_name("large.txt"))) >= LARGE - len(images)
    assert page.locator("*").count() < 5000
    size = f"{LARGE:,} images, {file.stat().st_size / 1e6:.1f} MB"
    print(f"{size}: it opens in {opened - start:.1f} s, and a click takes {milliseconds:.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rwgan")
    rwgan = Rwgan(parser.parse_args().rwgan)
    chromium = shutil.which("chromium") or parser.error("install chromium")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        source, shape = Path(folder) / "digits", ["--size=28", "--channels=1"]
        rwgan.call("data", "export", "mnist-10k", *shape, f"--count={DIGITS}", f"--out={source}")
        random = np.random.default_rng(0)
        for name in NOISE:
            Image.fromarray(random.integers(0, 256, (28, 28), np.uint8)).save(source / name, "PNG")

        browser = playwright.chromium.launch(executable_path=chromium)
        mishaps: list[object] = []
        check_overruling(rwgan, browser, source, mishaps)
        check_large(rwgan, browser, source, mishaps)
        assert not mishaps, mishaps
    print("The review page works.")


if __name__ == "__main__":
    main()
