import html
import re

import numpy as np
import pytest
import yaml

from support.browser import opened
from support.files import PLANE, replay, rows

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
