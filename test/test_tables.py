"""One call from a table of readings to tables of results."""

import subprocess
import sys

import numpy as np
import pytest

from srwo_ros import tables
from srwo_ros.core import SrwoError
from support.files import PLANE, replay, summary, write

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CONFIG = {
    "model": {"type": "random_walk", "state_names": ["x", "y"], "process_noise": 0.01},
    "sources": {"default": {"measures": ["x", "y"], "covariance": 0.01 * np.eye(2)}},
}
EPOCH = 1_700_000_000


def readings():
    """Four sources of a point, over 6 s. The last is wrong from 2 s to 4 s, and the first from 5 s on."""
    ticks, sources = np.arange(1, 61).repeat(4), np.tile(np.arange(4), 60)
    values = np.random.default_rng(0).normal([1, 2], 0.1, (240, 2))
    values[((sources == 3) & (ticks >= 20) & (ticks < 40)) | ((sources == 0) & (ticks >= 45))] += 5
    return pd.DataFrame({"stamp": ticks / 10, "source_id": sources.astype(str), "y0": values[:, 0], "y1": values[:, 1]})


@pytest.fixture(scope="module")
def usual():
    return tables.replay(CONFIG, readings())


def read(path):
    """Through text, since pandas' own parser may be a last digit off."""
    table = pd.read_csv(path, dtype=str).fillna({"robot": ""})
    return table.astype({name: float for name in table if name not in ("source_id", "target", "robot")})


def assert_as_the_command(result, folder):
    for name in ("estimates", "smoothed", "weights"):
        pd.testing.assert_frame_equal(
            getattr(result, name), read(folder / f"{name}.csv"), check_dtype=False, check_exact=True
        )
    written = summary(folder)
    for name in ("faults", "conflicts"):
        table = getattr(result, name)
        expected = [(each.get("source", ""), each.get("target", ""), each["reason"]) for each in written[name]]
        assert list(zip(table.source_id, table.target, table.reason, strict=True)) == expected
        times = np.array([(each["start"], each["end"]) for each in written[name]], dtype=float).reshape(-1, 2)
        assert table[["start", "end"]].to_numpy() == pytest.approx(times, abs=1e-6, nan_ok=True)
    counts = {(name, reason): n for name, own in written["dropped_by_source"].items() for reason, n in own.items()}
    assert {(name, reason): n for name, reason, n in result.dropped.itertuples(index=False)} == counts


@pytest.mark.filterwarnings("ignore:dropped")
@pytest.mark.parametrize(("scenario", "seconds"), [("robot", 45), ("team", 8)])
def test_it_gives_the_numbers_of_srwo_replay(srwo, tmp_path, scenario, seconds):
    assert srwo("simulate", scenario, "--duration", seconds, "--output", tmp_path / "case").status == 0
    log, config = tmp_path / "case/measurements.csv", tmp_path / "case/config.yaml"
    assert replay(srwo, tmp_path, log, config, "--smooth").status == 0
    result = tables.replay(config, read(log))
    assert ("robot" in result.estimates) == (scenario != "robot")
    assert_as_the_command(result, tmp_path / "out")


def test_a_target_is_tracked_from_its_first_sighting_as_from_a_file(srwo, tmp_path):
    config = """
    model: {type: planar, initial_state: [0, 0, 0, 0, 0, 0], initial_covariance: 0.0001}
    landmarks: {"7": {position: [4, 0]}}
    targets: {ball: {}}
    sources:
      wheels: {measures: [vx, yaw_rate], covariance: 0.0001}
      camera: {type: range_bearing, covariance: 0.001}
    """
    rows = [(tick / 10, "wheels", None, 0, 0) for tick in range(1, 40)]
    rows += [(tick / 10, "camera", 7, 4, 0) for tick in range(1, 40)]
    rows += [(tick / 10, "camera", "ball", 1 + tick / 10, np.pi / 2) for tick in range(10, 40)]
    table = pd.DataFrame(rows, columns=["stamp", "source_id", "target", "y0", "y1"])
    assert replay(srwo, tmp_path, table.to_csv(index=False), config, "--smooth").status == 0
    result = tables.replay(tmp_path / "config.yaml", table)
    ball = result.smoothed[result.smoothed.robot == "ball"]
    assert ball.y.to_numpy() == pytest.approx(1 + ball.stamp.to_numpy(), abs=0.1)
    assert len(ball) >= 29
    assert_as_the_command(result, tmp_path / "out")


def test_bad_and_unsorted_rows_are_treated_as_in_a_file(srwo, tmp_path):
    table = readings()
    table.loc[10, "y0"] = table.loc[11, "y1"] = table.loc[12, "stamp"] = np.nan
    table.loc[13, ["y0", "y1"]] = np.nan
    table.loc[14, "y1"], table.loc[15, "source_id"], table.loc[16, "stamp"] = np.inf, None, 1e6
    table = table.sample(frac=1, random_state=0)
    assert replay(srwo, tmp_path, table.to_csv(index=False), PLANE, "--smooth").status == 0
    with pytest.warns(UserWarning, match="dropped") as warned:
        result = tables.replay(tmp_path / "config.yaml", table)
    assert {each.filename for each in warned} == {__file__}
    assert result.dropped.groupby("reason")["count"].sum().to_dict() == {
        "bad_row": 5,
        "stray_stamp": 1,
        "wrong_length": 1,
    }
    assert_as_the_command(result, tmp_path / "out")


def test_the_faults_are_named(usual):
    faults = usual.faults.sort_values("start")
    assert list(faults.source_id) == ["3", "0"]
    assert list(faults.start) == pytest.approx([2, 4.5], abs=0.5)
    assert list(faults.end.isna()) == [False, True]
    assert repr(usual).startswith("Results(estimates: 60 rows, smoothed: 60 rows, weights: 240 rows, faults: 2 rows")


def dates(seconds, zone=None, unit="us"):
    return (
        pd.to_datetime((seconds * 1000).round() + EPOCH * 1000, unit="ms", utc=bool(zone))
        .dt.as_unit(unit)
        .pipe(lambda times: times.dt.tz_convert(zone) if zone else times)
    )


TIMES = {
    "naive": ("time", dates),
    "zoned": ("Timestamp", lambda seconds: dates(seconds, "Asia/Tokyo", "ns")),
    "elapsed": ("t", lambda seconds: pd.to_timedelta((seconds * 1000).round().astype(int), unit="ms")),
    "named unit": ("stamp_ms", lambda seconds: (seconds * 1000).round().astype(int)),
    "nanoseconds": ("stamp", lambda seconds: (seconds * 10).round().astype(int) * 10**8 + EPOCH * 10**9),
    "epoch seconds": ("stamp", lambda seconds: (seconds + EPOCH).round(1)),
}


@pytest.mark.parametrize("as_index", [False, True])
@pytest.mark.parametrize(("name", "convert"), TIMES.values(), ids=TIMES)
def test_results_have_the_caller_s_kind_of_time(usual, name, convert, as_index):
    table = readings()
    table[name] = convert(table.pop("stamp"))
    result = tables.replay(CONFIG, table.set_index(name) if as_index else table)
    pd.testing.assert_series_equal(result.estimates.stamp, convert(usual.estimates.stamp), check_exact=True)
    assert list(result.faults.start) == list(convert(usual.faults.start))
    assert list(result.faults.end.isna()) == list(usual.faults.end.isna())
    assert result.smoothed.x.to_numpy() == pytest.approx(usual.smoothed.x.to_numpy(), abs=1e-3)


def test_ticks_between_whole_seconds_are_not_rounded():
    table = {"stamp": np.array([0, 1], "datetime64[s]"), "a": [[1, 2], [1, 2]]}
    assert len(set(tables.replay(CONFIG, table).estimates["stamp"])) == 11
    assert tables.replay(CONFIG, table | {"stamp": [0, 1]}).estimates["stamp"][1] == 0.1


def wide(table):
    table = table.pivot(index="stamp", columns="source_id")
    return table.set_axis([f"{source}.{value}" for value, source in table.columns], axis=1).rename_axis(None)


FORMS = {
    "integer IDs": lambda table: table.astype({"source_id": int}),
    "float IDs": lambda table: table.astype({"source_id": float}),
    "categories": lambda table: table.astype({"source_id": "category", "stamp": "category"}),
    "another name": lambda table: table.astype({"source_id": int}).rename(columns={"source_id": "Sensor ID"}),
    "row numbers": lambda table: table.reset_index(),
    "objects": lambda table: table.assign(y2=pd.NA).astype(object),
    "nullable": lambda table: table.convert_dtypes(),
    "float32 stamps": lambda table: table.astype({"stamp": np.float32}),
    "two indices": lambda table: table.set_index(["stamp", "source_id"]),
    "spare column": lambda table: table.assign(y2=pd.NA).astype({"y2": "Float64"}),
    "columns out of order": lambda table: table[["y1", "source_id", "y0", "stamp"]],
    "lists": lambda table: table[["stamp", "source_id"]].assign(value=table[["y0", "y1"]].to_numpy().tolist()),
    "wide": wide,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_other_forms_of_a_table_give_the_same_result(usual, form):
    table = form(readings())
    before = table.copy()
    result = tables.replay(CONFIG, table)
    for name, expected in vars(usual).items():
        pd.testing.assert_frame_equal(getattr(result, name), expected, check_exact=True)
    pd.testing.assert_frame_equal(table, before)


def test_arrays_give_arrays_and_need_no_pandas(tmp_path):
    program = """
import sys
import numpy as np
from srwo_ros.tables import replay
result = replay(sys.argv[1], {"stamp": [0.1, 0.2], "source_id": ["a", "a"], "y": np.ones((2, 2))})
assert list(result.estimates) == ["stamp", "x", "y", "var_x", "var_y"]
assert all(type(column) is np.ndarray for table in vars(result).values() for column in table.values())
assert abs(result.smoothed["x"] - 1).max() < 0.01
assert not {"pandas", "rclpy", "bokeh"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", program, write(tmp_path / "plane.yaml", PLANE)], check=True)


def test_rows_may_differ_in_length_and_be_masked():
    config = CONFIG | {
        "sources": {"both": {"measures": ["x", "y"], "covariance": 1}, 7: {"measures": "y", "covariance": 1}}
    }
    ragged = {"stamp": [0.1, 0.1], "source_id": ["both", 7], "value": [[1, 2], [4]]}
    masked = ragged | {"value": np.ma.masked_equal([[1, 2], [4, 99]], 99)}
    columns = {"stamp": [0.1, 0.1], "both": [[1, 2], [None, None]], 7: [np.nan, 4]}
    for table in (ragged, masked, columns):
        result = tables.replay(config, table)
        assert [*result.estimates["x"], *result.estimates["y"]] == pytest.approx([1, 3], abs=0.1)
        assert not len(result.dropped["count"])


def test_iso_text_gives_dates():
    result = tables.replay(CONFIG, {"time": ["2024-05-01T12:00:00+02:00"], "a": [[1, 2]]})
    assert list(result.estimates["stamp"]) == [np.datetime64("2024-05-01T10:00:00")]


def test_there_is_no_smoothed_track_for_the_paper_s_estimator_or_if_it_is_not_wanted(usual):
    assert tables.replay(CONFIG | {"estimator": "paper"}, readings()).smoothed is None
    result = tables.replay(CONFIG, readings(), smooth=False)
    assert result.smoothed is None
    pd.testing.assert_frame_equal(result.estimates, usual.estimates)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda table: table[:0], "is empty"),
        (lambda table: {}, "is empty"),
        (lambda table: table.pivot(index="stamp", columns="source_id"), "several levels"),
        (lambda table: wide(table).assign(id=range(60)), "only number the rows"),
        (lambda table: {"stamp": [1, 2], "source_id": ["", np.nan], "y": [[1, 2]] * 2}, "no source ID"),
        (lambda table: table.to_numpy(), "DataFrame or a dict"),
        (lambda table: table.drop(columns="stamp"), "no column holds the time"),
        (lambda table: table.rename(columns={"source_id": "who"}), "no source_id column"),
        (lambda table: table.rename(columns={"y1": "y2"}), "numbered y0, y1"),
        (lambda table: table.rename(columns={"y1": "y0"}), "two columns are named"),
        (lambda table: table[["stamp", "source_id"]], "no column of values"),
        (lambda table: table.assign(y1="far"), "'y1' must hold numbers"),
        (lambda table: table.assign(y1=dates(table.stamp)), "'y1' must hold numbers"),
        (lambda table: table.assign(y2=1), "no usable reading: dropped 240 as wrong_length"),
        (lambda table: table.assign(y0=np.nan, y1=np.nan), "no usable reading"),
        (lambda table: wide(table) * np.nan, "no usable reading"),
        (lambda table: table.assign(stamp="noon"), "no time that can be read"),
        (lambda table: table.assign(stamp=table.stamp * 1000), "100 s apart.*stamp_ms"),
        (lambda table: table.assign(stamp=table.stamp * 1000 + EPOCH * 1000.0 + 0.5), "stamp_ms"),
        (lambda table: table.assign(stamp=np.float32(table.stamp + EPOCH)), "float32"),
        (lambda table: {"stamp": [1, 2], "a": [1]}, "of one length"),
        (lambda table: {"stamp": [1], "source_id": "a", "y0": [1]}, "a cell or a row for each reading"),
    ],
)
def test_a_table_that_cannot_be_used_gets_a_clear_error(spoil, cause):
    with pytest.raises(SrwoError, match=cause):
        tables.replay(CONFIG, spoil(readings()))


@pytest.mark.parametrize(
    ("config", "cause"), [({"rat": 5}, "did you mean 'rate'"), ("absent.yaml", "cannot read"), (None, "path or a dict")]
)
def test_a_configuration_that_cannot_be_used_gets_a_clear_error(config, cause):
    with pytest.raises(SrwoError, match=cause):
        tables.replay(config, readings())


def test_columns_that_are_guessed_at_or_not_used_are_named():
    with pytest.warns(UserWarning, match=r"the values are \['east', 'north'\]"):
        tables.replay(CONFIG, readings().rename(columns={"y0": "east", "y1": "north"}))
    with pytest.warns(UserWarning, match=r"\['note'\] are not used"):
        tables.replay(CONFIG, readings().assign(note="fine"))
