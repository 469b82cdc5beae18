"""The report, driven as a reader would."""

import re

import numpy as np
import pytest
import yaml

from srwo_ros.cli.main import main
from support.browser import PHONE, chromium, drag, drawn, of_plot, pixel, settle, shown, swipe, tab
from support.files import rows, summary
from support.ground import Drive, bag_of

MAP_VIEW = "[plot.x_range.start, plot.x_range.end, plot.y_range.start, plot.y_range.end]"
VISIBLE = 'named("series").map((each) => each.visible)'


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Its gyro reads degrees, its fixes are 3 m off in y from 25 to 31 s, and its IMU stops at 34 s."""
    folder, drive = tmp_path_factory.mktemp("report"), Drive()
    imu, fix = drive.topics["imu"], drive.topics["fix"]
    imu["yaw_rate"] *= 57.29578
    imu["sent"] = imu["t"] < 34
    fix["y"] += 3 * (np.abs(fix["t"] - 28) < 3)
    bag = bag_of(folder, {"/odom": "odom", "/imu": "imu", "/fix": "fix", "/odometry/filtered": "pose"}, drive)
    assert main(["replay", str(bag), "--output", str(folder / "out")]) == 0
    assert summary(folder / "out")["omitted"] == []
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def wide(browser, out):
    with tab(browser, out / "report.html") as page:
        yield page


@pytest.fixture(scope="module")
def narrow(browser, out):
    with tab(browser, out / "report.html", PHONE) as page:
        yield page


@pytest.fixture
def page(wide):
    return showing_all(wide)


@pytest.fixture
def phone(narrow):
    return showing_all(narrow)


def showing_all(page):
    page.locator("nav button", has_text="all").click()
    settle(page)
    return page


def reading(chart, label):
    number, unit = chart.locator("label", has_text=label).first.locator("output").text_content().split()
    return float(number), unit


def line_of(page, source):
    return page.locator("#findings li", has=page.locator(f'b:first-child > bdi:text-is("{source}")'))


def difference(page):
    return page.locator(".evidence .chart", has_text="difference in y (m)")


def is_clear_of_the_bar(page, element):
    bar, box = page.locator("nav").bounding_box(), element.bounding_box()
    return bar["y"] + bar["height"] <= box["y"] < page.viewport_size["height"] / 2


def test_it_starts_with_the_recording_the_verdict_and_lines_that_agree_with_that(page):
    assert page.locator("h1").inner_text() == "robot.mcap"
    assert page.locator("#verdict").inner_text().startswith("Consistent")
    gyro = " ".join(line_of(page, "gyro").inner_text().split())
    assert re.search(r"has a mistake: degrees \(corrected in this run\). It stopped at 3[34]\S* s of 40 s", gyro)
    assert "trusted" not in gyro + line_of(page, "compass").inner_text()
    assert line_of(page, "wheels").inner_text().startswith("wheels was trusted. NIS")
    assert page.locator("#back").count() == 0


def test_dead_reckoning_and_silence_show_by_the_verdict_on_the_map_and_over_time(page):
    layers = {each.strip() for each in page.locator("#map figcaption label").all_text_contents()}
    assert {"gnss", "by wheels", "live", "smoothed", "/odometry/filtered"} <= layers
    assert {"during a fault", "dead reckoning", "a source is silent"} <= layers
    state = page.locator("#state ~ .chart").first
    shaded = of_plot(state, 'named("shading").map(({ data_source: { data } }) => [data.start[0], data.end[0]])')
    assert np.array(shaded) == pytest.approx(np.array([[25, 31], [34, 40]]), abs=1)
    start, end = shown(page, page.locator("#reckoning .go").click)
    assert start < 25 < 31 < end < start + 20


def test_a_finding_shows_the_raw_signal_and_its_remedy_can_be_copied(page, out):
    finding = page.locator("#mistakes .chart").first
    page.mouse.move(*pixel(finding, 10))
    (after, unit), (before, _), (implied, _) = (reading(finding, each) for each in ("remedy", "as sent", "by "))
    assert before / after == pytest.approx(57.3, rel=0.01)
    assert (after, unit) == (pytest.approx(implied, abs=0.08), "rad/s")

    row = min(rows(out / "smoothed.csv"), key=lambda each: abs(float(each["stamp"]) - summary(out)["start"] - 10))
    dot = of_plot(page.locator("#map"), 'named("cursor")[0].data_source.data')
    assert dot["x"] + dot["y"] == pytest.approx([float(row["x"]), float(row["y"])], abs=0.2)

    page.locator("#mistakes .copy").first.click()
    page.wait_for_selector("text=copied")
    copied = yaml.safe_load(page.evaluate("navigator.clipboard.readText()"))
    assert copied == {"sources": {"gyro": {"scale": [pytest.approx(57.3, rel=0.01)]}}}


def test_a_row_of_figures_has_one_unit_even_for_a_gyro_in_degrees(page):
    row = page.locator("#values tr", has_text="gyro").locator("td").all_inner_texts()
    (_, bias_unit), (noise, noise_unit), (_, declared_unit) = (cell.split() for cell in row[2:])
    assert {bias_unit, noise_unit, declared_unit} == {"rad/s"}
    assert float(noise) == pytest.approx(0.01, rel=0.5)


def test_a_click_on_a_fault_goes_to_its_evidence_and_the_plots_move_together(page):
    plan = page.locator("#map")
    whole = of_plot(plan, "plot.x_range.end - plot.x_range.start")
    start, end = shown(page, lambda: page.mouse.click(*pixel(page.locator(".weights").first, 28, 3.25)))
    assert 18 < start < 25 < 31 < end < 38
    assert of_plot(plan, "plot.x_range.end - plot.x_range.start") < 0.8 * whole
    assert is_clear_of_the_bar(page, page.locator(".evidence h3"))
    page.mouse.move(*pixel(difference(page), 28))
    assert reading(difference(page), "gnss") == (pytest.approx(3, abs=0.3), "m")

    dragged = shown(page, lambda: drag(page, pixel(difference(page), 26), pixel(difference(page), 29)))
    assert dragged == pytest.approx([26, 29], abs=0.3)
    assert shown(showing_all(page)) == pytest.approx([0, 40], abs=0.2)
    mark = of_plot(plan, 'named("marks")[0].data_source.data')
    assert shown(page, lambda: page.mouse.click(*pixel(plan, mark["x"][0], mark["y"][0]))) == [start, end]


def test_all_resets_a_map_that_was_moved_by_hand(page):
    plan = page.locator("#map")
    whole = of_plot(plan, MAP_VIEW)
    x, y = np.mean(whole[:2]), np.mean(whole[2:])
    drag(page, pixel(plan, x, y), pixel(plan, x + 2, y))
    assert of_plot(plan, MAP_VIEW) == pytest.approx(np.subtract(whole, [2, 2, 0, 0]), abs=0.1)
    page.get_by_label("zoom the map in").click()
    assert np.ptp(of_plot(plan, MAP_VIEW)[:2]) == pytest.approx(np.ptp(whole[:2]) / 2)
    showing_all(page)
    assert of_plot(plan, MAP_VIEW) == pytest.approx(whole)


def test_show_takes_the_keyboard_along(page):
    line_of(page, "gnss").locator(".go").focus()
    shown(page, lambda: page.keyboard.press("Enter"))
    assert page.evaluate("document.activeElement.dataset.name") == "gnss"
    page.keyboard.press("Tab")
    assert page.locator(".evidence :focus").count() == 1


def test_a_hidden_series_makes_room_and_stays_hidden_after_back(page, out):
    finding, plan = page.locator("#mistakes .chart").first, page.locator("#map")
    boxes = [finding.get_by_label("as sent"), plan.get_by_label("smoothed")]
    before = of_plot(finding, "plot.y_range.end")
    for box in boxes:
        box.uncheck()
    assert of_plot(finding, "plot.y_range.end") < before / 10

    page.goto((out / "summary.json").as_uri())
    page.go_back()
    drawn(page)
    settle(page)
    for figure in (finding, plan):
        checked = figure.locator("figcaption input").evaluate_all("(boxes) => boxes.map((each) => each.checked)")
        assert of_plot(figure, VISIBLE) == checked
    assert not any(box.is_checked() for box in boxes)
    for box in boxes:
        box.check()


@pytest.mark.parametrize("screen", ["page", "phone"])
def test_a_finding_s_link_goes_to_its_sentence(request, screen):
    page = request.getfixturevalue(screen)
    line_of(page, "gyro").get_by_text("degrees").click()
    sentence = page.locator(":target > p").first
    assert "degrees" in sentence.inner_text()
    assert is_clear_of_the_bar(page, sentence)


def test_it_fits_a_phone_and_a_finger(phone):
    assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE
    sizes = phone.locator("button, .go, label").evaluate_all(
        "(all) => all.flatMap((each) => [each.offsetWidth, each.offsetHeight])"
    )
    assert min(sizes) >= 44
    start, end = shown(phone, line_of(phone, "gnss").locator(".go").tap)
    assert start < 25 < 31 < end < start + 20
    phone.touchscreen.tap(*pixel(difference(phone), 28))
    assert reading(difference(phone), "gnss")[0] == pytest.approx(3, abs=0.3)


def test_a_finger_moves_the_map_when_told_to(phone):
    plan = phone.locator("#map")
    whole = of_plot(plan, MAP_VIEW)
    x, y = np.mean(whole[:2]), np.mean(whole[2:])
    plan.get_by_label("drag the map").check()
    swipe(phone, pixel(plan, x, y), pixel(plan, x, y + 5))
    assert of_plot(plan, MAP_VIEW) == pytest.approx(np.subtract(whole, [0, 0, 5, 5]), abs=0.3)


def test_a_finger_zooms_sideways_and_scrolls_upwards(phone):
    chart = difference(phone)
    zoomed = shown(phone, lambda: swipe(phone, pixel(chart, 10), pixel(chart, 30)))
    assert zoomed == pytest.approx([10, 30], abs=0.5)
    (x, y), top = pixel(chart, 20, 0), phone.evaluate("scrollY")
    swipe(phone, (x, y), (x + 15, y - 90))
    assert phone.evaluate("scrollY") > top
    assert shown(phone) == zoomed
