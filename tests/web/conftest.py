"""One headless Chromium. Every page is watched for errors and for requests to other places."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.service import PATIENCE_SECONDS

NAMES = ["chromium", "chromium-browser", "google-chrome"]
# Without a GPU, as over a remote desktop. Playwright itself turns background networking off.
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-3d-apis"]


@pytest.fixture(scope="module")
def browser():
    """For one module only: Playwright's event loop would be in the way of later async tests."""
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    if not path:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("no browser: put chromium on PATH, or its path in CHROMIUM")
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def visit(browser, service_url):
    """Open the page. `tolerated` are parts of the console errors that the test provokes."""

    @contextmanager
    def visit(url=service_url, job=None, tolerated=(), width=1280):
        errors, requests = [], []
        viewport = {"width": width, "height": 1100}
        with browser.new_context(viewport=viewport, color_scheme="light") as context:
            page = context.new_page()
            page.set_default_timeout(1000 * PATIENCE_SECONDS)
            page.on("console", lambda line: line.type == "error" and errors.append(line.text))
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(f"{url}/#job={job}" if job else url)
            yield page
        assert [error for error in errors if not any(part in error for part in tolerated)] == []
        assert [r for r in requests if not r.removeprefix("blob:").startswith(f"{url}/")] == []

    return visit
