import shutil

import pytest

import graphstore
from tests.support.browser import QUIET

AWKWARD = [
    "$\\nonsense{x}^2$",
    "</script><img src=x onerror=alert(1)>",
    '_a & "b" {{ 1 + 1 }}',
    "line\nbreak\x01",
    "\uff5a",  # sorts before the next in Python, and after it in JavaScript
    "\U0001d4b6",
    "10",
    "9",
]


@pytest.fixture
def awkward():
    """Names that mean something to TeX, HTML, XML, a template or a sort."""
    return list(AWKWARD)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not on PATH: apt install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield started
        started.close()


@pytest.fixture
def visit(browser):
    """Opens a file offline. The page may raise no error and ask for no other file."""
    context, trouble = browser.new_context(offline=True), []

    def visit(path, width=1280):
        page, address = context.new_page(), path.resolve().as_uri()
        page.set_viewport_size({"width": width, "height": 1200})
        page.set_default_timeout(120_000)  # A busy machine is slow to start a page.
        for event in ("pageerror", "console", "dialog"):
            page.on(event, trouble.append)
        page.on("request", lambda request: request.url == address or trouble.append(request.url))
        page.goto(address)
        return page

    yield visit
    context.close()
    assert not trouble


@pytest.fixture
def local():
    with graphstore.open("runs.db") as store:
        yield store
