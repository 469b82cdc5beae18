import html
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from bs4 import BeautifulSoup

from srwo_ros.replay.thinning import Trace, thinned
from srwo_ros.report import evidence
from srwo_ros.report.journal import Journal
from support.browser import opened
from support.files import PLANE, SECOND, replay, rows, summary
from support.ground import Drive, configuration

HOSTILE = ["<script>document.title='pwned'</script>", "=cmd|' /C calc'!A0", r"$\frac{$", "\x1b[31mred", "传感器"]


def log(sources, ticks=150, until=None):
    """`sources` has each one's bias and noise, about (1, 2)."""
    random = np.random.default_rng(0)
    lines = [
        f"{100 + tick / 10:.1f},{name},{random.normal(1 + bias, noise)},{random.normal(2, noise)}"
        for tick in range(ticks)
        for name, (bias, noise) in sources.items()
        if tick < (until or {}).get(name, ticks)
    ]
    return "stamp,source_id,y0,y1\n" + "\n".join(lines)


def section(page, name):
    return html.unescape(re.search(rf'<(\w+) id="{name}">(.*?)</\1>', page, re.DOTALL)[2])


def test_it_says_who_when_and_why_and_suggests_covariances(srwo, tmp_path):
    sources = {"a": (0, 0.1), "b": (0, 0.1), "c": (0, 0.05), "loud": (0, 0.5), "liar": (1, 0.1)}
    replay(srwo, tmp_path, log(sources, 400), PLANE, "--report")
    page = (tmp_path / "out/report.html").read_text()
    assert "2 of 5 sources were distrusted" in page
    words = re.sub("<.*?>", "", section(page, "findings"))
    assert re.search(r"liar is biased.*\n.*from 0(\.\d)? s on", words)
    assert "loud is noisy" in words
    suggested = yaml.safe_load(section(page, "suggestions"))["sources"]
    assert set(suggested) == {"a", "b", "c", "loud"}
    for name, entry in suggested.items():
        assert entry["covariance"] == pytest.approx([sources[name][1] ** 2] * 2, rel=0.4)
    assert "observed every state" in section(page, "observability")
    assert not re.search(r'(src|href)="(?!data:|#)', page.partition("<script>")[0])


def test_it_names_the_state_that_is_lost(srwo, tmp_path):
    config = PLANE + "  east: {measures: [x, x], covariance: 0.01}"
    replay(srwo, tmp_path, log({"east": (1, 0.1), "both": (1, 0.1)}, 300, {"both": 50}), config, "--report")
    assert re.search(
        r"did not observe <b.*?>y</b> from [4-6]", section((tmp_path / "out/report.html").read_text(), "observability")
    )


@pytest.mark.parametrize(("count", "ticks", "rate"), [(1000, 12, 10), pytest.param(3, 3600, 1, marks=pytest.mark.slow)])
def test_it_stays_small_for_many_sources_and_for_an_hour(srwo, tmp_path, count, ticks, rate):
    text = log({f"s{index}": (index % 10 == 0, 0.1) for index in range(count)}, ticks)
    text = re.sub(r"(?m)^(\d+)\.(\d)", r"\1\2" if rate == 1 else r"\1.\2", text)
    assert replay(srwo, tmp_path, text, PLANE, "--report", "--set", f"rate={rate}").status == 0
    assert (tmp_path / "out/report.html").stat().st_size < 4_000_000


def test_strangers_ids_stay_text_in_the_terminal_the_csv_and_a_browser(srwo, tmp_path):
    sources = {f"good{index}": (0, 0.1) for index in range(6)} | {name: (3 + i, 0.1) for i, name in enumerate(HOSTILE)}
    outcome = replay(srwo, tmp_path, log(sources, 40), PLANE, "--report")
    assert outcome.status == 0
    assert r"\x1b[31mred" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err
    assert "'=cmd|' /C calc'!A0" in {row["source_id"] for row in rows(tmp_path / "out/weights.csv")}

    with opened(tmp_path / "out/report.html") as page:
        assert page.title() == "log.csv: srwo report"
        assert {HOSTILE[0], HOSTILE[2], HOSTILE[4]} <= set(page.locator("#findings bdi").all_text_contents())
        assert page.locator("script").count() == page.locator("body > script").count()


def lines_of(folder):
    """What the report's first list says, by source."""
    page = BeautifulSoup((folder / "report.html").read_text().partition("<script>")[0], "html.parser")
    return {each.b.text: " ".join(each.text.split()) for each in page.select("#findings li:has(b)")}


def test_each_fault_is_shaded_on_the_value_that_failed_in_it(srwo, tmp_path, monkeypatch):
    drive, charts, of_faults = Drive(), [], evidence.of_faults
    fix = drive.topics["fix"]
    fix["x"] += 3 * (np.abs(fix["t"] - 10) < 3)
    fix["y"] += 3 * (fix["t"] > 27)
    fix["x"][100] += 80
    fix["sent"] = fix["t"] < 32

    def noting(*arguments):
        charts.extend(found := of_faults(*arguments))
        return found

    monkeypatch.setattr(evidence, "of_faults", noting)
    config = configuration("twist:vx,yaw_rate imu:yaw,yaw_rate fix:x,y")
    replay(srwo, tmp_path, drive.write(tmp_path, ["twist", "imu", "fix"]), config, "--report")
    faults = {
        chart.title: [(round(each.start), round(each.end)) for each in chart.marks if each.reason != "silent"]
        for chart in charts
    }
    # The last is shaded only for as long as the receiver was heard.
    assert faults == {"x": [(7, 13)], "difference in x": [(7, 13)], "y": [(27, 32)], "difference in y": [(27, 32)]}
    rest, outliers = charts[1].lines
    assert rest.rows[:, 1].max() < 4
    assert not outliers.shown
    assert outliers.rows[:, 1] == pytest.approx([80], abs=0.5)


def test_nobody_is_called_trusted_under_a_doubtful_verdict(srwo, tmp_path):
    drive = Drive()
    for name in ("yaw_rate", "yaw", "y"):
        drive.topics["odom"][name] = -drive.topics["odom"][name]
    config = configuration("twist:vx,yaw_rate odom:vx,yaw_rate")
    replay(srwo, tmp_path, drive.write(tmp_path, ["twist", "odom"]), config, "--report")
    assert summary(tmp_path / "out")["verdict"] == "doubtful"
    lines = lines_of(tmp_path / "out")
    assert lines.keys() == {"twist", "odom"}
    for line in lines.values():
        assert "may have a mistake" in line or "may be wrong in place of" in line
        assert "was trusted" not in line


def test_plots_can_be_drawn_without_a_replay():
    program = "import sys, srwo_ros.report.drawing; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "srwo_ros.report.figures" in loaded
    assert not [name for name in loaded if name.startswith(("srwo_ros.replay", "srwo_ros.diagnosis", "srwo_ros.logs"))]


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
