"""The report, driven as a reader would."""

import numpy as np
import pytest
import yaml

from srwo_ros.replay.thinning import Trace, thinned
from srwo_ros.report.journal import Journal
from support.browser import on_map, opened, pixel, shown
from support.files import SECOND, rows, summary
from support.ground import Drive, bag_of


@pytest.fixture
def out(srwo, tmp_path):
    """Its gyro reads degrees, and its fixes are 3 m off from 25 to 31 s."""
    drive = Drive()
    drive.topics["imu"]["yaw_rate"] *= 57.29578
    drive.topics["fix"]["y"] += 3 * (np.abs(drive.topics["fix"]["t"] - 28) < 3)
    bag = bag_of(tmp_path, {"/odom": "odom", "/imu": "imu", "/fix": "fix", "/odometry/filtered": "pose"}, drive)
    assert srwo("replay", bag, "--output", tmp_path / "out").status == 0
    assert summary(tmp_path / "out")["omitted"] == []
    return tmp_path / "out"


def reading(chart, place):
    number, unit = chart.locator("output").nth(place).text_content().split()
    return float(number), unit


def test_the_plots_show_the_evidence_and_move_together(out):
    with opened(out / "report.html") as page:
        assert page.locator("body p").first.text_content().startswith("Consistent")
        assert page.locator("#findings li").count() == len(summary(out)["sources"])
        layers = {each.strip() for each in page.locator("#map label").all_text_contents()}
        assert {"gnss", "by wheels", "live", "smoothed", "/odometry/filtered", "during a fault"} <= layers

        finding = page.locator("#mistakes .chart").first
        page.mouse.move(*pixel(finding, 10))
        (after, _), (before, unit), (implied, _) = (reading(finding, place) for place in range(3))
        assert (before / after, after, unit) == (
            pytest.approx(57.3, rel=0.01),
            pytest.approx(implied, abs=0.08),
            "rad/s",
        )
        row = rows(out / "smoothed.csv")[round(10 * summary(out)["ticks"] / summary(out)["seconds"])]
        dot = on_map(page, 'plot.renderers.find((each) => each.name === "cursor").data_source.data')
        assert dot["x"] + dot["y"] == pytest.approx([float(row["x"]), float(row["y"])], abs=0.2)

        page.locator("#mistakes .copy").first.click()
        page.wait_for_selector("text=copied")
        copied = yaml.safe_load(page.evaluate("navigator.clipboard.readText()"))
        assert copied == {"sources": {"gyro": {"scale": [pytest.approx(57.3, rel=0.01)]}}}

        whole = on_map(page, "plot.x_range.end - plot.x_range.start")
        start, end = shown(page, lambda: page.mouse.click(*pixel(page.locator(".weights").first, 28, 3.25)))
        assert (18 < start < 25, 31 < end < 38) == (True, True)
        assert on_map(page, "plot.x_range.end - plot.x_range.start") < 0.8 * whole
        difference = page.locator(".evidence .chart").nth(1)
        page.mouse.move(*pixel(difference, 28))
        assert reading(difference, 0) == (pytest.approx(3, abs=0.3), "m")

        def drag():
            page.mouse.move(*pixel(difference, 26))
            page.mouse.down()
            page.mouse.move(*pixel(difference, 29), steps=4)
            page.mouse.up()

        assert shown(page, drag) == pytest.approx([26, 29], abs=0.3)
        assert shown(page, page.locator("nav button", has_text="all").click) == pytest.approx([0, 40], abs=0.2)
        mark = on_map(page, 'plot.renderers.find((each) => each.name === "faults").data_source.data')
        spot = pixel(page.locator("#map"), mark["x"][0], mark["y"][0])
        assert shown(page, lambda: page.mouse.click(*spot)) == [start, end]


def test_it_fits_a_phone(out):
    with opened(out / "report.html", 380) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        start, end = shown(page, page.locator("#findings .go").first.tap)
        assert start < 25 < 31 < end < start + 20
        page.touchscreen.tap(*pixel(difference := page.locator(".evidence .chart").nth(1), 28))
        assert reading(difference, 0)[0] == pytest.approx(3, abs=0.3)


def test_thinning_keeps_every_spike():
    series = np.column_stack([np.arange(100_000), np.random.default_rng(0).normal(size=100_000)])
    series[spikes := [17, 40_001, 99_000], 1] = 50, -40, 30
    trace = Trace(1000)
    for piece in np.split(series, 100):
        trace.extend(piece)
    for kept in (thinned(series, 500, [1]), trace.rows()):
        assert (len(kept) <= 1000, {*spikes} <= {*kept[:, 0]}) == (True, True)


def test_one_bad_tick_of_one_source_shows_in_an_hour_of_many():
    journal, names = Journal(), [f"s{each}" for each in range(30)]
    for tick in range(36_000):
        journal.next_tick(stamp := tick * SECOND // 10)
        own, misses = journal.rows_of(names), np.outer(np.arange(30) == 7, [9.0 * (tick == 12_345)])
        journal.weigh(own, 1.0 - (misses[:, 0] > 0))
        journal.note(own, np.full(30, stamp), misses, misses, lambda _: ["x"])
    page, weights = journal.page("s7"), journal.least_weights(names, 10)
    assert (len(page.stamps) <= 8000, page.stamps[page.misses.argmax()]) == (True, 12_345 * SECOND // 10)
    assert np.argwhere(weights < 1).tolist() == [[7, 12_345 // journal.bin_ticks]]
