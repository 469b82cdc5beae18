"""A page in a real browser."""

import shutil
from contextlib import contextmanager

import pytest

PHONE = 380
"""Pixels. A page of this width is on a touch screen."""


@contextmanager
def chromium():
    """One browser, for any number of pages."""
    api = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as driver, driver.chromium.launch(executable_path=program) as browser:
        yield browser


@contextmanager
def tab(browser, path, width=1300, height=900):
    """Once its plots are drawn. It may log no error, and fetch nothing.

    `path` may be the address of a live view, which may ask its own server, and may find that gone.
    """
    is_phone, is_served, troubles = width <= PHONE, isinstance(path, str), []
    url = path if is_served else path.as_uri()

    def note_message(message):
        if message.type == "error" and not (is_served and "net::ERR_" in message.text):
            troubles.append(message.text)

    def note_request(request):
        if not request.url.startswith((url if is_served else "file:", "data:")):
            troubles.append(request.url)

    with browser.new_page(
        viewport={"width": width, "height": height},
        is_mobile=is_phone,
        has_touch=is_phone,
        offline=not is_served,
        permissions=["clipboard-read", "clipboard-write"],
    ) as page:
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("console", note_message)
        page.on("request", note_request)
        page.goto(url)
        drawn(page)
        yield page
        assert not troubles


@contextmanager
def opened(path, width=1300):
    """A `tab` in a browser of its own."""
    with chromium() as browser, tab(browser, path, width) as page:
        yield page


def drawn(page):
    """Wait for the plots of a page that is being loaded."""
    page.wait_for_selector("body[data-shown]")


def settle(page):
    """Wait until the plots have followed the last action, which they do in the next frame."""
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def shown(page, after=None):
    """The span of time in the plots, once an action has changed it."""
    if after:
        before = page.get_attribute("body", "data-shown")
        after()
        page.wait_for_selector(f'body:not([data-shown="{before}"])')
    return [float(each) for each in page.get_attribute("body", "data-shown").split()]


def pixel(figure, x, y=None):
    """Where on the screen a figure has these values. It is scrolled into view."""
    return figure.evaluate(
        """(element, [x, y]) => {
            const view = Bokeh.index.get_one_by_id(element.querySelector(".plot").dataset.rootId);
            view.el.scrollIntoView({ block: "nearest" });
            const { left, top } = view.el.getBoundingClientRect();
            return [left + view.frame.x_scale.compute(x), top + (y === null ? 20 : view.frame.y_scale.compute(y))];
        }""",
        [x, y],
    )


def of_plot(figure, expression):
    """What this gives of a figure's `plot`, where `named` lists its renderers of one name."""
    return figure.evaluate(
        f"""(element) => {{
            const plot = Bokeh.documents[0].get_model_by_id(element.querySelector(".plot").dataset.rootId);
            const named = (name) => plot.renderers.filter((each) => each.name === name);
            return {expression};
        }}"""
    )


def drag(page, start, end):
    """With the mouse, from one pixel to another."""
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def swipe(page, start, end, steps=6):
    """With a finger. The browser decides whether that scrolls, as it does for a real one."""
    session = page.context.new_cdp_session(page)
    for step in range(steps + 1):
        x, y = (first + (last - first) * step / steps for first, last in zip(start, end, strict=True))
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    session.detach()
    settle(page)
