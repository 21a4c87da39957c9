"""What a user does on the page."""

import os
import warnings
from contextlib import chdir


def says(page, note, text):
    page.locator(f".{note}").get_by_text(text).first.wait_for()


def control(page, path, part):
    return page.locator(f".path-{path.replace('.', '-')} {part}")


def type_in(page, path, text):
    control(page, path, ".typed input").fill(text)
    page.keyboard.press("Enter")


def upload(page, box, name, data):
    page.locator(f".{box} input").set_input_files({"name": name, "mimeType": "text/plain", "buffer": data})


def plotted(page):
    return page.evaluate("Array.from(Bokeh.documents[0].get_model_by_name('model-curves').data.r)")


def download(page, label, folder):
    with page.expect_download() as caught:
        page.get_by_role("button", name=label, exact=True).click()
    caught.value.save_as(path := folder / caught.value.suggested_filename)
    return path


def look(page, name):
    """Nothing may stick out sideways, on a phone, a tablet or a laptop."""
    for width in (390, 820, 1366):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_timeout(700)
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{name}-{width}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def values(page, source, column):
    return page.evaluate(f"Array.from(Bokeh.documents[0].get_model_by_name('{source}').data.{column})")


def repeated(page, folder):
    """The result of the downloaded script."""
    names = {}
    with chdir(folder), warnings.catch_warnings(action="ignore"):
        exec(download(page, "Python", folder).read_text(), names)
    return names["result"]


def drop(page, box, *paths):
    """As from a file manager: the browser itself is given the drag."""
    target = page.locator(f".{box} input")
    target.scroll_into_view_if_needed()
    place, browser = target.bounding_box(), page.context.new_cdp_session(page)
    data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.send(
            "Input.dispatchDragEvent",
            {"type": kind, "x": place["x"] + 40, "y": place["y"] + 10, "data": data},
        )


def fill(page, box, text):
    page.locator(f".{box} input").fill(text)
    page.keyboard.press("Enter")


def starter(page, name, status):
    page.locator(".starter select").select_option(name)
    page.locator(".status").get_by_text("S11: 0.004").wait_for(state="detached")
    says(page, "status", status)
