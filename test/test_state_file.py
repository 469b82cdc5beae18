import json
import os
import sys
from itertools import count

import numpy as np
import pytest

from srwo_ros.config.build import build_estimator
from srwo_ros.core import Measurement
from srwo_ros.logs.state_file import load_records, save_records
from support.files import PLANE, ROOT, SECOND, config_of, write


def fresh(estimator="adaptive"):
    return build_estimator(config_of(f"{PLANE}estimator: {estimator}"))


def taught(kind="adaptive"):
    estimator, random = fresh(kind), np.random.default_rng(0)
    for stamp in range(0, 5 * SECOND, SECOND // 10):
        estimator.step(
            stamp,
            [Measurement(stamp, name, random.normal(3 * (name == "liar"), 0.1, 2)) for name in ("a", "b", "liar")],
        )
    estimator.ban("pest")
    return estimator


@pytest.mark.parametrize("kind", ["adaptive", "paper"])
def test_records_come_back_whole(tmp_path, kind):
    before, after = taught(kind), fresh(kind)
    save_records(tmp_path / "new/trust.json", before)
    assert load_records(tmp_path / "new/trust.json", after, pytest.fail) == 4
    assert sorted(after.sources()) == sorted(before.sources())


def test_a_file_of_format_1_opens_and_the_liar_does_not_get_the_first_word(tmp_path):
    estimator = fresh()
    assert (
        load_records(
            write(tmp_path / "t.json", (ROOT / "test/fixtures/state_v1.json").read_bytes()), estimator, pytest.fail
        )
        == 4
    )
    for stamp in range(3600 * SECOND, 3600 * SECOND + SECOND // 2, SECOND // 10):
        estimator.step(stamp, [Measurement(stamp, "liar", (3, 3))])
    estimate = estimator.step(
        stamp, [Measurement(stamp, name, (3 * (name == "liar"),) * 2) for name in ("a", "b", "liar", "pest")]
    )
    assert estimate.state == pytest.approx([0, 0], abs=0.05)
    assert estimate.dropped == [("banned", "pest")]


def test_a_file_of_format_1_loses_nothing_on_its_way_to_today_s(tmp_path):
    path, estimator = write(tmp_path / "t.json", (ROOT / "test/fixtures/state_v1.json").read_bytes()), fresh()
    old = json.loads(path.read_text())
    load_records(path, estimator, pytest.fail)
    save_records(path, estimator)
    new = json.loads(path.read_text())
    assert (new["format_version"], new["source_ids"]) == (3, old["source_ids"])
    renamed = {"welcome": "admission", "standing": "confirmation", "hearings": "comparisons"}
    assert {name: new["columns"][renamed.get(name, name)] for name in old["columns"]} == old["columns"]


def spoiled(**changes):
    def spoil(text):
        content = json.loads(text)
        for name, value in changes.items():
            (content["columns"] if name in content["columns"] else content)[name] = value
        return json.dumps(content)

    return spoil


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "",
        lambda text: "[]",
        lambda text: "[" * 100_000,
        spoiled(format_version=4),
        spoiled(estimator="PaperEstimator"),
        spoiled(source_ids=["a", "a", "b", "c"]),
        spoiled(score=[float("nan")] * 4),
        spoiled(override=[99] * 4),
        spoiled(bias=[1, 2, 3, 4]),
        spoiled(reads=[[1]] * 4),
        spoiled(count=[1]),
        spoiled(calibration=[1]),
        spoiled(calibration={"a": {"known": [], "learned": {"x": {"kind": "offset"}}}}),
        spoiled(
            calibration={"a": {"known": [], "learned": {"x": {"kind": "offset", "mean": float("nan"), "variance": 1}}}}
        ),
        spoiled(calibration={"a": {"known": [], "learned": {"x": {"kind": "offset", "mean": "1", "variance": 1}}}}),
        spoiled(calibration={"a": {"known": [], "learned": {"x": {"kind": "scale", "mean": 0, "variance": -1}}}}),
    ],
)
def test_a_damaged_file_is_set_aside_named_and_never_overwritten(tmp_path, spoil):
    path, warnings = tmp_path / "trust.json", []
    save_records(path, taught())
    damaged = spoil(path.read_text())
    for _ in range(2):
        assert load_records(write(path, damaged), fresh(), warnings.append) == 0
    save_records(path, fresh())
    for number, warning in enumerate(warnings, 1):
        assert f"trust.json.set-aside-{number}" in warning
    assert [aside.read_text() for aside in tmp_path.glob("*set-aside*")] == [damaged] * 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_process_that_dies_at_any_call_of_saving_leaves_the_old_records_or_the_new(tmp_path):
    path, old, new, found = tmp_path / "trust.json", taught(), taught(), set()
    new.ban("another")
    for moment in count():
        save_records(path, old)
        if not (child := os.fork()):
            calls = count()

            def die(frame, *_, calls=calls, moment=moment):
                if frame.f_code is save_records.__code__ and next(calls) == moment:
                    os._exit(1)

            try:
                sys.setprofile(die)
                save_records(path, new)
            finally:
                os._exit(0)
        died = os.waitpid(child, 0)[1]
        found.add((bool(died), load_records(path, fresh(), pytest.fail)))
        if not died:
            break
    assert found == {(True, 4), (True, 5), (False, 5)}
