"""CSV files as people save them."""

import re
import tracemalloc

import pytest

from srwo_ros.logs.csv.reader import CsvLog
from srwo_ros.logs.csv.table import CsvTable
from support.files import PLANE, replay, rows, summary, write

HEADER = "stamp,source_id,y0,y1\n"
READINGS = [
    (tick, name, f"{tick / 8 + 1}", f"{index / 4 - 2}") for tick in range(30) for index, name in enumerate(["a", "é"])
]


def table(stamp=lambda tick: f"{1700000000 + tick // 10}.{tick % 10}", readings=READINGS):
    return HEADER + "".join(f"{stamp(tick)},{name},{x},{y}\n" for tick, name, x, y in readings)


CLEAN = table()
VARIANTS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16_tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "byte_that_cp1252_lacks": b"# \x81\n" + CLEAN.encode("cp1252"),
    "old_mac": CLEAN.replace("\n", "\r"),
    "decimal_commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted_decimal_commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "spaces": CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "title_and_blanks": "Run 7, time trial\n\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "joined_files": CLEAN.replace("1700000001.0,a", HEADER + "1700000001.0,a"),
    "letter_case": CLEAN.replace(HEADER, "Time (s),Source ID,Y0,Y1\n"),
    "iso_dates": table(lambda tick: f"2023-11-14T23:13:{20 + tick // 10}.{tick % 10}+01:00"),
    "nanoseconds": table(lambda tick: 1700000000 * 10**9 + tick * 10**8),
    "milliseconds": table(lambda tick: 1700000000 * 10**3 + tick * 100),
    "grouped_by_source": table(readings=sorted(READINGS, key=lambda reading: reading[1])),
    "columns_swapped": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "column_per_sensor": "stamp,a.y0,a.y1,é.y0,é.y1\n"
    + "".join(f"{1700000000 + t // 10}.{t % 10},{t / 8 + 1},-2,{t / 8 + 1},-1.75\n" for t in range(30)),
}


def results(folder):
    return [
        (folder / "out" / name).read_text(encoding="utf-8") for name in ("estimates.csv", "weights.csv", "summary.json")
    ]


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_gives_the_clean_file_s_result(srwo, tmp_path, name):
    replay(srwo, tmp_path, CLEAN)
    clean = results(tmp_path)
    outcome = replay(srwo, tmp_path, VARIANTS[name])
    assert (outcome.status, bool(outcome.err)) == (0, name in ("cp1252", "byte_that_cp1252_lacks"))
    assert results(tmp_path) == clean


@pytest.mark.parametrize("name", ["é", "Zürich", "µ", "gps\N{EN DASH}2", "5°", "Ångström", "l\u2019avant", "€"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("rows_before", [0, 5000])
def test_a_lone_name_that_is_not_ascii_is_read_as_it_was_written(tmp_path, name, encoding, rows_before):
    """Such files are what a statistical detector of encodings gets wrong."""
    text = HEADER + "1,a,1,2\n" * rows_before + f"2,{name},1,2\n"
    *_, (_, last_row) = CsvTable(write(tmp_path / "log.csv", text.encode(encoding))).rows()
    assert last_row == ["2", name, "1", "2"]


@pytest.mark.parametrize("stride", [1, 7919], ids=["in_order", "shuffled"])
def test_a_long_file_is_read_in_stamp_order_without_being_held(tmp_path, monkeypatch, stride):
    monkeypatch.setattr("srwo_ros.logs.csv.reader._SORTED_ROWS", 4000)
    count, name = 50_000, "é" * 60
    text = HEADER + "".join(f"{row * stride % count // 5}.0,{name}{row % 3},{row},0\n" for row in range(count))
    path, last, seen = write(tmp_path / "log.csv", text.encode()), (-1, -1), 0
    tracemalloc.start()
    try:
        for stamp, measurement in CsvLog(path, 10, pytest.fail).arrivals():
            # Those of one stamp keep the file's order.
            assert (stamp, measurement.value[0]) > last
            last, seen = (stamp, measurement.value[0]), seen + 1
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert seen == count
    assert peak < path.stat().st_size / 2


def test_a_file_of_mixed_encodings_is_read_with_a_warning_that_names_the_remedy(srwo, tmp_path):
    outcome = replay(srwo, tmp_path, b"# \xff\n" + CLEAN.encode())
    assert (outcome.status, "save it as UTF-8" in outcome.err) == (0, True)
    assert summary(tmp_path / "out")["measurements_read"] == len(READINGS)


def test_a_decimal_stamp_is_read_exactly(srwo, tmp_path):
    replay(srwo, tmp_path, HEADER + "1700000000.1,a,1,2\n1700000000.100000001,a,1,2\n")
    assert [row["stamp"] for row in rows(tmp_path / "out/weights.csv")] == ["1700000000.1", "1700000000.2"]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("soon,a,1,2", "bad_row"),
        ("1700000001,a,one,2", "bad_row"),
        ("1700000001,a,,2", "bad_row"),
        ("1700000001,a,inf,2", "bad_row"),
        ("1700000001,,1,2", "bad_row"),
        ("1700000001,a,1,5,2,5", "bad_row"),
        ('1700000001,"a,1,2', "bad_row"),
        ("1e400,a,1,2", "bad_row"),
        ("1700000001,a,1,", "wrong_length"),
        ("0,a,1,2", "stray_stamp"),
        ("3277000000,a,1,2", "stray_stamp"),
    ],
)
def test_a_bad_row_is_reported_with_its_line_and_the_rest_is_used(srwo, tmp_path, row, reason):
    outcome = replay(srwo, tmp_path, CLEAN.replace("1700000000.1,a", f"{row}\n1700000000.1,a"))
    assert outcome.status == 0
    assert "line 4" in outcome.err
    result = summary(tmp_path / "out")
    assert (result["measurements_read"], result["dropped"], result["ticks"]) == (61, {reason: 1}, 30)


def test_a_source_fifty_years_off_does_not_drag_the_timeline(srwo, tmp_path):
    replay(srwo, tmp_path, CLEAN + "".join(f"{123000000 + tick / 100},lost,1,2\n" for tick in range(300)))
    result = summary(tmp_path / "out")
    assert (result["ticks"], result["dropped_by_source"]) == (30, {"lost": {"stray_stamp": 300}})


def test_a_few_unstamped_rows_from_several_sources_do_not_displace_a_lone_source_s_log(srwo, tmp_path):
    replay(srwo, tmp_path, table(readings=READINGS[::2]) + "0,b,1,2\n0,c,1,2\n")
    assert [summary(tmp_path / "out")[key] for key in ("ticks", "dropped")] == [30, {"stray_stamp": 2}]


def test_two_sessions_and_sparse_readings_are_not_taken_for_a_bad_clock(srwo, tmp_path):
    slow = PLANE.replace("rate: 10", "rate: 0.1")
    for log in (
        table(lambda tick: tick + 10**6 + 20_000 * (tick > 14)),
        table(lambda tick: 10**6 + 12_000 * (tick // 8)),
    ):
        assert replay(srwo, tmp_path, log, slow + "estimator: paper").status == 0
        assert "stray_stamp" not in summary(tmp_path / "out")["dropped"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (HEADER, "it holds none"),
        (CLEAN.replace(HEADER, ""), "no header"),
        (CLEAN.replace("source_id", "who"), "no source_id column"),
        ("date,time,source_id,y0\n", "could be the time"),
        (CLEAN.replace("y1", "y2"), "each once"),
        (table(lambda tick: 1700000000 * 10**3 + tick * 60_000), "could be in ms or ns"),
        (CLEAN.replace(".", ","), "quote decimal commas"),
        ("stamp,g.y0,g.y2\n", "skip a number"),
        ("id,stamp,a\n" + "".join(f"{row},{row},1\n" for row in range(20)), "may only number the rows"),
        (CLEAN.encode("utf-16-le"), "save it as UTF-8"),
        (b"PK\x03\x04sheet", "spreadsheet"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_ambiguous_or_empty_file_is_refused_with_the_cause(srwo, tmp_path, content, message):
    outcome = replay(srwo, tmp_path, content)
    assert outcome.status == 2
    assert message in outcome.err.splitlines()[-1]
    assert not (tmp_path / "out").exists()
