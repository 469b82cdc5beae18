"""A page in a real browser."""

import shutil
from contextlib import contextmanager

import pytest


@contextmanager
def opened(path, width=1300):
    """Once its plots are drawn. It may log no error, and fetch nothing."""
    api = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as driver, driver.chromium.launch(executable_path=program) as browser:
        size, is_phone, troubles = {"width": width, "height": 900}, width < 600, []
        permissions = ["clipboard-read", "clipboard-write"]
        page = browser.new_page(
            viewport=size, is_mobile=is_phone, has_touch=is_phone, offline=True, permissions=permissions
        )
        page.set_default_timeout(120_000)
        page.on("pageerror", troubles.append)
        page.on("console", lambda each: troubles.extend([each.text] * (each.type == "error")))
        page.on("request", lambda each: troubles.extend([each.url] * (not each.url.startswith(("file:", "data:")))))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-shown]")
        yield page
        assert not troubles


def shown(page, after=None):
    """The span of time in the plots, once an action has changed it."""
    if after:
        before = page.get_attribute("body", "data-shown")
        after()
        page.wait_for_selector(f'body:not([data-shown="{before}"])')
    return [float(each) for each in page.get_attribute("body", "data-shown").split()]


def pixel(figure, x, y=None):
    """Where on the screen a figure has these values. It is scrolled into view."""
    figure.scroll_into_view_if_needed()
    return figure.evaluate(
        """(element, [x, y]) => {
            const view = Bokeh.index.get_one_by_id(element.querySelector(".plot").dataset.rootId);
            const { left, top } = view.el.getBoundingClientRect();
            return [left + view.frame.x_scale.compute(x), top + (y === null ? 20 : view.frame.y_scale.compute(y))];
        }""",
        [x, y],
    )


def on_map(page, expression):
    """What this gives of the map's `plot`."""
    return page.evaluate(f'() => {{ const plot = Bokeh.documents[0].get_model_by_name("map"); return {expression}; }}')
