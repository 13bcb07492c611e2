"""Run this file to take docs/page.png again. It needs what the browser tests need."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parents[2] / "docs"
WIDTH, HEIGHT = 900, 560


def photograph(address):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
        page.goto(f"{address}evaluate")
        page.get_by_role("button", name="CASS").click()
        page.select_option("#test", "exercise")
        page.select_option("#test2", "chest_pain")
        page.select_option("#reference", "angiography")
        with page.expect_navigation():
            page.click("#run")
        page.evaluate("scrollTo(0, 0)")
        form = page.screenshot()
        page.get_by_role("heading", name="Counts and estimates").evaluate("x => x.scrollIntoView()")
        return form, page.screenshot()


def side_by_side(pictures):
    both = Image.new("RGB", (2 * WIDTH + 6, HEIGHT + 4), "gray")
    for i, picture in enumerate(pictures):
        both.paste(Image.open(io.BytesIO(picture)), (2 + i * (WIDTH + 2), 2))
    return both.quantize(128)


if __name__ == "__main__":
    command = [sys.executable, "-m", "diagmeasures", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            side_by_side(photograph(address)).save(DOCS / "page.png")
        finally:
            server.terminate()
