"""The command itself, and the page in a real browser."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request

import pytest
from support import run


@pytest.fixture
def server(tmp_path):
    """The running command, its address, and the folder for its temporary files."""
    (temporary := tmp_path / "temporary").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "diagmeasures", "app", "--no-browser"],
        env={**os.environ, "TMPDIR": str(temporary)},
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process, re.search(r"http://\S+", process.stdout.readline())[0], temporary
        finally:
            process.terminate()


def upload(address):
    body = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    request = urllib.request.Request(
        f"{address}submit/evaluate",
        body + b"a,b\n1,0\n\r\n--x--\r\n",
        {"Content-Type": "multipart/form-data; boundary=x"},
    )
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_uploads_are_gone_when_it_stops(server, name):
    process, address, temporary = server
    assert address.startswith("http://127.0.0.1:")
    upload(address)
    assert len(list(temporary.rglob("a.csv"))) == 1
    process.send_signal(getattr(signal, name))
    assert process.wait(30) == 0
    assert list(temporary.iterdir()) == []


def test_a_port_in_use_is_told():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run("app", "--no-browser", "--port", taken.getsockname()[1], status=2)
    assert "Give another --port" in done.output


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-background-networking", "--disable-component-update"],
        )
        page = browser.new_page(viewport={"width": 360, "height": 700})
        faults = []
        page.on("pageerror", faults.append)
        yield page
        assert faults == []


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.browser
def test_from_a_spreadsheet_to_a_downloaded_report(server, page, workbook):
    _, address, _ = server
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(address)
    page.get_by_role("link", name="Evaluate").click()
    page.get_by_label("Drop a file here").set_input_files(workbook)
    page.get_by_label("Main study").check()
    page.get_by_role("button", name="Use this sheet").click()
    page.get_by_label("Test", exact=True).select_option("Strip")
    page.get_by_label("Reference standard", exact=True).select_option("Culture result")
    page.get_by_role("button", name="Show the result").click()
    page.get_by_label("blue in Strip means").select_option("positive")
    page.get_by_label("white in Strip means").select_option("negative")
    assert fits(page)
    page.get_by_role("button", name="Show the result").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Report (web page)").click()
    report = download.value.path().read_text("utf-8")
    assert "6/7" in report
    assert "9/11" in report
    assert fits(page)
    assert all(url.startswith((address, "data:")) for url in requested)


@pytest.mark.browser
def test_four_counts_by_keyboard_alone(server, page):
    page.goto(server[1])
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")  # past the menu
    for count in ("23", "7", "five", "42"):
        page.keyboard.press("Tab")
        page.keyboard.type(count)
    page.keyboard.press("Enter")
    page.wait_for_selector("#fn[aria-invalid]:focus")
    page.keyboard.press("ControlOrMeta+A")
    page.keyboard.type("5")
    page.keyboard.press("Enter")
    assert "23/28" in page.locator("#result").inner_text()
    page.get_by_role("link", name="Sample size").click()
    page.wait_for_selector("#half_width")
    page.go_back()
    assert "23/28" in page.locator("#result").inner_text()
