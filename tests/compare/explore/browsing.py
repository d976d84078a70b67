"""Starting `meandyn explore` as a user does, and a headless Chromium on its page."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
LAPTOP = {"width": 1366, "height": 768}
# This only ends a test that hangs. It allows for compiling the engines on a busy computer.
PATIENCE_MS = 300_000


@contextmanager
def serving(*arguments):
    """Yield the address that the command prints."""
    command = [sys.executable, "-m", "compare.cli", "explore", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
            server.wait(60)


@contextmanager
def browsing(address):
    """Yield the page. Afterwards, require that it asked only its own server, and that no script failed."""
    asked, faults = [], []
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--no-sandbox"])
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: asked.append(request.url))
        page.on("websocket", lambda socket: asked.append(socket.url.replace("ws:", "http:", 1)))
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.goto(address)
        yield page
        browser.close()
    assert [url for url in asked if not url.startswith((address, "data:", "blob:"))] == []
    assert faults == []


def field(page, key, place=0):
    return page.locator(f'[data-key="{key}"] input:visible').nth(place)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def upload(page, button, *files):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).press("Enter")
    chooser.value.set_files(files)
    for file in files:
        expect(page.get_by_text(file.name, exact=True).locator("visible=true")).to_be_visible()


def choose(page, label, *options):
    page.get_by_role("combobox", name=label).click()
    for option in options:
        page.get_by_role("option", name=option, exact=True).click()
    page.keyboard.press("Escape")


def download(page, name, folder):
    with page.expect_download() as started:
        press(page, name)
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def verdict(page):
    return page.locator(".verdict:visible")
