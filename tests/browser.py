"""Headless Chromium, for the tests of the reports and for the README's picture."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
PATH = os.environ.get("PLSP_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
MISSING = "needs Chromium: install it, or name it in PLSP_CHROMIUM"
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=PATH, args=FLAGS)


def until_drawn(page):
    if page.locator(".chart").count():
        page.wait_for_selector("body[aria-busy=false]", timeout=120_000)
