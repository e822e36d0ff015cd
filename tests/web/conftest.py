import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.deployment import Deployment
from tests.support.servers import MissingPartError

BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
PATIENCE_MILLISECONDS = 60_000  # only keeps a broken run from hanging


# Playwright keeps an event loop running in this thread, which other folders' tests must not meet.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        raise MissingPartError("Chromium was not found: install chromium to run this test")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def served(tmp_path_factory):
    """A service whose lists hold only what these tests make."""
    with Deployment(
        tmp_path_factory.mktemp("served"), sweep_seconds=0.2, feed_networks="127.0.0.1"
    ) as deployment:
        yield deployment


@pytest.fixture
def page(browser):
    """Its test fails on any script error, breach of the security policy, or request to elsewhere."""
    # A zone that no site here is in, so that a time on the browser's clock shows as wrong.
    context = browser.new_context(viewport={"width": 1280, "height": 900}, timezone_id="Asia/Tokyo")
    context.set_default_timeout(PATIENCE_MILLISECONDS)
    page, faults = context.new_page(), []
    own = ("http://127.0.0.1:", "file:", "data:", "blob:")
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    yield page
    context.close()
    assert faults == []
