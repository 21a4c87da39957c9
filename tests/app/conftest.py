"""Headless Chromium, and a server that these tests start on loopback."""

import re
import shutil
import subprocess
import sys

import pytest
from driving import says

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def address():
    pytest.importorskip("bokeh")
    command = [sys.executable, "-m", "skrf_bicone", "app", "--http-port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.kill()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if BROWSER is None:
        pytest.skip("no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture
def open_tab(browser, address, request):
    """A test may give the browser's options, such as a phone's, as this fixture's parameter."""
    options = getattr(request, "param", {"viewport": {"width": 1366, "height": 900}})
    context, faults = browser.new_context(**options), []
    context.set_default_timeout(60_000)
    context.on(
        "request", lambda each: each.url.startswith((address, "data:", "blob:")) or faults.append(each.url)
    )

    def opened():
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.goto(address)
        says(page, "status", "residual in S11: 0.004")
        return page

    yield opened
    context.close()
    assert faults == []


@pytest.fixture
def tab(monkeypatch):
    pytest.importorskip("bokeh")
    from tab import Tab

    return Tab(monkeypatch)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in (item for item in items if "browser" in item.fixturenames):
        item.add_marker(pytest.mark.slow)
