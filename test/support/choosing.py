"""Bags of any topics, and what is chosen of them."""

import numpy as np
import pytest

from srwo_ros.diagnosis.setup.choice import Chooser
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.writer import bag_writer
from support.files import SECOND
from support.ground import START, TYPES, writer_of

POSE = "geometry_msgs/msg/PoseStamped"
TIMES = np.arange(0.021, 40, 1 / 30)


def stream(drive, topic):
    return TYPES[topic], list(drive.messages(topic))


def poses(places, yaws, times=TIMES, frame="map", jitter=0.0):
    """With `jitter`, in all six axes, it is what motion capture gives."""
    write = writer_of(POSE, "header.stamp", "header.frame_id", "pose")
    noise = np.random.default_rng(round(abs(places[0]) * 1000)).normal(0, jitter, (len(times), 7))
    zero = np.zeros(len(times))
    table = np.column_stack([places.real, places.imag, zero, zero, zero, np.sin(yaws / 2), np.cos(yaws / 2)]) + noise
    stamps = [START + round(each * SECOND) for each in times]
    return POSE, [(stamp, write(stamp, frame, row)) for stamp, row in zip(stamps, table, strict=True)]


def track_of(drive, times=TIMES):
    true = drive.truth(times)
    return true["x"] + 1j * true["y"], true["yaw"]


def chooser_of(folder, topics):
    with bag_writer(folder / "bag.mcap", {name: kind for name, (kind, _) in topics.items()}) as add:
        for time, name, content in sorted(
            (time, name, each) for name, (_, own) in topics.items() for time, each in own
        ):
            add(name, time, content)
    return Chooser(Bag(folder / "bag.mcap", pytest.fail))


def used(choice):
    return {each["topic"] for each in choice.keys["sources"].values()}
