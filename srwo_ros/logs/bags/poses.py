"""A topic of poses, odometry or fixes, as it is."""

from contextlib import suppress
from itertools import islice

import numpy as np

from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.known import Offer
from srwo_ros.logs.log import LogError, Warn
from srwo_ros.logs.trajectory import Trajectory, attitudes_of
from srwo_ros.messages.reading import POSITION
from srwo_ros.messages.registry import TYPES

_CHUNK, _FEW_PLACES = 4096, 5


def pose_topics(bag: Bag) -> list[str]:
    """Those that `read_poses` takes."""
    return [topic for topic in bag.types if _positions_on(bag, topic)]


def _positions_on(bag: Bag, topic: str) -> Offer | None:
    if known := bag.known.get(topic):
        offers = known.readings
    else:
        offers = [Offer(kind, kind.reader, {})] if (kind := TYPES.get(bag.types[topic])) else []
    return next((each for each in offers if {"x", "y"} <= {*each.kind.measures}), None)


def copies_of(bag: Bag, poses: Trajectory) -> list[str]:
    """The topics that hold most of these very places, if there are enough to tell."""
    places, found = {*map(complex, *poses.positions.T[:2].tolist())}, []
    for topic in pose_topics(bag) if len(places) > _FEW_PLACES else ():
        with suppress(LogError):
            theirs = {*map(complex, *read_poses(bag, topic, lambda _: None).positions.T[:2].tolist())}
            found += [topic] * (len(theirs & places) > max(len(theirs) / 2, _FEW_PLACES))
    return found


def read_poses(bag: Bag, topic: str, warn: Warn) -> Trajectory:
    """A message without a stamp has the time at which it was recorded."""
    if not (offer := _positions_on(bag, topic)):
        raise LogError(f"{bag.path}: {topic} holds no positions; choose another topic")
    kind, records, parts = offer.kind, bag.records([topic]), []
    while chunk := list(islice(records, _CHUNK)):
        times, start = np.array([time for _, time, _ in chunk]), 0
        for block in offer.reader.blocks([raw for *_, raw in chunk]):
            start += len(block.stamps) if block else 1
            if block:
                readings, fields = kind.read(block, {POSITION}), block.fields
                stamps = np.where(block.stamps, block.stamps, times[start - len(block.stamps) : start])
                positions = np.array(readings.parts[POSITION])
                turns = fields["orientation"] if "roll" in kind.measures else np.zeros((len(stamps), 4))
                if kind.nan_is_absent:
                    turns = np.nan_to_num(turns)
                sound = np.abs(np.column_stack([positions[:, : 3 - kind.is_fix], turns])).sum(axis=1) < MAX_MAGNITUDE
                sound &= readings.given.get(POSITION, True)
                parts.append((stamps[sound], positions[sound], turns[sound]))
    if len({stamp for own, *_ in parts for stamp in own[:1].tolist() + own[-1:].tolist()}) < 2:
        raise LogError(f"{bag.path}: {topic} has fewer than two positions; choose another topic")
    stamps, positions, turns = map(np.concatenate, zip(*parts, strict=True))
    if left_out := bag.counts[topic] - len(stamps):
        warn(f"{topic}: {left_out} messages hold no position and are left out")
    return Trajectory(stamps, positions, attitudes_of(turns), kind.is_fix).ordered()
