"""A run as a bag that Foxglove or RViz can show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from srwo_ros.config.robots import frames_of
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.team import Tick
from srwo_ros.frames.tree import Frames
from srwo_ros.logs.bags.reader import BagLog
from srwo_ros.logs.bags.storage import absolute
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.outputs.publication import Publication
from srwo_ros.outputs.team import Publications, topic_of
from srwo_ros.replay.replay import Replay

_CALIBRATION_INTERVAL = NANOSECONDS // 2


@contextmanager
def result_bag(path: Path, replay: Replay) -> Iterator[Callable[[Tick], None]]:
    """A function that takes each tick, and writes what the node would publish."""
    log, config = replay.log, replay.config
    frames = log.inputs.frames_of if isinstance(log, BagLog) else cache(lambda name: Frames(frames_of(config, name)))
    publications = Publications(replay.team, frames, log.origin(config), alone=True)
    writers: dict[str, Callable[[Estimate], None]] = {}
    with bag_writer(path, types := dict[str, str]()) as write:

        def publish(robot: str, topic: str, stamp: int, raw: bytes) -> None:
            write(absolute(topic_of(robot, topic)), stamp, raw)

        def add(tick: Tick) -> None:
            publications.show(tick)
            for name, estimate in tick.robots.items():
                if name not in writers:
                    publication = publications.of(name)
                    types.update({absolute(topic_of(name, topic)): kind for topic, kind in publication.types.items()})
                    writers[name] = _writer_of(publication, partial(publish, name))
                writers[name](estimate)

        yield add


def _writer_of(publication: Publication, write: Callable[[str, int, bytes], None]) -> Callable[[Estimate], None]:
    calibrated = None

    def add(estimate: Estimate) -> None:
        nonlocal calibrated
        stamp = estimate.stamp
        messages = [("state", publication.state(estimate)), ("weights", publication.weights(stamp))]
        messages += publication.poses(estimate, lambda _: True)
        if stamp // _CALIBRATION_INTERVAL != calibrated:
            calibrated = stamp // _CALIBRATION_INTERVAL
            messages += publication.calibration(stamp, lambda _: True)
        for topic, raw in messages:
            write(topic, stamp, raw)

    return add
