"""Definitions, and the layouts that are derived from them, against rosbags."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from srwo_ros.messages import acceleration, markers, transforms
from srwo_ros.messages.base import Geometry
from srwo_ros.messages.range import RANGE
from srwo_ros.messages.registry import TYPES
from srwo_ros.wire.definitions import parse
from srwo_ros.wire.reader import Reader
from srwo_ros.wire.writer import Writer

STORE = get_typestore(Stores.ROS2_JAZZY)
OURS = {name: kind.definition for name, kind in TYPES.items() if name in STORE.types} | {
    acceleration.ACCELERATION: acceleration.DEFINITION,
    markers.MARKERS: markers.DEFINITION,
    transforms.TF_MESSAGE: transforms.DEFINITION,
}
TEXTS = {
    "lab/msg/Odd": "uint8 KIND = 3  # a constant\nbool flag\nstring<=9 name 'x'\n"
    "Part[] parts\nint16 last\nfloat32[] tail",
    "lab/msg/Part": "builtin_interfaces/Time stamp\nint8 small\nstring label\nfloat64[2] pair\nuint64[<=4] some",
}
PATHS = ["flag", "name", *(f"parts[*].{name}" for name in ("stamp", "small", "label", "pair", "some")), "last", "tail"]
PARTS = st.tuples(
    st.integers(0, 2**60),
    st.integers(-128, 127),
    st.text("aé", max_size=5),
    st.tuples(st.floats(-9, 9), st.floats(-9, 9)),
    st.lists(st.integers(0, 2**64 - 1), max_size=4).map(tuple),
)
for own, text in TEXTS.items():
    STORE.register(get_types_from_msg(text, own))


def theirs(name, store=STORE):
    sections = (f"MSG: {name}\n" + store.generate_msgdef(name, ros_version=2)[0]).split("MSG: ")[1:]
    texts = {
        title.replace("/msg/", "/").replace("/", "/msg/"): rest for title, rest in (s.split("\n", 1) for s in sections)
    }
    return parse(name, texts)


@pytest.mark.parametrize("name", OURS)
def test_our_definitions_are_those_of_ros(name):
    assert OURS[name] == theirs(name)


def test_a_range_is_read_as_humble_has_it_too():
    earlier = theirs(RANGE.name, get_typestore(Stores.ROS2_HUMBLE))
    old, new = Writer(earlier, "range")(2.5), Writer(RANGE.definition, "range", "variance")(3.5, 0.25)
    assert [block.fields.tolist() for block in RANGE.reader.blocks([old, new])] == [[(0, 0, 2.5)], [(0, 0, 3.5, 0.25)]]


@settings(deadline=None, derandomize=True)
@given(st.text("aé", max_size=4), st.lists(PARTS, max_size=3), st.lists(st.just(0.5), max_size=2), st.booleans())
def test_any_definition_is_written_and_read_as_rosbags_does(name, parts, tail, little):
    definition = parse("lab/msg/Odd", TEXTS)
    made = STORE.deserialize_cdr(Writer(definition, *PATHS)(True, name, parts, -7, tail), "lab/msg/Odd")
    assert (made.flag, made.name, made.last, made.tail.tolist()) == (True, name, -7, tail)
    assert parts == [
        (each.stamp.sec * 10**9 + each.stamp.nanosec, each.small, each.label, tuple(each.pair), tuple(each.some))
        for each in made.parts
    ]
    raw = bytes(STORE.serialize_cdr(made, "lab/msg/Odd", little_endian=little))
    rows = [
        part for stamp, small, label, *rest in parts for part in (divmod(stamp, 10**9), small, label.encode(), *rest)
    ]
    reader = Reader([definition], dict(zip(PATHS, PATHS, strict=True)))
    assert reader.read(raw) == (True, name.encode(), *rows, -7, tuple(tail))


@pytest.mark.parametrize("kind", TYPES.values(), ids=TYPES)
def test_damaged_bytes_give_a_block_or_none_for_each_message(kind):
    random, whole = np.random.default_rng(0), Writer(kind.definition, "header.frame_id")("base")
    reader = kind.reader_for(Geometry(0.1, 0.5, 0.5, ["left"], ["right"]))
    raws = [whole[:cut] for cut in range(len(whole) - 4)]
    # One that is read by paths ends with the last of those.
    raws = raws[:20] if kind.needs else [*raws, whole + bytes(12)]
    assert list(reader.blocks(raws)) == [None] * len(raws)
    spoilt = np.tile(np.frombuffer(whole, np.uint8), (300, 1))
    spoilt[range(300), random.integers(0, 40, 300) % len(whole)] = random.integers(0, 256, 300)
    blocks = reader.blocks([each.tobytes() for each in spoilt])
    assert sum(len(block.stamps) if block else 1 for block in blocks) == 300
