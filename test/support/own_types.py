"""Bags of types that are not standard ones."""

import numpy as np
import pytest

from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.registry import TYPES
from srwo_ros.wire.definitions import parse
from srwo_ros.wire.writer import Writer
from support.files import SECOND
from support.messages import NOW, raw

HEADER = "std_msgs/Header header; "
PARTS = {
    "lab/msg/Solution": "uint32 status",
    "lab/msg/Kind": "uint32 type",
    "lab/msg/Status": "uint8 status; uint8 type",
    "lab/msg/GpsFix": "uint8 fix_type",
}
STANDARD = {name: text for kind in TYPES.values() for name, text in kind.texts.items()}
TIMES = np.arange(0, 20, 0.5)


def recorded(folder, topics, links=()):
    """`topics` has, by name, a standard type or the text of another, and a function of the time that gives fields."""
    types = {name: text if text in TYPES else f"lab/msg/Own{n}" for n, (name, (text, _)) in enumerate(topics.items())}
    own = PARTS | {types[name]: text for name, (text, _) in topics.items() if text not in TYPES}
    own |= {name: text for name, text in STANDARD.items() if name.startswith("ackermann_msgs")}
    texts = {name: text.replace("; ", "\n") for name, text in own.items()}
    with bag_writer(folder / "own.mcap", types | {"/tf_static": "tf2_msgs/msg/TFMessage"}, texts) as add:
        for link in links:
            add("/tf_static", NOW, raw(link))
        for t in TIMES:
            stamp = NOW + round(t * SECOND)
            for name, (_, fields_at) in topics.items():
                definition = parse(types[name], own | STANDARD)
                fields = ({"header.stamp": stamp} if definition[0].name == "header" else {}) | fields_at(t)
                add(name, stamp, Writer(definition, *fields)(*fields.values()))
    return Bag(folder / "own.mcap", pytest.fail)
